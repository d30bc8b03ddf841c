"""The solver in pure JAX. Start reading at `objective.py`, which is the paper's Algorithm 1.

Shapes count vertices by n and edges by m, padding included. All is written for one game, except
that the two drivers run a batch.

    objective.py  Algorithm 1: a start, a step and a stopping test
    search/       its state, its dual phase one, and the ways to improve σ
    simplex/      corners, pivots, ratio tests and pivot rules
    methods/      the first σ and its certificate, and the methods to compare with
    driver.py     what a step may ask of its driver
    cpu/          the driver that runs one game after another
    lockstep/     the driver that runs a batch together, for a GPU
    mapped.py     `solve_one`, which hands a whole `vmap` to a driver

Chance changes three things: the rows of H (`chance.py`), how a strategy's equations are solved
(`chains.py`), and how a basis is kept (`simplex/dense.py`).
"""
