"""Fixed points with implicit derivatives, and what happens when an iteration fails."""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.inverse import inverse
from effective_media.elasticity.notation import product
from randfield.internal import is_traced

Result = TypeVar("Result")


class ConvergenceError(RuntimeError):
    """An iteration found no solution. Under `jit` the same message comes as JAX's own RuntimeError."""


def raise_on_nan(result: Result, witness: Any, message: str, throw: bool) -> Result:
    """Solvers mark a failure with NaN. Return the result, but raise first if asked to and the witness holds one."""
    message += ". With throw=False such a case gives NaN."
    if throw and is_traced(witness):
        return eqx.error_if(result, jnp.isnan(witness).any(), message)
    if throw and np.isnan(witness).any():
        raise ConvergenceError(message)
    return result


def stable_fixed_point(
    update: Callable[[Array], Array],
    start: Float[Array, " constants"],
    stable: Callable[[Array], Array],
    max_steps: Any,
) -> Array:
    """The constants x = update(x), or NaN unless the iteration settles on a positive definite tensor.

    Plain iteration is deliberate: it reaches only the stable root that continues the start, where Newton's method
    also finds unphysical ones. Derivatives come from the implicit function theorem.
    """
    tolerance = max(1e-12, 16 * float(jnp.finfo(start.dtype).eps))

    def iterate(residual: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
        def advance(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            x, _, steps = state
            change = residual(x)
            return x + change, jnp.max(jnp.abs(change)) / jnp.max(jnp.abs(x)), steps + 1

        def unsettled(state: tuple[Array, Array, Array]) -> Array:
            return (state[1] > tolerance) & (state[2] < max_steps) & stable(state[0])

        x, change, _ = jax.lax.while_loop(unsettled, advance, (x, jnp.array(jnp.inf, x.dtype), jnp.array(0)))
        return x, change

    def solve_tangent(linear: Callable[[Array], Array], right: Array) -> Array:
        return product(inverse(jax.jacfwd(linear)(right)), right[:, None])[:, 0]

    x, change = jax.lax.custom_root(lambda x: update(x) - x, start, iterate, solve_tangent, has_aux=True)
    return x * jnp.where((change <= tolerance) & stable(x), 1, jnp.nan)
