"""Arguments as real arrays."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array


def is_traced(*values: Any) -> bool:
    """Whether any leaf is a JAX tracer, whose value cannot be inspected."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def array_library(*values: Any) -> Any:
    """NumPy for a few concrete numbers, for which JAX would compile a program at every step; else `jax.numpy`."""
    return jnp if is_traced(*values) or sum(map(np.size, values)) > 2**15 else np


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


def as_vectors(name: str, value: Any) -> Array:
    """The value as a real array whose last axis holds x, y and z. Float arrays keep their precision."""
    is_host = not is_traced(value) and not isinstance(value, jax.Array)
    vectors = jax.device_put(np.asarray(with_gaps(value))) if is_host else jnp.asarray(value)
    if vectors.shape[-1:] != (3,):
        raise ValueError(f"{name} must have shape (..., 3), not {vectors.shape}")
    return vectors if jnp.issubdtype(vectors.dtype, jnp.floating) else vectors.astype(float)
