"""`solve --out`: a file of JSON lines, or of one parity game's solution."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from jaxdpg import formats
from jaxdpg.cli.console import complain
from jaxdpg.cli.files import refuse_overwriting
from jaxdpg.cli.results import Answer, Refusal
from jaxdpg.formats.atomic import replacing
from jaxdpg.formats.compression import compressing
from jaxdpg.formats.files import names_a_format
from jaxdpg.reductions.solutions import ParitySolution
from jaxdpg.solution import Status


def check_name(out: str, files: Sequence[str | Refusal]) -> None:
    refuse_overwriting(out, (file for file in files if isinstance(file, str)))
    if names_a_format(out):
        raise ValueError(f"{out} is a name for a game, but --out holds JSON lines; try .jsonl")
    if is_parity_solution(out) and len(files) > 1:
        raise ValueError(f"{out} can hold one game's solution, not {len(files):,}; try .jsonl")


def is_parity_solution(out: str) -> bool:
    return out.lower().endswith((".sol", ".sol.gz", ".sol.bz2"))


def save_parity_solution(answer: Answer, out: str) -> None:
    solution = answer.solution
    if not isinstance(solution, ParitySolution):
        raise ValueError(f"{out} is for a parity game, but {answer.file} is not one; try .jsonl")
    if answer.status == Status.OPTIMAL:
        formats.write_parity_solution(answer.game, solution.winner, solution.strategy, out)
    else:
        complain(f"{out} is not written, since the game is unsolved")


@contextlib.contextmanager
def saving_lines(out: str) -> Iterator[Callable[[str], object]]:
    with replacing(out) as file, compressing(out, file) as stream:
        yield lambda line: stream.write(f"{line}\n".encode())
