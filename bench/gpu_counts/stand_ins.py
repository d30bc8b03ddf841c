"""Lets a CPU run a program for CUDA that factors matrices, by replacing its calls of cuSOLVER."""

import itertools
import re
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxlib.mlir import ir
from jaxlib.mlir.dialects import func

_DTYPES = {"f32": np.float32, "f64": np.float64, "i32": np.int32}


def _factored(matrices: Array) -> tuple[Array, Array, Array]:
    """cuSOLVER counts rows from 1, and gives an error code for each matrix."""
    factors, pivots, _ = lax.linalg.lu(matrices)
    return factors, pivots + 1, jnp.zeros(matrices.shape[:-2], jnp.int32)


def _permutation(pivots: Array) -> Array:
    return lax.linalg.lu_pivots_to_permutation(pivots, pivots.shape[-1])


_STAND_INS = {"cusolver_getrf_ffi": _factored, "cu_lu_pivots_to_permutation": _permutation}


def replace_library_calls(module: ir.Module) -> None:
    calls, numbers = [], itertools.count()

    def note(one: ir.Operation) -> ir.WalkResult:
        if one.name == "stablehlo.custom_call" and _target_of(one) in _STAND_INS:
            calls.append(one)
        return ir.WalkResult.ADVANCE

    module.operation.walk(note)
    with module.context, ir.Location.unknown():
        for call in calls:
            prefix = f"stand_in_{next(numbers)}_"
            stand_in = _lowered(call, prefix)
            for function in stand_in.body.operations:
                copy = function.operation.clone(ir.InsertionPoint(module.body))
                copy.attributes["sym_visibility"] = ir.StringAttr.get("private")
            results, operands = list(call.results.types), list(call.operands)
            new = func.CallOp(results, f"{prefix}main", operands, ip=ir.InsertionPoint(call))
            for before, after in zip(call.results, new.results, strict=True):
                before.replace_all_uses_with(after)
            call.erase()


def _target_of(call: ir.Operation) -> Any:
    return call.attributes["call_target_name"].value


def _lowered(call: ir.Operation, prefix: str) -> ir.Module:
    """A call's stand-in for the CPU, with a prefix on the name of each function."""
    given = ir.RankedTensorType(call.operands[0].type)
    shape = jax.ShapeDtypeStruct(given.shape, _DTYPES[str(given.element_type)])
    text = jax.jit(_STAND_INS[_target_of(call)]).lower(shape).as_text()
    return ir.Module.parse(re.sub(r"\b(public|private|call) @", rf"\1 @{prefix}", text))
