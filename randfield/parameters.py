"""Parameter values: conversion to arrays, and the ranges that they may take."""

import difflib
import math
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

# A GPU's default matrix product keeps about three digits.
HIGHEST = jax.lax.Precision.HIGHEST


def fresh(table: np.ndarray) -> np.ndarray:
    """A new view of a long-lived NumPy table, for handing to JAX.

    JAX remembers each array object at the precision of its first use. Without this, a program that turns float64 on
    after some float32 work would go on using the rounded table.
    """
    return table.view()


def is_traced(*values: Any) -> bool:
    """Whether any leaf is a JAX tracer, whose value cannot be inspected."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def with_gaps(value: Any) -> Any:
    """A masked array with NaN in its masked cells, since JAX and `np.asarray` would show what the mask hides."""
    if not isinstance(value, np.ma.MaskedArray):
        return value
    return np.ma.filled(value.astype(np.result_type(value.dtype, np.float32)), np.nan)


def as_real(value: Any) -> Array:
    """The value as an array of JAX's default float type, so that 3 and 3.0 share one compiled program."""
    if is_traced(value) or isinstance(value, jax.Array):
        return jnp.asarray(value, dtype=float)
    # Unlike jnp.asarray, this compiles nothing and stays concrete inside jit.
    with jax.ensure_compile_time_eval():
        return jax.device_put(np.array(with_gaps(value), dtype=float))


def check_range(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    include_low: bool = False,
    include_high: bool = False,
) -> None:
    """Raise ValueError unless every element lies between low and high. Traced values pass."""
    if is_traced(value):
        return
    values = np.asarray(with_gaps(value), dtype=float)
    above = values >= low if include_low else values > low
    below = values <= high if include_high else values < high
    bad = values[~(above & below)]
    if bad.size:
        interval = f"{'[' if include_low else '('}{low:g}, {high:g}{']' if include_high else ')'}"
        raise ValueError(f"{name} = {bad.flat[0]:g} is outside its allowed range {interval}")


def nearest(name: str, choices: Iterable[str]) -> str:
    """The choice that a misspelt name most likely means."""
    return difflib.get_close_matches(name, list(choices), n=1, cutoff=0)[0]


def as_vectors(name: str, value: Any) -> Array:
    """The value as a real array whose last axis holds x, y and z. Float arrays keep their precision."""
    vectors = jnp.asarray(with_gaps(value))
    if vectors.shape[-1:] != (3,):
        raise ValueError(f"{name} must have shape (..., 3), not {vectors.shape}")
    return vectors if jnp.issubdtype(vectors.dtype, jnp.floating) else vectors.astype(float)
