"""Compilation of hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering and fused multiply-adds are allowed; NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code on disk."""
    return cast(
        Function, numba.njit(cache=True, error_model="numpy", fastmath=_FAST_MATH)(function)
    )


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into the body of each caller."""
    options = {"error_model": "numpy", "fastmath": _FAST_MATH, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **options)(function))
