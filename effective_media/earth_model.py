"""One-dimensional Earth models."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from effective_media.tensors import Hexagonal
from randfield.parameters import check_range

EARTH_RADIUS = 6371.0
_EARTH_MASS, _G = 5.972e24, 6.674e-11  # SI


@dataclass(frozen=True)
class EarthModel:
    """Rows from the surface down, in km, g/cm³ and km/s. A repeated depth is a discontinuity; fluids have vsv = 0."""

    depth: np.ndarray
    density: np.ndarray
    vpv: np.ndarray
    vph: np.ndarray
    vsv: np.ndarray
    vsh: np.ndarray
    radial_eta: np.ndarray

    def columns(self) -> dict[str, np.ndarray]:
        """The arrays by name."""
        return {column.name: getattr(self, column.name) for column in fields(self)}

    def select(self, rows: np.ndarray) -> "EarthModel":
        """The rows of a mask or an index array."""
        return EarthModel(**{name: values[rows] for name, values in self.columns().items()})

    def at(self, depth: ArrayLike) -> "EarthModel":
        """Linear interpolation in depth. A discontinuity gives its lower side."""
        above, share = depth_weights(self.depth, depth)
        return EarthModel(**{name: (1 - share) * v[above] + share * v[above + 1] for name, v in self.columns().items()})

    @property
    def solid(self) -> np.ndarray:
        """Which rows carry shear waves."""
        return (self.vsv > 0) & (self.vsh > 0)

    @property
    def anisotropic(self) -> np.ndarray:
        """Which rows are solid, and anisotropic by more than 0.01%, which allows for rounding in files."""
        ratios = [self.vph / self.vpv, self.vsh / np.where(self.solid, self.vsv, 1), self.radial_eta]
        return self.solid & (np.abs(np.array(ratios) - 1).max(axis=0) > 1e-4)

    def pressure(self, depth: ArrayLike) -> np.ndarray:
        """The hydrostatic pressure in GPa, for a model of the Earth that starts at its surface."""
        from scipy.integrate import cumulative_trapezoid

        check_range("the model's top depth", self.depth[0], high=5, include_high=True)
        z = np.linspace(self.depth[0], np.max(depth), 20_000)
        radius, density = 1e3 * (EARTH_RADIUS - z), 1e3 * self.at(z).density
        mass = _EARTH_MASS - cumulative_trapezoid(4 * np.pi * radius**2 * density, 1e3 * z, initial=0)
        pascals = cumulative_trapezoid(density * _G * mass / radius**2, 1e3 * z, initial=0)
        return np.interp(np.asarray(depth), z, pascals) / 1e9

    def tensor(self) -> Hexagonal:
        """The tensor of every row. All must be solid."""
        if not self.solid.all():
            raise ValueError(
                f"the model is fluid at {self.depth[~self.solid][0]:g} km, and has no shear stiffness there"
            )
        A, C, L, N = (self.density * speed**2 for speed in (self.vph, self.vpv, self.vsv, self.vsh))
        return Hexagonal(A, C, self.radial_eta * (A - 2 * L), L, N, self.density)


def depth_weights(rows: np.ndarray, depth: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """For each depth, the row above it and the share of the row below."""
    depth = np.atleast_1d(np.asarray(depth, dtype=float))
    check_range("depth", depth, rows[0] - 1e-9, rows[-1] + 1e-9, include_low=True, include_high=True)
    above = np.clip(np.searchsorted(rows, depth, side="right") - 1, 0, len(rows) - 2)
    thickness = rows[above + 1] - rows[above]
    return above, np.where(thickness > 0, (depth - rows[above]) / np.where(thickness > 0, thickness, 1), 1)


# Dziewonski and Anderson (1981). For each layer: its top, bottom and number of rows, and then a and b in
# a + b·radius/6371 km, for density, vpv, vph, vsv, vsh and radial_eta.
_PREM: list[tuple[float, float, int, list[float], list[float]]] = [
    (0, 15, 2, [2.6, 5.8, 5.8, 3.2, 3.2, 1], [0] * 6),
    (15, 24.4, 2, [2.9, 6.8, 6.8, 3.9, 3.9, 1], [0] * 6),
    (
        24.4,
        220,
        21,
        [2.691, 0.8317, 3.5908, 5.8582, -1.0839, 3.3687],
        [0.6924, 7.218, 4.6172, -1.4678, 5.7176, -2.4778],
    ),
    (220, 400, 2, [7.1089, 20.3926, 20.3926, 8.9496, 8.9496, 1], [-3.8045, -12.2569, -12.2569, -4.4597, -4.4597, 0]),
]


def prem() -> EarthModel:
    """PREM down to 400 km, with upper crust in place of its ocean. It is anisotropic from 24.4 to 220 km."""
    layers = []
    for top, bottom, rows, offsets, slopes in _PREM:
        depth = np.linspace(top, bottom, rows)
        layers.append([depth, *(a + b * (1 - depth / EARTH_RADIUS) for a, b in zip(offsets, slopes, strict=True))])
    return EarthModel(*np.concatenate(layers, axis=1))
