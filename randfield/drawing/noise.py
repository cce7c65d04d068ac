"""Random numbers in numbered, independent streams.

JAX's Threefry-4×32 is several times faster on a CPU than its default generator, gives the same numbers however an
array is sharded, and is independent between any two keys. Draws are in float32, so that a seed gives the same field at
either precision.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray, UInt32

Seed = UInt32[Array, "4"]
POINTS, CONDITIONING = 2**31 - 1, 2**31 - 2


def require_key(key: Any) -> None:
    """Refuse a seed in place of a key."""
    if isinstance(key, int):
        raise ValueError(f"key = {key} must be a JAX key: pass jax.random.key({key})")


@jax.jit
def branch(key: PRNGKeyArray, purpose: int) -> PRNGKeyArray:
    """A key for another purpose than the grid's field. No ensemble is long enough to have it as a member's."""
    return jax.random.fold_in(key, purpose)


@jax.jit
def component_seeds(key: PRNGKeyArray) -> UInt32[Array, "3 4"]:
    """A seed for each of the three components, from any kind of key."""
    return jax.random.bits(key, (3, 4), np.uint32)


def _key(seed: Seed, stream: Any) -> PRNGKeyArray:
    words = seed + np.array([0, 0, 0, 1], np.uint32) * jnp.asarray(stream).astype(np.uint32)
    return jax.random.wrap_key_data(words, impl="threefry4x32")


def normal(seed: Seed, stream: Any, shape: tuple[int, ...]) -> Array:
    """Standard normal numbers."""
    return jax.random.normal(_key(seed, stream), shape, np.float32)


def uniform(seed: Seed, stream: Any, shape: tuple[int, ...]) -> Array:
    """Numbers from zero to one."""
    return jax.random.uniform(_key(seed, stream), shape, np.float32)


def normal_pairs(seed: Seed, streams: tuple[Any, Any], shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Two independent arrays of them, by Box and Muller's transform, which costs a third less than two draws."""
    size, turn = (
        (jax.random.bits(_key(seed, stream), shape, np.uint32) >> 9).astype(np.float32) + 0.5 for stream in streams
    )
    radius, half = jnp.sqrt(-2 * jnp.log(size * 2.0**-23)), (turn * 2.0**-23 - 0.5) * math.pi
    # XLA does not vectorise sin and cos. On half the angle their series reach float32's precision in seven terms.
    sine = cosine = 0 * half
    for order in range(12, -1, -2):
        sine, cosine = 1 / math.factorial(order + 1) - half**2 * sine, 1 / math.factorial(order) - half**2 * cosine
    sine *= half
    return radius * (cosine**2 - sine**2), radius * 2 * sine * cosine
