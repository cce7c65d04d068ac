"""The values that an argument may take."""

import difflib
import math
from collections.abc import Iterable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from randfield.arguments.arrays import as_real, is_traced, with_gaps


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


def nan_unless(valid: Any, value: Any) -> Array:
    """The value where it is valid, and elsewhere NaN with NaN derivatives: the only check that a tracer allows."""
    return value * jnp.where(valid, 1, jnp.nan).astype(value.dtype)


def positive(name: str, value: Any, *, include_zero: bool = False) -> Array:
    """A value that must be positive, as a real array. A concrete one is checked, and an invalid traced one is NaN."""
    check_range(name, value, 0, include_low=include_zero)
    value = as_real(value)
    return nan_unless(value >= 0 if include_zero else value > 0, value) if is_traced(value) else value
