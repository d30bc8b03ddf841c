"""What a compiled program asks of a GPU. bench/README.md defines the three counts."""

import collections
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from bench.gpu_counts.hlo import ENTRY, Instruction, Program
from bench.gpu_counts.sites import Turns, number_in

_SECTOR_BYTES = 32  # A GPU reads and writes no less at a time.
# These only name memory, or wait for work that was counted when it started.
_FREE = re.compile(
    r"parameter|constant|tuple|get-tuple-element|bitcast|opt-barrier|after-all|add-dependency|.*-done"
)
_IN_PLACE = ("dynamic-update-slice", "scatter")  # They write into their first operand.
_SAMPLING = ("slice", "dynamic-slice", "gather", *_IN_PLACE)  # They touch only a part of it.


class Cost(NamedTuple):
    kernels: int = 0
    waits: int = 0
    bytes: int = 0


def cost_of(program: Program, turns: Turns) -> Cost:
    return Cost(*map(sum, zip(Cost(), *_costs(program, turns, ENTRY, 1), strict=True)))


def _costs(program: Program, turns: Turns, computation: str, runs: int) -> Iterator[Cost]:
    """The costs of so many runs of a computation, and of all that it calls."""
    for one in program[computation] if runs else ():
        called: list[tuple[str, int]] = []
        if one.opcode == "while":
            condition, body = one.callees("condition", "body")
            if length := re.search(r'"known_trip_count":\{"n":"(\d+)"', one.attributes):
                called = [(body, runs * int(length[1]))]  # The host counts these turns itself.
            else:
                (count,) = _turns_of(one, turns)
                called = [(body, count), (condition, runs + count)]
                yield Cost(waits=runs + count)
        elif one.opcode == "conditional":
            branches = one.callees("branch_computations", "false_computation", "true_computation")
            called = list(zip(branches, _turns_of(one, turns), strict=True))
            yield Cost(waits=runs)
        elif one.opcode in ("call", "async-start"):
            called = [(name, runs) for name in one.callees("to_apply", "calls")]
        elif not _FREE.fullmatch(one.opcode):
            yield Cost(kernels=runs, bytes=runs * _traffic(program, one))
        for name, count in called:
            yield from _costs(program, turns, name, count)


def _turns_of(site: Instruction, turns: Turns) -> list[int]:
    if (number := number_in(site.attribute("metadata"))) not in turns:
        raise ValueError(
            f"XLA made a {site.opcode} whose turns are unknown: {site.attributes[:200]}"
        )
    return turns[number]


def _traffic(program: Program, kernel: Instruction) -> int:
    """The bytes that a kernel reads and writes. What a fusion keeps to itself is free."""
    if fused := kernel.callees("calls"):
        steps = program[fused[0]]
        inputs = {step for step in steps if step.opcode == "parameter"}
    else:
        steps, inputs = [kernel], set(map(_behind_bitcasts, kernel.operands))
    read: collections.Counter[Instruction] = collections.Counter()
    for step in steps:
        for place, operand in enumerate(step.operands if step.opcode != "bitcast" else ()):
            is_sampled = place == 0 and step.opcode in _SAMPLING
            read[_behind_bitcasts(operand)] += _touched(step) if is_sampled else operand.bytes
    results = steps[-1].operands if steps[-1].opcode == "tuple" else steps[-1:]
    written = sum(
        min(one.bytes, _touched(one)) if one.opcode in _IN_PLACE else one.bytes
        for one in map(_behind_bitcasts, results)
    )
    return written + sum(min(one.bytes, read[one]) for one in inputs)


def _touched(step: Instruction) -> int:
    """The bytes of its first operand that a sampling step reads or overwrites."""
    if step.opcode == "gather":
        row = math.prod(map(int, re.findall(r"\d+", step.attribute("slice_sizes"))))
        return max(step.bytes, step.elements // row * _SECTOR_BYTES)
    if step.opcode == "scatter":
        return step.operands[-1].elements * _SECTOR_BYTES
    return step.operands[1].bytes if step.opcode == "dynamic-update-slice" else step.bytes


def _behind_bitcasts(one: Instruction) -> Instruction:
    return _behind_bitcasts(one.operands[0]) if one.opcode == "bitcast" else one
