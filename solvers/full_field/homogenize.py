"""The exact effective tensor of one realisation (Jordan and Gaherty 1995, eq. 23), by FFT and conjugate gradients."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, ArrayLike, Float

from effective_media import Elastic, Stiffness
from effective_media.internal import as_hexagonal, raise_on_nan, strength_exponent
from randfield import Grid
from randfield.internal import (
    as_vectors,
    check_mesh,
    check_range,
    describe,
    is_traced,
    mesh_of,
    require_memory,
    shard,
    with_gaps,
)
from solvers.full_field.compatibility import Compatibility, Components
from solvers.full_field.equilibrium import ENGINEERING, LOADS, Cells, Setup, solve_loads, unchanging, vary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VALUES_PER_VOXEL = 70  # measured as 58, with a margin


class Homogenized(NamedTuple):
    """The result of `homogenize`.

    Attributes:
        stiffness: the exact tensor.
        iterations: the most that any of the six loads took.
        strain: (nx, ny, nz, 6, 6), if it was asked for: local = strain @ applied, both in Voigt's engineering form.
    """

    stiffness: Stiffness
    iterations: Array
    strain: Float[Array, "nx ny nz 6 6"] | None

    def __repr__(self) -> str:
        return describe(self, dict.fromkeys(self._fields, ""))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Figure | Axes":
        """Draw the tensor, as its own `plot` does with `ax` and its `options`."""
        return self.stiffness.plot(ax, **options)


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
    `tol` is the relative error of the tensor. The local strain and all derivatives are good to about its square root.
    The tensor's first derivative comes from the energy, and needs no further solve; any other takes six or more.

    A sharded field is solved where it lies; under `jit`, name its `mesh`.
    Too few steps raise ConvergenceError, and NaN, infinite or masked cells ValueError. `throw=False` gives NaN.

    Args:
        rock: the rock, or Voigt matrices (nx, ny, nz, 6, 6) in GPa.
        s: the axes (nx, ny, nz, 3), if `rock` is one tensor.
        spacing: in km: one number, or three.
        n: the strength exponent: the stiffness scales as |s|ⁿ.
        tol: the relative error of the tensor.
        local_strain: whether to return the strain at every point too.
        max_steps: the most iterations to try.
        throw: whether a failure raises. If not, it gives NaN.
        mesh: devices to shard the field over, from `rf.device_mesh`.
    """
    check_range("tol", tol, 0, 1)
    density = rock.density if isinstance(rock, Elastic) else None
    cells, grid, n, mesh = checked_cells(rock, s, spacing, n, mesh, local_strain)
    # The tensor's error is the square of the strain's, so at low contrast float32 iterations give it to 1e-11.
    search = np.dtype("float32") if s is not None and not n and tol >= 1e-10 else cells.field.dtype
    setup = Setup(grid, n, search, mesh, throw)
    result = _homogenize(setup, local_strain, cells, density, tol, max_steps)
    # A gap always makes the tensor NaN, so the cells need no search when it can be seen to be finite.
    if throw and not is_traced(cells.field) and (is_traced(result) or np.isnan(result.stiffness.matrix).any()):
        refuse_gaps(cells.field)
    message = "homogenize did not reach tol: raise max_steps, and check that the field is finite and positive definite"
    return raise_on_nan(result, result.stiffness.matrix, message, throw)


def checked_cells(
    rock: Any, s: Any, spacing: float | Sequence[float], n: float, mesh: Mesh | None, local_strain: bool = False
) -> tuple[Cells, Grid, float, Mesh | None]:
    """A solver's arguments, if they describe a field that fits in memory."""
    given = with_gaps(s if s is not None else rock.matrix if isinstance(rock, Elastic) else rock)
    with jax.ensure_compile_time_eval():  # so that a concrete field can be searched for gaps under `jit` too
        field = jnp.asarray(given) * 1.0 if s is None else as_vectors("s", given)
    if s is None and (field.shape[3:] != (6, 6) or n):
        raise ValueError(f"without s, n must be 0 and rock must have shape (nx, ny, nz, 6, 6), not {field.shape}")
    if s is not None and field.ndim != 4:
        raise ValueError(f"s must have shape (nx, ny, nz, 3), not {field.shape}")
    grid, mesh = Grid(field.shape[:3], spacing), mesh or mesh_of(field)
    require_solver_memory(grid, field.dtype, mesh, local_strain)
    return Cells(None if s is None else as_hexagonal(rock).constants, field), grid, strength_exponent(n), mesh


