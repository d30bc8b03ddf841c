"""Times jaxdpg beside its peers on this machine, and checks every answer that it times."""

import argparse
import functools
import os
import sys
from pathlib import Path

import jaxdpg
from bench import page
from bench.peers import ggg, highs, one_by_one, yardstick
from bench.studies import STUDIES, LongPlan
from jaxdpg.benchmark import make_plan, run
from jaxdpg.benchmark.plan import Peer
from jaxdpg.errors import BAD_INPUT, FAILED
from jaxdpg.formats import game_files
from jaxdpg.messages import complain, describe

_QUICK_STUDIES = ("headline", "size", "batch", "precision", "paths", "parity", "chance", "models")


def main(argv: list[str] | None = None) -> int:
    """Returns 1 if jaxdpg gave a wrong answer."""
    arguments = _parser().parse_args(argv)
    names = arguments.only or (STUDIES if arguments.full else _QUICK_STUDIES)
    show = functools.partial(print, flush=True)
    try:
        results = run(_plan(arguments), names, arguments.out, show, STUDIES)
    except (OSError, ValueError) as error:
        complain(f"bench: {describe(error)}")
        return BAD_INPUT
    print(f"The results are in {arguments.out}.")
    if not results.all_right:
        return FAILED
    if arguments.docs:
        page.update(results)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("--full", action="store_true", help="every study, with more sizes and larger batches")
    add("--only", nargs="+", choices=STUDIES, help="run only these studies")
    add("--sizes", nargs="+", type=int, metavar="N", help="the vertices of the size study")
    add("--batches", nargs="+", type=int, metavar="N", help="of the headline and paths studies")
    add("--scale", type=float, default=1, help="multiply the batches' and the large game's size")
    add("--ggg", type=Path, metavar="DIR", help="where Game Graph Gym's solvers were built")
    add("--parity", nargs="+", type=Path, default=[], metavar="DIR", help="folders of parity games")
    add("--out", type=Path, default=Path("bench/results"), metavar="DIR", help="for the results")
    add("--docs", action="store_true", help="put the figures into docs/performance.md")
    return parser


def _plan(arguments: argparse.Namespace) -> LongPlan:
    if "parity" in (arguments.only or ()) and not arguments.parity:
        raise ValueError("the parity study needs --parity DIR")
    full, scale = arguments.full, arguments.scale
    plan = make_plan(full=full, sizes=arguments.sizes, batches=arguments.batches, scale=scale)
    limit = 10 if full else 5
    peers = {"yardstick": yardstick.timer, "peers": _peers(arguments.ggg, limit)}
    return LongPlan(
        **vars(plan) | peers | {"peer_limit": limit},
        ggg_folder=arguments.ggg,
        large_vertices=max(4, round(scale * 10**6)),
        parity_games={path.resolve().name: _parity_games(path) for path in arguments.parity},
    )


def _peers(ggg_folder: Path | None, limit: float) -> list[Peer]:
    peer = functools.partial(functools.partial, one_by_one.measure, limit=limit)
    peers = [peer("Algorithm 1 over HiGHS", highs.solve)]
    for method in ggg.METHODS if ggg_folder else ():
        solve = functools.partial(ggg.solve, ggg.find_program(ggg_folder, method))
        peers.append(peer(f"Game Graph Gym {method}", solve, rounding=ggg.ROUNDING))
    return peers


def _parity_games(folder: Path) -> list[jaxdpg.ParityGame]:
    games = [jaxdpg.read(file) for file in game_files(folder)]
    if not games or not all(isinstance(game, jaxdpg.ParityGame) for game in games):
        raise ValueError(f"{folder} must hold parity games, and no other kind")
    return games


if __name__ == "__main__":
    # Otherwise this process would take the GPU memory that the new processes need.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    sys.exit(main())
