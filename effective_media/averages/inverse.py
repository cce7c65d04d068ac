"""The inverses of many small matrices, without LAPACK.

On a CPU, JAX 0.10 shares a large stack among XLA's threads, and waits for them in one of those threads. When a program
has as many such stacks under way as there are threads, it waits for ever.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from effective_media.elasticity.notation import product


@jax.custom_jvp
def inverse(matrices: Float[Array, "*batch n n"]) -> Float[Array, "*batch n n"]:
    """By Gauss and Jordan's elimination, with partial pivoting."""
    n = matrices.shape[-1]
    stack, rows = jnp.moveaxis(matrices.reshape(-1, n, n), 0, -1), jnp.arange(n)[:, None, None]

    def eliminate(k: Array, table: Array) -> Array:
        best = jnp.argmax(jnp.where(rows >= k, jnp.abs(table[:, k, None]), -1), axis=0, keepdims=True)
        pivot = jnp.take_along_axis(table, best, axis=0, mode="promise_in_bounds")
        table, pivot = jnp.where(rows == best, table[k, None], table), pivot / pivot[:, k, None]
        return jnp.where(rows == k, pivot, table - table[:, k, None] * pivot)

    identity = jnp.broadcast_to(jnp.eye(n, dtype=stack.dtype)[..., None], stack.shape)
    table = jax.lax.fori_loop(0, n, eliminate, jnp.concatenate([stack, identity], axis=1))
    return jnp.moveaxis(table[:, n:], -1, 0).reshape(matrices.shape)


@inverse.defjvp
def _inverse_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    result = inverse(*primals)
    return result, -product(result, *tangents, result)
