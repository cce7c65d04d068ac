"""The exact effective tensor of one realisation (Jordan and Gaherty 1995, eq. 23), by FFT and conjugate gradients."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, ArrayLike, Float

from effective_media import Hexagonal, Stiffness
from effective_media.decomposition import as_hexagonal
from effective_media.iteration import raise_on_nan
from effective_media.local import axis_and_strength, hooke, strength_exponent
from effective_media.notation import MANDEL
from effective_media.tensors import Elastic, isotropic_moduli
from randfield import Grid
from randfield.capacity import require_memory
from randfield.parameters import as_vectors, check_range
from randfield.slabs import check_mesh, mesh_of, shard
from solvers.compatibility import Compatibility, Components

_ENGINEERING = MANDEL**2  # Voigt's strain has doubled shears
_LOADS = np.diag(1 / _ENGINEERING)
_VALUES_PER_VOXEL = 70


class Homogenized(NamedTuple):
    """The result of `homogenize`."""

    stiffness: Stiffness
    iterations: Array  # the most that any of the six loads took
    strain: Float[Array, "nx ny nz 6 6"] | None  # local = strain @ applied, both in Voigt's engineering form


def homogenize(
    rock: Elastic | Float[ArrayLike, "nx ny nz 6 6"],
    s: Float[ArrayLike, "nx ny nz 3"] | None = None,
    spacing: float | Sequence[float] = 1.0,
    n: float = 0,
    tol: float = 1e-6,
    *,
    local_strain: bool = False,
    max_steps: int = 1000,
    throw: bool = True,
    mesh: Mesh | None = None,
) -> Homogenized:
    """The 6×6 tensor that relates mean stress to mean strain when the box is repeated periodically.

    Give a rock and its field of axes `s`, or a field of Voigt matrices alone. The result has the field's precision.
    `tol` is the relative error of the tensor. The local strain, and derivatives, which are taken through the energy
    and not through the iterations, are good to about its square root.

    A sharded field is solved where it lies; under `jit`, name its `mesh`.
    Too few steps raise ConvergenceError, or give NaN with `throw=False`.
    """
    check_range("tol", tol, 0, 1)
    density = rock.density if isinstance(rock, Elastic) else None
    if s is None:
        constants, field = None, jnp.asarray(rock.matrix if isinstance(rock, Elastic) else rock) * 1.0
        if field.shape[3:] != (6, 6) or n:
            raise ValueError(f"without s, n must be 0 and rock must have shape (nx, ny, nz, 6, 6), not {field.shape}")
    else:
        constants, field = as_hexagonal(rock).constants, as_vectors("s", s)  # type: ignore[arg-type]
        if field.ndim != 4:
            raise ValueError(f"s must have shape (nx, ny, nz, 3), not {field.shape}")
    grid = Grid(field.shape[:3], spacing)
    mesh = mesh or mesh_of(field)
    require_solver_memory(grid, field.dtype, mesh, local_strain)
    n = strength_exponent(n)
    # The tensor's error is the square of the strain's, so at low contrast float32 iterations give it to 1e-11.
    search = np.dtype("float32") if s is not None and not n and tol >= 1e-10 else field.dtype
    result = _homogenize(constants, field, density, grid, tol, max_steps, n, local_strain, search, mesh)
    message = "homogenize did not reach tol: raise max_steps, and check that the field is finite and positive definite"
    return raise_on_nan(result, result.stiffness.matrix, message, throw)


def require_solver_memory(grid: Grid, dtype: Any, mesh: Mesh | None, local_strain: bool = False) -> None:
    """Refuse a grid that is too large to solve."""
    values = (_VALUES_PER_VOXEL + 72 * local_strain) * grid.size / check_mesh(mesh, grid)
    require_memory(values * np.dtype(dtype).itemsize, f"homogenising a field of shape {grid.shape}")


def _local_law(constants: Array | None, field: Array, n: float) -> Callable[[Components], Components]:
    """Stress from strain at every voxel. An axis field needs no stored tensors."""
    if constants is None:
        return lambda strain: [
            sum(field[..., i, j] * (round(_ENGINEERING[j]) * strain[j]) for j in range(6)) for i in range(6)
        ]
    axis, strength = axis_and_strength(field, n)
    return lambda strain: [strength * stress for stress in hooke(constants.astype(field.dtype), axis, strain)]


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
    space: Compatibility, law: Callable, load: Array, moduli: tuple, goal: Array, max_steps: int
) -> tuple[Components, Array, Array]:
    """Preconditioned conjugate gradients for one applied strain: the fluctuation, the steps, and success."""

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
        slowest = jnp.clip(size / state.size, 0.9 * state.slowest, 0.995)
        error = 2 * jnp.maximum(step, 1) * size / (1 - slowest) * jnp.clip(3 * slowest, 0.1, 1)
        direction = add(relaxed, size / state.size, state.direction)
        solution = add(state.solution, step, state.direction)
        return _Descent(solution, residual, direction, size, error, step, slowest, state.steps + 1)

    residual, _ = space.imbalance(law(list(-load)))
    direction = space.relax(residual, *moduli)
    size = space.work(residual, direction)
    start = _Descent([0 * r for r in residual], residual, direction, size, 200 * size, 0 * size, 0 * size, jnp.array(0))
    end = jax.lax.while_loop(lambda state: (state.error > goal) & (state.steps < max_steps), advance, start)
    # When convergence is fast the step length barely changes, so one more step needs no FFT. `error` counts on it.
    solution = add(end.solution, jnp.where(end.slowest < 1 / 3, end.step, 0), end.direction)
    return solution, end.steps, end.error <= goal


def _solve_loads(
    constants: Array | None, field: Array, grid: Grid, tol: float, max_steps: int, n: float, mesh: Mesh | None
) -> tuple[Components, Array, Array]:
    """`_equilibrate` for each of the six unit strains."""
    if constants is None:
        moduli = isotropic_moduli(field.mean(axis=(0, 1, 2)))
    else:
        strength = jnp.mean(axis_and_strength(field, n)[1])
        moduli = isotropic_moduli((strength * Hexagonal.from_constants(constants).matrix).astype(field.dtype))
    space, law = Compatibility(grid, field.dtype, mesh), _local_law(constants, field, n)
    # The shear modulus sets the scale, so that the small constants are as accurate as the large ones.
    goal = tol * moduli[1]
    return jax.lax.map(lambda load: _equilibrate(space, law, load, moduli, goal, max_steps), _LOADS.astype(field.dtype))


@jax.jit(static_argnames=("n", "local_strain", "search", "mesh"))
def _homogenize(
    constants: Array | None,
    field: Array,
    density: Array | None,
    grid: Grid,
    tol: float,
    max_steps: int,
    n: float,
    local_strain: bool,
    search: Any,
    mesh: Mesh | None,
) -> Homogenized:
    field = shard(field, mesh)
    frozen_constants, frozen_field = jax.lax.stop_gradient((constants, field.astype(search)))
    solutions, steps, reached = _solve_loads(frozen_constants, frozen_field, grid, tol, max_steps, n, mesh)
    space, law = Compatibility(grid, field.dtype, mesh), _local_law(constants, field, n)

    @jax.checkpoint
    def energies(case: tuple[Array, Components]) -> tuple[Array, Array | None]:
        """⟨ε·C·ε′⟩ of one solution with all six. It is stationary, so its error is the square of theirs."""
        load, solution = case
        strain = [applied + local for applied, local in zip(load, space.strain(solution), strict=True)]
        force, stress = space.imbalance(law(strain))
        row = stress + jnp.stack([space.work([part[i] for part in solutions], force) for i in range(6)])
        engineering = [round(weight) * component for weight, component in zip(_ENGINEERING, strain, strict=True)]
        return row, jnp.stack(engineering, -1) if local_strain else None

    matrix, strain = jax.lax.map(energies, (_LOADS.astype(field.dtype), solutions))
    matrix = (matrix + matrix.T) / 2 * jnp.where(reached.all(), 1, jnp.nan)
    density = None if density is None else jnp.mean(density)
    strain = None if strain is None else jnp.moveaxis(strain, 0, -1)
    return Homogenized(Stiffness(matrix, density), steps.max(), strain)
