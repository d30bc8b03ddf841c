"""Numbers the loops and branches of a lowered program, and counts how often each one runs.

A site is one loop or branch, once all calls are inlined. Working on StableHLO leaves `vmap`, `scan`
and the choice of platform to JAX, so the program that runs is the one that a GPU would get.
"""

import functools
import re
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxlib.mlir import ir
from jaxlib.mlir.dialects import stablehlo

from bench.gpu_counts.stand_ins import replace_library_calls

Turns = dict[int, list[int]]  # For each site, the runs of a loop's body or of each branch.

_LOOP, _BRANCH, _CALL = "stablehlo.while", "stablehlo.case", "func.call"
_COUNTERS = 4096


def name_all(module: ir.Module) -> None:
    """Names each site by its number, in the metadata that XLA keeps."""
    with module.context:
        _inline_sites(module)
        for number, site in enumerate(_find(_main(module), _LOOP, _BRANCH)):
            site.location = ir.Location.name(f"site_{number}")


def number_in(metadata: str) -> int | None:
    found = re.findall(r"\bsite_(\d+)", metadata)
    return int(found[-1]) if found else None


def run_with_counters(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Turns]:
    """Lowers for CUDA, passes an array of counters through every site, and runs on the CPU."""
    traced = jax.jit(lambda *given: (function(*given), jnp.zeros(_COUNTERS, jnp.int32)))
    lowered = traced.trace(*arguments).lower(lowering_platforms=("cuda",))
    module, slots = lowered.compiler_ir(), {}
    name_all(module)
    with module.context, ir.Location.unknown():
        main = _main(module)
        with ir.InsertionPoint.at_block_begin(main):
            zeros = _constant(np.zeros(_COUNTERS, np.int32))
        counters = _thread(main, zeros, slots)
        returned = _last(main).operands
        returned[len(returned) - 1] = counters
    replace_library_calls(module)  # Last, since a GPU does not run the stand-ins' loops.
    result, counts = jax.device_get(lowered.compile()(*arguments))
    turns: Turns = {}
    for (site, _), slot in slots.items():
        turns.setdefault(site, []).append(int(counts[slot]))
    return result, turns


def _thread(block: ir.Block, counters: ir.Value, slots: dict[tuple[int, int], int]) -> ir.Value:
    """Gives each site in a block one more result, and returns the counters after the last."""
    for old in [view.operation for view in block.operations]:
        if old.name not in (_LOOP, _BRANCH):
            continue
        new = _with_one_more(old, counters)
        bodies = [region.blocks[0] for region in new.regions]
        if new.name == _LOOP:
            condition, *bodies = bodies
            if _find(condition, _LOOP, _BRANCH):
                raise ValueError("cannot count a loop or branch inside a loop's condition")
            condition.add_argument(counters.type, new.location)
            counters = bodies[0].add_argument(counters.type, new.location)
        for branch, body in enumerate(bodies):
            slot = slots[number_in(str(new.location)), branch] = len(slots)
            if slot >= _COUNTERS:
                raise ValueError(f"cannot count more than {_COUNTERS:,} loops and branches")
            after, end = _thread(body, counters, slots), _last(body)
            with ir.InsertionPoint(end):
                one = _constant(np.int32(np.arange(_COUNTERS) == slot))
                stablehlo.return_([*end.operands, stablehlo.add(after, one)])
            end.erase()
        counters = new.results[len(new.results) - 1]
    return counters


def _with_one_more(old: ir.Operation, counters: ir.Value) -> ir.Operation:
    """Replaces a site by one that also returns counters. Its blocks are yet to be adapted."""
    new = ir.Operation.create(
        old.name,
        results=[*old.results.types, counters.type],
        operands=[*old.operands, *[counters] * (old.name == _LOOP)],
        regions=len(old.regions),
        loc=old.location,
        ip=ir.InsertionPoint(old),
    ).operation
    for source, target in zip(old.regions, new.regions, strict=True):
        source.blocks[0].append_to(target)
    for before, after in zip(old.results, new.results, strict=False):
        before.replace_all_uses_with(after)
    old.erase()
    return new


def _inline_sites(module: ir.Module) -> None:
    """A function's loop is a site of its own at each call, so `main` gets a copy for each."""
    functions = ir.SymbolTable(module.operation)

    @functools.cache
    def has_sites(name: str) -> bool:
        """Also inlines the sites of what the function calls."""
        body = functions[name].regions[0].blocks[0]
        for call in _find(body, _CALL):
            if has_sites(callee := call.attributes["callee"].value):
                _replace_call(call, functions[callee].operation.clone(ir.InsertionPoint(call)))
        return bool(_find(body, _LOOP, _BRANCH))

    has_sites("main")


def _replace_call(call: ir.Operation, copy: ir.Operation) -> None:
    body = copy.regions[0].blocks[0]
    *steps, end = body.operations
    for argument, operand in zip(body.arguments, call.operands, strict=True):
        argument.replace_all_uses_with(operand)
    for step in steps:
        step.move_before(call)
    for result, returned in zip(call.results, end.operands, strict=True):
        result.replace_all_uses_with(returned)
    call.erase()
    copy.erase()


def _find(block: ir.Block, *names: str) -> list[ir.Operation]:
    """The operations of these names, in a block and in its sites."""
    found = []
    for one in (view.operation for view in block.operations):
        found += [one] * (one.name in names)
        for region in one.regions if one.name in (_LOOP, _BRANCH) else ():
            found += _find(region.blocks[0], *names)
    return found


def _main(module: ir.Module) -> ir.Block:
    return ir.SymbolTable(module.operation)["main"].regions[0].blocks[0]


def _last(block: ir.Block) -> ir.Operation:
    return block.operations[len(block.operations) - 1].operation


def _constant(array: np.ndarray) -> ir.Value:
    return stablehlo.constant(ir.DenseElementsAttr.get(array))
