"""The strain that balances a periodic medium under each mean strain, by conjugate gradients, and its derivative."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.sharding import Mesh
from jaxtyping import Array

from effective_media import Hexagonal
from effective_media.internal import MANDEL, axis_and_strength, hooke, isotropic_moduli
from randfield import Grid
from solvers.full_field.compatibility import Compatibility, Components

ENGINEERING = MANDEL**2  # Voigt's strain has doubled shears
LOADS = np.diag(1 / ENGINEERING)

# The stopping rule. A ratio is the residual's energy over that of the step before.
_MEMORY = 0.9  # ratios are erratic, so a slow one is remembered for about ten steps
_SLOWEST = 0.995  # the residual may rise in one step, and the series needs a ratio below one
_SAFETY = 2  # the rest of the series is an estimate, and no bound
_FAST = 1 / 3  # below this ratio step lengths barely change, so the last one can be used again
_LAST_GAIN = 0.1  # that step's length is a guess, so it is trusted to leave no less than this share of the error


class Setup(NamedTuple):
    """What selects the compiled program."""

    grid: Grid
    n: float
    search: Any  # the float type of the iterations
    mesh: Mesh | None
    throw: bool


class Cells(NamedTuple):
    """A rock's five constants with its field of axes, or None with a field of Voigt matrices."""

    constants: Array | None
    field: Array

    def law(self, n: float) -> Callable[[Components], Components]:
        """Stress from strain at every voxel. An axis field needs no stored tensors."""
        constants, field = self
        if constants is None:
            return lambda strain: [
                sum(field[..., i, j] * (round(ENGINEERING[j]) * strain[j]) for j in range(6)) for i in range(6)
            ]
        axis, strength = axis_and_strength(field, n)
        return lambda strain: [strength * stress for stress in hooke(constants.astype(field.dtype), axis, strain)]

    def moduli(self, n: float) -> tuple[Array, Array]:
        """The bulk and shear moduli of the reference medium."""
        if self.constants is None:
            return isotropic_moduli(self.field.mean(axis=(0, 1, 2)))
        strength = jnp.mean(axis_and_strength(self.field, n)[1])
        return isotropic_moduli((strength * Hexagonal.from_constants(self.constants).matrix).astype(self.field.dtype))

    def astype(self, dtype: Any) -> "Cells":
        """With the field in another precision."""
        return Cells(self.constants, self.field.astype(dtype))


def vary(function: Callable[[Cells], Any], cells: Cells, change: Cells) -> tuple[Any, Any]:
    """`jax.jvp` that spends nothing on a part of the cells that does not change."""
    moving = {name: part for name, part in change._asdict().items() if not isinstance(part, SymbolicZero)}
    start = {name: getattr(cells, name) for name in moving}
    return jax.jvp(lambda parts: function(cells._replace(**parts)), (start,), (moving,))


def unchanging(counts: Array) -> np.ndarray:
    """The tangent of an integer or boolean array."""
    return np.zeros(counts.shape, jax.dtypes.float0)


class _Descent(NamedTuple):
    solution: Components
    residual: Components
    direction: Components
    size: Array  # the residual's energy in the reference medium
    error: Array  # estimate of the energy still to be released
    step: Array
    slowest: Array  # the worst recent ratio of successive sizes
    steps: Array


