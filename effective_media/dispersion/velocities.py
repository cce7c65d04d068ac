"""Phase and group velocities of surface waves, and their derivatives in an Earth model's values."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from effective_media.dispersion.mesh import Mesh, Meshing
from effective_media.dispersion.planet import NAMES, Planet, model_columns
from effective_media.dispersion.roots import Modes, find_modes
from effective_media.earth.model import EarthModel
from randfield import Assumed
from randfield.internal import HIGHEST, check_range, describe, is_traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SurfaceWave = Literal["love", "rayleigh"]
Velocity = Literal["phase", "group"]
SHORTEST, LONGEST, MOST_OVERTONE = 1.0, 3000.0, 3
COARSE = 3e-4  # a `mesh_error` above which the phase velocity may be out by 5e-5
_MOST_PERIODS = 2000
_BOTH = ("phase", "group")


class Dispersion(NamedTuple):
    """One branch of a surface wave. Its velocities are NaN where it is not `valid`.

    Attributes:
        periods: in s.
        phase: velocity in km/s, at the planet's radius.
        group: likewise, with the dispersion that Q brings.
        valid: false where the mode does not exist, feels the core, or (under `jit`) needs a finer mesh.
    """

    periods: Array
    phase: Array
    group: Array
    valid: Array

    def __repr__(self) -> str:
        return describe(self, {"periods": "s", "phase": "km/s", "group": "km/s", "valid": ""})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the phase and the group velocity against period, on `ax` if given."""
        from effective_media.plots.dispersion import plot_branches

        return plot_branches({"": self}, ax)


class Kernels(NamedTuple):
    """The derivatives of a branch's velocities in the value at each row of the model.

    Attributes:
        dispersion: the branch itself.
        model: the Earth model.
        phase: by density, vpv, vph, vsv, vsh, radial_eta, inverse_q_mu and inverse_q_kappa: each (periods, rows).
        group: likewise.
    """

    dispersion: Dispersion
    model: EarthModel
    phase: dict[str, Array]
    group: dict[str, Array]

    def __repr__(self) -> str:
        return (
            f"Kernels({self.dispersion.periods.size} periods, {len(self.model.depth)} rows, in {', '.join(self.phase)})"
        )

    def per_km(self, name: str, velocity: Velocity = "phase") -> np.ndarray:
        """∂ln(velocity)/∂ln(value) for each km of depth, (periods, rows).

        Args:
            name: one of the model's six columns.
            velocity: phase or group.
        """
        width = np.maximum(np.convolve(np.diff(self.model.depth), [0.5, 0.5]), 1e-9)
        relative = np.asarray(getattr(self, velocity)[name]) * np.asarray(getattr(self.model, name))
        return relative / width / np.asarray(getattr(self.dispersion, velocity))[..., None]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the phase velocity's kernel in the shear speed that matters most, on `ax` if given."""
        from effective_media.plots.dispersion import plot_kernels

        return plot_kernels(self, ax)


def check_modes(periods: Any, wave: Any, overtone: Any) -> None:
    """Raise ValueError for a mode that cannot be asked for."""
    if is_traced(periods) or is_traced(overtone):
        raise ValueError("the mesh follows the periods, so they and the overtone cannot be traced")
    if not np.isin(wave, get_args(SurfaceWave)).all():
        raise ValueError(f"wave = {wave!r} must be love or rayleigh")
    check_range("the number of periods", np.size(periods), 0, _MOST_PERIODS, include_high=True)
    check_range("periods", periods, SHORTEST, LONGEST, include_low=True, include_high=True)
    if not np.isin(overtone, range(MOST_OVERTONE + 1)).all():
        raise ValueError(f"overtone = {overtone} must be 0, for the fundamental, or 1, 2 or 3")


@jax.custom_jvp
def _once(columns: Array) -> Array:
    return columns


@_once.defjvp
def _twice(primals: tuple, tangents: tuple) -> tuple:
    raise NotImplementedError("surface waves have first derivatives only: use the Gauss–Newton curvature")


def _usable(modes: Modes) -> Array:
    return modes.found & ~modes.feels_core & (modes.mesh_error < 4 * COARSE)


def _solved(
    mesh: Mesh, omega: np.ndarray, overtone: np.ndarray, columns: Any, kernels: tuple
) -> tuple[Modes, list[Any]]:
    """The search needs float64, whatever JAX's setting. Host arrays give host results."""
    xp, dtype = jnp if is_traced(columns) else np, jnp.result_type(float)
    with jax.enable_x64(True):
        found = find_modes(mesh, _once(columns.astype(float)) if xp is jnp else columns, omega, overtone, kernels)
        return jax.tree.map(lambda leaf: xp.asarray(leaf, leaf.dtype if leaf.dtype == bool else dtype), found)


