"""Counts what jit(vmap(solve_one)) asks of a GPU, in float64. It needs no GPU."""

import argparse
import functools
import os
import sys

import jax

import jaxdpg
from bench import page
from bench.chance import ChanceWorkload
from bench.gpu_counts import count
from jaxdpg.benchmark import tables
from jaxdpg.benchmark.paths import Solver
from jaxdpg.benchmark.studies import COLD_PRIMAL, DEFAULT, SOLVERS
from jaxdpg.benchmark.workload import Workload
from jaxdpg.errors import BAD_INPUT, FAILED
from jaxdpg.messages import complain, describe

_CASES = {solver.name.split()[-1]: (solver, "uniform") for solver in SOLVERS[:4]} | {
    "chance": (DEFAULT, "stochastic"),
    "chance-primal": (COLD_PRIMAL, "stochastic"),
}
_BATCH_VERTICES = 2**17


def main(argv: list[str] | None = None) -> int:
    """Returns 1 if the GPU's code gave a wrong answer."""
    parser = argparse.ArgumentParser(prog="python -m bench.gpu_counts", description=__doc__)
    add = parser.add_argument
    add("--starts", nargs="+", choices=_CASES, default=list(_CASES), help="all by default")
    add("--sizes", nargs="+", type=int, default=[64], metavar="N", help="vertices; 64 by default")
    add("--games", type=int, metavar="N", help="by default, so many that they have 2**17 vertices")
    add("--docs", action="store_true", help="put the table into docs/performance.md")
    arguments = parser.parse_args(argv)
    if min(arguments.sizes) < 4 or (arguments.games is not None and arguments.games < 1):
        parser.error("--sizes must be 4 or more, and --games 1 or more")
    try:
        rows = [
            _row(*_CASES[start], vertices, arguments.games or max(1, _BATCH_VERTICES // vertices))
            for start in arguments.starts
            for vertices in arguments.sizes
        ]
    except (OSError, ValueError) as error:
        complain(f"bench: {describe(error)}")
        return BAD_INPUT
    print(table := f"{tables.markdown(rows)}\n\nCompiled by JAX {jax.__version__}.")
    if any(row["answers"] != "right" for row in rows):
        return FAILED
    if arguments.docs:
        page.paste({"gpu counts": table})
    return 0


def _row(solver: Solver, family: str, vertices: int, games: int) -> dict[str, str]:
    kind = Workload if family == "uniform" else ChanceWorkload
    workload = kind(solver.name, jaxdpg.random_games(games, vertices, family=family))
    mapped = jax.vmap(functools.partial(jaxdpg.solve_one, **solver.options))
    with jax.enable_x64(True):
        solution, cost = count(mapped, workload.games)
    pivots, wrong = solution.stats.pivots, workload.count_wrong(solution)
    # All games share a launch and a wait, but each one's bytes are its own.
    is_cold = "start" in solver.options
    unit, shared, own = ("pivot", pivots.max(), pivots.sum()) if is_cold else ("", 1, games)
    return {
        "solver": solver.name,
        "family": family,
        "vertices": f"{vertices:,}",
        "games": f"{games:,}",
        "per": unit or "call",
        "kernels": tables.figure(cost.kernels / max(shared, 1)),
        "waits": tables.figure(cost.waits / max(shared, 1)),
        "kB": tables.figure(cost.bytes / 1000 / max(own, 1)),
        "answers": f"{wrong:,} WRONG" if wrong else "right",
    }


if __name__ == "__main__":
    # The plugin then loads without CUDA's libraries, and the counters run on the CPU.
    os.environ.setdefault("JAX_SKIP_CUDA_CONSTRAINTS_CHECK", "1")
    jax.config.update("jax_platforms", "cpu")
    sys.exit(main())
