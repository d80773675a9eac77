"""Counting the arithmetic of one kernel call, with the trips that its loops really make."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any
from unittest import mock

import jax
from jax.extend.core import Jaxpr, JaxprEqn, jaxprs_in_params

from sweep.kernels import Kernel

_ELEMENTWISE = {
    *("add", "sub", "mul", "div", "neg", "abs", "max", "min", "floor", "round", "sqrt", "square"),
    *("exp", "expm1", "log", "log1p", "pow", "integer_pow", "sin", "cos", "select_n"),
    *("lt", "le", "gt", "ge", "eq", "ne", "and", "or", "xor", "not"),
    *("shift_left", "shift_right_logical", "shift_right_arithmetic"),
}


def _size(variable: Any) -> int:
    return math.prod(variable.aval.shape)


def _in_step(step: JaxprEqn) -> int:
    name = step.primitive.name
    if name in ("while", "cond"):  # their bodies report for themselves
        return 0
    if name == "dot_general":
        (summed, _), _ = step.params["dimension_numbers"]
        shape = getattr(step.invars[0].aval, "shape", ())
        return 2 * _size(step.outvars[0]) * math.prod(shape[axis] for axis in summed)
    if name.startswith(("reduce_", "arg", "cum")):
        return _size(step.invars[0])
    if name in _ELEMENTWISE:
        return _size(step.outvars[0])
    return int(step.params.get("length", 1)) * sum(map(_in_all, jaxprs_in_params(step.params)))


def _in_all(program: Jaxpr) -> int:
    return sum(map(_in_step, program.eqns))


def operations(kernel: Kernel, arrays: Sequence[object], static: Mapping[str, object]) -> int:
    """Each element of a sum, product, comparison or choice is one, and so is an exponential."""
    counts: list[int] = []
    while_loop, fori_loop, cond = jax.lax.while_loop, jax.lax.fori_loop, jax.lax.cond

    def reporting(body: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: object) -> Any:
            count = _in_all(jax.make_jaxpr(body)(*arguments).jaxpr)
            jax.debug.callback(lambda: counts.append(count))
            return body(*arguments)

        return run

    def counted_for(low: Any, high: Any, body: Callable[..., Any], start: object) -> Any:
        known = isinstance(low, int) and isinstance(high, int)
        return fori_loop(low, high, body if known else reporting(body), start)

    with (
        jax.enable_x64(True),
        mock.patch.multiple(
            jax.lax,
            while_loop=lambda going, body, start: while_loop(going, reporting(body), start),
            fori_loop=counted_for,
            cond=lambda test, *branches: cond(test, *map(reporting, branches)),
        ),
    ):
        jax.clear_caches()
        whole = reporting(partial(kernel.function, **static))
        jax.block_until_ready(jax.jit(whole)(*arrays))
        jax.effects_barrier()
    jax.clear_caches()
    return sum(counts)
