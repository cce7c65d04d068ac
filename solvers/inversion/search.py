"""Bounded least squares from several starts."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from solvers.inversion.data import Data
from solvers.inversion.space import Space

NEAR_BOUND = 1e-4  # of the range


def all_residuals(data: tuple[Data, ...], space: Space, x: Array) -> Array:
    """Those of every data set and of the priors."""
    values = space(x)
    return jnp.concatenate([*(part.residuals(values) for part in data), space.prior_residuals(x)])


@eqx.filter_jit
def minimise(data: tuple[Data, ...], space: Space, starts: Float[Any, "starts free"], max_steps: int) -> Array:
    """The best point reached from any start, by Levenberg and Marquardt's method.

    The search runs in angles z, with x = middle + half-range × sin z. Unlike a logistic map this reaches a bound in
    a few steps, and can leave it again. A last pass holds what has reached a bound, so that the rest converge.
    """
    import optimistix as optx

    middle, half = space.bounds.mean(axis=0), (space.bounds[1] - space.bounds[0]) / 2

    def residuals(z: Array, held: tuple[Array, Array]) -> Array:
        x = jnp.where(held[0], held[1], middle + half * jnp.sin(z))
        # A trial where the forward model fails is only a bad fit. The faint pull steadies flat directions.
        found = jnp.nan_to_num(all_residuals(data, space, x), nan=1e30)
        return jnp.concatenate([found, 1e-4 * (z - jnp.arcsin((space.plausible.mean(axis=0) - middle) / half))])

    def descend(best: tuple[Array, Array], case: tuple[Array, Array]) -> tuple[tuple[Array, Array], None]:
        start, last = case
        sine = jnp.clip((jnp.where(last, best[0], start) - middle) / half, -1, 1)
        held = last & (jnp.abs(sine) > 1 - 2 * NEAR_BOUND), middle + half * jnp.sign(sine)
        solver: Any = optx.LevenbergMarquardt(rtol=1e-6, atol=1e-5)
        solution: Any = optx.least_squares(residuals, solver, jnp.arcsin(sine), held, max_steps=max_steps, throw=False)
        cost = jnp.sum(solution.state.f_info.residual**2)
        x = jnp.where(held[0], held[1], middle + half * jnp.sin(solution.value))
        better = cost < best[1] + last * 1e-2
        return (jnp.where(better, x, best[0]), jnp.where(better, cost, best[1])), None

    cases = jnp.concatenate([starts, starts[:1]]), jnp.arange(len(starts) + 1) == len(starts)
    return jax.lax.scan(descend, (starts[0], jnp.array(1e50)), cases)[0][0]
