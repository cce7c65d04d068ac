"""One-dimensional Earth models."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from effective_media.elasticity.tensors import Hexagonal
from randfield.internal import check_range, describe, is_traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EARTH_RADIUS = 6371.0
_EARTH_MASS, _G = 5.972e24, 6.674e-11  # SI
_COLUMNS = ("depth", "density", "vpv", "vph", "vsv", "vsh", "radial_eta")


@dataclass(frozen=True, repr=False)
class EarthModel:
    """Rows from the surface down, between which the model is linear. A repeated depth is a discontinuity.

    Attributes:
        depth: in km.
        density: in g/cm³; NaN if the file gave none.
        vpv: speed of vertical P in km/s.
        vph: of horizontal P.
        vsv: of SV. It is zero in a fluid.
        vsh: of horizontal SH.
        radial_eta: F/(A − 2L).
        q_mu: the shear quality factor at each row, infinite for no loss; or None if it is unknown.
        q_kappa: the bulk one, likewise.
        reference_period: the period in s at which the speeds hold, or None if they hold at all periods.
        radius: of the planet, in km.
        half_space: whether the last row's values go on below it.
        guide: the columns' last concrete values, kept so that `dataclasses.replace` may put traced ones in their place.
    """

    depth: np.ndarray
    density: np.ndarray
    vpv: np.ndarray
    vph: np.ndarray
    vsv: np.ndarray
    vsh: np.ndarray
    radial_eta: np.ndarray
    q_mu: np.ndarray | None = None
    q_kappa: np.ndarray | None = None
    reference_period: float | None = None
    radius: float = EARTH_RADIUS
    half_space: bool = False
    guide: dict[str, np.ndarray] = field(default_factory=dict, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        known = self.guide | {name: values for name, values in self.columns().items() if not is_traced(values)}
        fitting = {name: values for name, values in known.items() if np.shape(values) == np.shape(self.depth)}
        object.__setattr__(self, "guide", fitting)

    def __repr__(self) -> str:
        return describe(
            self,
            {
                "depth": "km",
                "density": "g/cm³",
                **dict.fromkeys(_COLUMNS[2:6], "km/s"),
                "radial_eta": "",
                "q_mu": "",
                "q_kappa": "",
                "reference_period": "s",
                "radius": "km",
            },
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the speeds and the density against depth, on `ax` if given."""
        from effective_media.plots.earth import plot_model

        return plot_model(self, ax)

    def columns(self) -> dict[str, np.ndarray]:
        """The depth, the density and the five elastic columns, by name."""
        return {name: getattr(self, name) for name in _COLUMNS}

    def qualities(self) -> dict[str, np.ndarray]:
        """Those of `q_mu` and `q_kappa` that are known."""
        return {name: values for name in ("q_mu", "q_kappa") if (values := getattr(self, name)) is not None}

    def select(self, rows: np.ndarray) -> "EarthModel":
        """The rows of a mask or an index array."""
        changes: dict[str, Any] = {name: values[rows] for name, values in (self.columns() | self.qualities()).items()}
        return replace(self, **changes)

    def at(self, depth: ArrayLike) -> "EarthModel":
        """Linear interpolation in depth, of the columns and of 1/Q. A discontinuity gives its lower side."""
        depth = np.atleast_1d(np.asarray(depth, dtype=float))
        above, share = depth_weights(self.depth, np.minimum(depth, self.depth[-1]) if self.half_space else depth)

        def between(values: np.ndarray) -> np.ndarray:
            return (1 - share) * values[above] + share * values[above + 1]

        changes: dict[str, Any] = {name: between(values) for name, values in self.columns().items()} | {"depth": depth}
        with np.errstate(divide="ignore"):
            return replace(self, **changes, **{name: 1 / between(1 / q) for name, q in self.qualities().items()})  # type: ignore[arg-type]

    def known_density(self) -> np.ndarray:
        """The density, or an error if the model has none."""
        if np.isnan(self.density).any():
            raise ValueError("this needs the Earth model's density, and it has none: add a density column to its file")
        return self.density

    def ratios(self) -> np.ndarray:
        """P and S anisotropy and radial_eta, (rows, 3). They need no density, and are NaN in a fluid."""
        vsv = np.where(self.solid, self.vsv, np.nan)
        return np.stack([self.vph / self.vpv - 1, self.vsh / vsv - 1, self.radial_eta], axis=1) + 0 * vsv[:, None]

    @property
    def solid(self) -> np.ndarray:
        """Which rows carry shear waves."""
        return (self.vsv > 0) & (self.vsh > 0)

    @property
    def anisotropic(self) -> np.ndarray:
        """Which rows are solid, and anisotropic by more than 0.01%, which allows for rounding in files."""
        return np.abs(self.ratios() - [0, 0, 1]).max(axis=1) > 1e-4

    def pressure(self, depth: ArrayLike) -> np.ndarray:
        """The hydrostatic pressure in GPa, for a model of the Earth that starts at its surface."""
        from scipy.integrate import cumulative_trapezoid

        check_range("the model's top depth", self.depth[0], high=5, include_high=True)
        if abs(self.radius - EARTH_RADIUS) > 30:
            raise ValueError(f"the pressure needs the Earth's mass, and this planet has a radius of {self.radius:g} km")
        z = np.linspace(self.depth[0], np.max(depth), 20_000)
        radius, density = 1e3 * (EARTH_RADIUS - z), 1e3 * self.at(z).known_density()
        mass = _EARTH_MASS - cumulative_trapezoid(4 * np.pi * radius**2 * density, 1e3 * z, initial=0)
        pascals = cumulative_trapezoid(density * _G * mass / radius**2, 1e3 * z, initial=0)
        return np.interp(np.asarray(depth), z, pascals) / 1e9

    def tensor(self) -> Hexagonal:
        """The tensor of every row. All must be solid."""
        if not self.solid.all():
            raise ValueError(
                f"the model is fluid at {self.depth[~self.solid][0]:g} km, and has no shear stiffness there"
            )
        A, C, L, N = (self.known_density() * speed**2 for speed in (self.vph, self.vpv, self.vsv, self.vsh))
        return Hexagonal(A, C, self.radial_eta * (A - 2 * L), L, N, self.density)


def depth_weights(rows: np.ndarray, depth: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """For each depth, the row above it and the share of the row below."""
    depth = np.atleast_1d(np.asarray(depth, dtype=float))
    check_range("depth", depth, rows[0] - 1e-9, rows[-1] + 1e-9, include_low=True, include_high=True)
    above = np.clip(np.searchsorted(rows, depth, side="right") - 1, 0, len(rows) - 2)
    thickness = rows[above + 1] - rows[above]
    return above, np.where(thickness > 0, (depth - rows[above]) / np.where(thickness > 0, thickness, 1), 1)