def _differentiable(solve: Callable[[Any, tuple], tuple[Modes, list[Any]]], columns: Array) -> Modes:
    @jax.custom_jvp
    def modes(columns: Array) -> Modes:
        return solve(columns, ())[0]

    @modes.defjvp
    def first(primals: tuple, tangents: tuple) -> tuple[Modes, Modes]:
        found, kernels = solve(primals[0], _BOTH)
        phase, group = (
            jnp.tensordot(jnp.where(_usable(found)[:, None, None], one, 0), tangents[0], precision=HIGHEST)
            for one in kernels
        )
        nothing = np.zeros(phase.shape, jax.dtypes.float0)
        return found, Modes(phase, group, nothing, jnp.zeros_like(phase), nothing)  # type: ignore[arg-type]

    return modes(columns)


def _branch(
    model: EarthModel, periods: Any, wave: str, overtone: int, reference_period: float | None, kernels: tuple
) -> tuple[Dispersion, list[Any]]:
    if not isinstance(model, EarthModel):
        raise TypeError(f"model must be an EarthModel, as from read_earth_model, not {type(model).__name__}")
    check_modes(periods, wave, overtone)
    periods, planet = np.asarray(periods, dtype=float), Planet(model, reference_period)
    for remark in planet.notes:
        warnings.warn(remark, Assumed, stacklevel=3)
    traced = is_traced([*model.columns().values(), *model.qualities().values()])
    columns, omega = model_columns(model, jnp if traced else np), 2 * np.pi / periods.ravel()
    for refinement in (1, 2, 4):
        mesh = Meshing(planet, periods.min(), refinement).mesh(wave)
        solve = partial(_solved, mesh, omega, np.full(omega.shape, overtone, dtype=float))
        modes, found = (_differentiable(solve, columns), []) if traced and not kernels else solve(columns, kernels)
        if is_traced(modes) or not (modes.found & ~modes.feels_core & (modes.mesh_error > COARSE)).any():
            break
    valid, xp = _usable(modes), jnp if traced else np
    if not is_traced(valid):
        _warn_of_gaps(modes, periods.ravel(), f"{wave.title()} overtone {overtone}")
    results = (xp.where(valid, modes.phase, np.nan), xp.where(valid, modes.group, np.nan), valid)
    branch = Dispersion(jnp.asarray(periods), *(jnp.asarray(one.reshape(periods.shape)) for one in results))
    return branch, [
        xp.where(valid[:, None, None], one, np.nan).reshape(*periods.shape, *columns.shape) for one in found
    ]


def _warn_of_gaps(modes: Modes, periods: np.ndarray, name: str) -> None:
    found, deep = np.asarray(modes.found), np.asarray(modes.feels_core)
    for gap, why in (
        (~found, "does not exist above the core"),
        (found & deep, "feels the core, or the model's bottom,"),
        (found & ~deep & ~np.asarray(_usable(modes)), "is too fine for the mesh"),
    ):
        if gap.any():
            span = " to ".join(f"{period:.4g}" for period in np.unique([periods[gap].min(), periods[gap].max()]))
            warnings.warn(f"{name} {why} at {span} s, and has no velocity there", stacklevel=4)


def surface_dispersion(
    model: EarthModel,
    periods: ArrayLike,
    wave: SurfaceWave = "rayleigh",
    overtone: int = 0,
    reference_period: float | None = None,
) -> Dispersion:
    """Phase and group velocity in a radially anisotropic sphere, with gravity, an ocean and Q.

    It works under `jit`, `vmap` and `grad` in the model's values, as with `dataclasses.replace(model, vsv=...)`.
    A second derivative raises. A model that stops short of the core is continued with PREM.

    Args:
        model: the Earth model, with its density.
        periods: in s, from 1 up, of any shape. They cannot be traced.
        wave: love or rayleigh.
        overtone: 0 for the fundamental, or 1, 2 or 3.
        reference_period: at which the model's speeds hold, in s; 0 for all periods. Default: the model's own.

    Returns:
        The velocities, and where they are valid.
    """
    return _branch(model, periods, wave, overtone, reference_period, ())[0]


def dispersion_kernels(
    model: EarthModel,
    periods: ArrayLike,
    wave: SurfaceWave = "rayleigh",
    overtone: int = 0,
    reference_period: float | None = None,
) -> Kernels:
    """The whole Jacobian of `surface_dispersion`, at little more than its cost.

    Args:
        model: the Earth model, with its density.
        periods: in s.
        wave: love or rayleigh.
        overtone: 0 for the fundamental, or 1, 2 or 3.
        reference_period: as for `surface_dispersion`.

    Returns:
        The velocities, and their derivatives in each row's values.
    """
    branch, found = _branch(model, periods, wave, overtone, reference_period, _BOTH)
    return Kernels(branch, model, *({name: one[..., row, :] for row, name in enumerate(NAMES)} for one in found))
