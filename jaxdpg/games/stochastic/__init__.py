"""Games with chance vertices, and Markov decision processes. See docs/stochastic.md.

game.py         the two forms in which such a game is given
edges.py        checks the arrays of a graph, and processes.py those of a decision process
outcomes.py     a decision process's distributions, in compressed rows
folding.py      the game over the players' vertices alone, in the padded tables that JAX needs
sparse.py       the same for one game on the host, in a SciPy matrix
landings.py     where a play next reaches a player, from every vertex
elimination.py  solves chains and cycles of chance vertices, in any kind of number
"""
