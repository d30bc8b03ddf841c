"""Games with chance vertices, and Markov decision processes. See docs/stochastic.md.

game.py         the two classes of such a game: a graph, and a decision process
edges.py        checks the arrays of a graph, and processes.py those of a decision process
forms/          reads a decision process from the forms that people write
outcomes.py     a decision process's distributions, in compressed rows
folding.py      the game over the players' vertices alone, in the padded tables that JAX needs
sparse.py       the same for one game on the host, in a SciPy matrix
landings.py     where a play next reaches a player, from every vertex
elimination.py  solves chains and cycles of chance vertices, in any kind of number
"""