def require_solver_memory(grid: Grid, dtype: Any, mesh: Mesh | None, local_strain: bool = False) -> None:
    """Refuse a grid that is too large to solve."""
    values = (_VALUES_PER_VOXEL + 72 * local_strain) * grid.size / check_mesh(mesh, grid)
    require_memory(values * np.dtype(dtype).itemsize, f"solving a field of shape {grid.shape}")


def refuse_gaps(field: Any) -> None:
    """Raise ValueError if any cell is not finite."""
    with jax.ensure_compile_time_eval():
        finite = jnp.isfinite(jnp.asarray(field))
        gaps = ~finite.all(axis=range(3, finite.ndim))
        if count := int(gaps.sum()):
            first = tuple(map(int, np.unravel_index(int(gaps.argmax()), gaps.shape)))
            raise ValueError(
                f"the field is NaN, infinite or masked in {count} of its {gaps.size} cells, the first at index "
                f"{first}: fill the gaps first"
            )


def _engineering(strain: Components) -> Array:
    return jnp.stack([round(weight) * component for weight, component in zip(ENGINEERING, strain, strict=True)], -1)


def _energies(setup: Setup, local_strain: bool, cells: Cells, solutions: Components) -> tuple[Array, Array | None]:
    """⟨ε·C·ε′⟩ of each solution with all six, which is stationary and so has the square of their error; and strains."""
    space, law = Compatibility(setup.grid, cells.field.dtype, setup.mesh), cells.law(setup.n)

    @jax.checkpoint
    def one(case: tuple[Array, Components]) -> tuple[Array, Array | None]:
        strain = space.total_strain(*case)
        force, stress = space.imbalance(law(strain))
        row = stress + jnp.stack([space.work([part[i] for part in solutions], force) for i in range(6)])
        return row, _engineering(strain) if local_strain else None

    return jax.lax.map(one, (LOADS.astype(cells.field.dtype), solutions))


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _response(setup: Setup, local_strain: bool, cells: Cells, tol: Array, max_steps: Array) -> tuple:
    """The energies, the strains, the steps and success, for each load."""
    solutions, steps, reached = solve_loads(setup, cells, tol, max_steps)
    return *_energies(setup, local_strain, cells, solutions), steps, reached


@partial(_response.defjvp, symbolic_zeros=True)
def _response_jvp(setup: Setup, local_strain: bool, primals: tuple, tangents: tuple) -> tuple:
    """The energy is stationary, so its first derivative holds the solutions fixed. Its second moves them."""
    cells, tol, max_steps = primals
    solve, strain_change = partial(solve_loads, setup, tol=tol, max_steps=max_steps), None
    if local_strain:
        (solutions, steps, reached), (moved, _, _) = vary(solve, cells, tangents[0])
        space = Compatibility(setup.grid, cells.field.dtype, setup.mesh)
        strain_change = jax.lax.map(lambda v: _engineering(space.strain(v)), moved)
    else:
        solutions, steps, reached = solve(cells)
    values, (change, _) = vary(partial(_energies, setup, local_strain, solutions=solutions), cells, tangents[0])
    return (*values, steps, reached), (change, strain_change, unchanging(steps), unchanging(reached))


@jax.jit(static_argnums=(0, 1))
def _homogenize(
    setup: Setup, local_strain: bool, cells: Cells, density: Array | None, tol: Any, max_steps: Any
) -> Homogenized:
    cells = Cells(cells.constants, shard(cells.field, setup.mesh))
    matrix, strain, steps, reached = _response(setup, local_strain, cells, jax.lax.stop_gradient(tol), max_steps)
    matrix = (matrix + matrix.T) / 2 * jnp.where(reached.all(), 1, jnp.nan)
    density = None if density is None else jnp.mean(density)
    strain = None if strain is None else jnp.moveaxis(strain, 0, -1)
    return Homogenized(Stiffness(matrix, density), steps.max(), strain)