def _equilibrate(
    space: Compatibility, law: Callable, force: Components, moduli: tuple, goal: Array, max_steps: Array
) -> tuple[Components, Array, Array]:
    """Preconditioned conjugate gradients: the fluctuation that balances a force, the steps, and success."""

    def add(a: Components, factor: Array, b: Components) -> Components:
        return [x + factor * y for x, y in zip(a, b, strict=True)]

    def advance(state: _Descent) -> _Descent:
        response, _ = space.imbalance(law(space.strain(state.direction)))
        curvature = space.work(state.direction, response)
        step = state.size / jnp.where(curvature > 0, curvature, jnp.nan)
        residual = add(state.residual, -step, response)
        relaxed = space.relax(residual, *moduli)
        size = space.work(residual, relaxed)
        # Each step releases step × size of energy, and the rest is summed as a geometric series.
        # A step in the reference medium has length one, and later ones are taken to be no shorter.
        slowest = jnp.clip(size / state.size, _MEMORY * state.slowest, _SLOWEST)
        error = _SAFETY * jnp.maximum(step, 1) * size / (1 - slowest) * jnp.clip(1 / _FAST * slowest, _LAST_GAIN, 1)
        direction = add(relaxed, size / state.size, state.direction)
        solution = add(state.solution, step, state.direction)
        return _Descent(solution, residual, direction, size, error, step, slowest, state.steps + 1)

    direction = space.relax(force, *moduli)
    size = space.work(force, direction)
    error = round(1 / (1 - _SLOWEST)) * size  # no ratio is known yet, so the worst is assumed
    start = _Descent([0 * part for part in force], force, direction, size, error, 0 * size, 0 * size, jnp.array(0))
    end = jax.lax.while_loop(lambda state: (state.error > goal) & (state.steps < max_steps), advance, start)
    # When convergence is fast the step length barely changes, so one more step needs no FFT. `error` counts on it.
    solution = add(end.solution, jnp.where(end.slowest < _FAST, end.step, 0), end.direction)
    return solution, end.steps, end.error <= goal


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def solve_loads(setup: Setup, cells: Cells, tol: Array, max_steps: Array) -> tuple[Components, Array, Array]:
    """The fluctuation, the steps and success, for each of the six unit strains."""
    cells = cells.astype(setup.search)
    space, law, moduli = Compatibility(setup.grid, setup.search, setup.mesh), cells.law(setup.n), cells.moduli(setup.n)
    # The shear modulus sets the scale, so that the small constants are as accurate as the large ones.
    goal = tol * moduli[1]

    def solve(load: Array) -> tuple[Components, Array, Array]:
        return _equilibrate(space, law, space.imbalance(law(list(-load)))[0], moduli, goal, max_steps)

    return jax.lax.map(solve, LOADS.astype(setup.search))


@partial(solve_loads.defjvp, symbolic_zeros=True)
def _solve_loads_jvp(setup: Setup, primals: tuple, tangents: tuple) -> tuple:
    """The fluctuation changes so as to balance the force that the change in stiffness leaves."""
    cells, tol, max_steps = primals
    solutions, steps, reached = solve_loads(setup, cells, tol, max_steps)
    space = Compatibility(setup.grid, setup.search, setup.mesh)

    def move(case: tuple[Array, Components]) -> Components:
        strain = space.total_strain(*case)
        _, stress = vary(lambda cells: cells.astype(setup.search).law(setup.n)(strain), cells, tangents[0])
        force, _ = space.imbalance([-part for part in stress])
        return _balance(setup, space, cells.astype(setup.search), force, tol, max_steps)

    moved = jax.lax.map(move, (LOADS.astype(setup.search), solutions))
    return (solutions, steps, reached), (moved, unchanging(steps), unchanging(reached))


def _balance(
    setup: Setup, space: Compatibility, cells: Cells, force: Components, tol: Array, max_steps: Array
) -> Components:
    """The fluctuation that balances any force, as a linear map that JAX can transpose and differentiate."""
    law, moduli, weight = cells.law(setup.n), cells.moduli(setup.n), space.copies()
    # Rounding leaves a force that no strain can balance, and a goal below its energy would never be met.
    goal = jnp.maximum(tol, (100 * jnp.finfo(setup.search).eps) ** 2)

    def weighted(force: Components) -> Components:
        """The operator is symmetric only when each mode counts as often as it occurs."""
        return [weight * part for part in force]

    def solve(operator: Callable, right: Components) -> Components:
        # A tangent has any size, so it is scaled twice: into the range of floats, and then to an energy of one.
        largest = jnp.max(jnp.stack([jnp.max(jnp.abs(part)) for part in right]))
        force = space.realisable([part / (weight * jnp.where(largest > 0, largest, 1)) for part in right])
        norm = jnp.sqrt(space.work(force, space.relax(force, *moduli)))
        unit = [part / jnp.where(norm > 0, norm, 1) for part in force]
        solution, _, reached = _equilibrate(space, law, unit, moduli, goal, max_steps)
        scale = largest * norm * jnp.where(reached, 1, jnp.nan)
        if setup.throw:
            scale = eqx.error_if(scale, ~reached, "a derivative of homogenize did not reach tol: raise max_steps")
        return [scale * part for part in solution]

    return jax.lax.custom_linear_solve(
        lambda v: weighted(space.imbalance(law(space.strain(v)))[0]), weighted(force), solve, symmetric=True
    )
