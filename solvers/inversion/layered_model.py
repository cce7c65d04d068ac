"""The Earth models that a fit of dispersion may choose: ξ in layers, on a reference with changed speeds and crust."""

from collections.abc import Callable, Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import effective_media as em
from effective_media.internal import model_columns, whole_model
from randfield import VonKarman
from solvers.inversion.data import Values
from solvers.inversion.seismic import Average, averaged
from solvers.inversion.space import RANGES, Range

_MANTLE_SPEED = 4.1  # km/s, of S
_SPREADS = {"crust": 0.08, "vs": 0.04}  # of the priors on the changes in speed
_TAPER = 100.0  # km from the last base to the last node, and three times that on to no change


class LayeredModel(eqx.Module):
    """From the parameters to the columns of a whole Earth model.

    In a layer the three ratios are the random medium's, and the Voigt averages of the speeds are the reference's. All
    speeds are then multiplied by 1 + a change, which is linear between nodes.
    """

    columns: np.ndarray  # (8, rows), of the reference
    layer: np.ndarray  # of each row, or −1
    hats: np.ndarray  # (nodes, rows)
    rock: em.Hexagonal
    method: Average = eqx.field(static=True)
    n: float = eqx.field(static=True)
    layers: tuple[str, ...] = eqx.field(static=True)
    nodes: tuple[str, ...] = eqx.field(static=True)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that the columns depend on."""
        return (*self.layers, *["eta"] * (self.method != "voigt"), *self.nodes)

    def __call__(self, values: Values) -> Array:
        def ratios(xi: Array) -> Array:
            return averaged(
                em.RandomMedium(self.rock, VonKarman(xi=xi, eta=values["eta"], k=1.0, D=3.5), self.n), self.method
            )

        p, s, radial_eta = jax.vmap(ratios)(jnp.stack([values[name] for name in self.layers]))[self.layer].T
        density, vpv, vph, vsv, vsh, _, *losses = self.columns
        vp = jnp.sqrt((vpv**2 + 4 * vph**2) / (1 + 4 * (1 + p) ** 2))
        vs = jnp.sqrt(2 * vsv**2 + vsh**2) / jnp.sqrt(2 + (1 + s) ** 2)
        elastic = jnp.where(
            self.layer[None] >= 0, jnp.stack([vp, vp * (1 + p), vs, vs * (1 + s), radial_eta]), self.columns[1:6]
        )
        scale = 1 + jnp.stack([values[name] for name in self.nodes]) @ self.hats
        return jnp.stack([density, *(elastic[:4] * scale[None]), elastic[4], *losses])


class Layering:
    """The depths of a fit, in the reference model.

    Attributes:
        reference: made whole, with a row at each node and two at each base.
        edges: the Moho, and the base of each layer.
        nodes: the depth of each change in speed, by name.
        notes: what was assumed of the reference.
    """

    def __init__(self, reference: em.EarthModel, bases: Sequence[float], reference_period: float | None) -> None:
        whole, self.notes = whole_model(reference, (), reference_period)
        if not (mantle := (whole.vsv >= _MANTLE_SPEED) & (whole.depth < 150)).any():
            raise ValueError(f"the `reference` has no mantle: its S speed is under {_MANTLE_SPEED} km/s down to 150 km")
        self.floor, self.moho = float(whole.depth[whole.solid][0]), float(whole.depth[mantle][0])
        self.edges = np.array([self.moho, *bases], dtype=float)
        if not (0 < len(bases) <= 8 and np.diff(self.edges).min() >= 15 and self.edges[-1] <= 1000):
            raise ValueError(
                f"`layers` must be 1 to 8 depths down to 1,000 km, each 15 km or more below the last, "
                f"and below the Moho at {self.moho:g} km"
            )
        self.has_crust = self.moho > self.floor + 1
        crust = np.linspace(self.floor, self.moho, 3 * self.has_crust)
        deeper = [*np.union1d(self.edges, (self.edges[1:] + self.edges[:-1]) / 2), self.edges[-1] + _TAPER]
        self.nodes = {
            f"{part}_{i}": float(z)
            for part, depths in (("crust", crust), ("vs", deeper))
            for i, z in enumerate(depths, 1)
        }
        extra = [*np.unique([*self.nodes.values(), deeper[-1] + 3 * _TAPER]), *self.edges]
        self.reference = whole_model(reference, extra, reference_period)[0]

    def model(self, rock: em.Hexagonal, method: Average, n: float) -> LayeredModel:
        """The map from the parameters, for this rock."""
        depth = self.reference.depth
        within = depth + 1e-6 * np.where(np.append(np.diff(depth) == 0, False), -1, 1)  # on its own side of a jump
        layer, hats = np.searchsorted(self.edges, within) - 1, []
        for part, top, bottom in (("crust", self.floor, self.moho), ("vs", self.moho, np.inf)):
            own = [z for name, z in self.nodes.items() if name.startswith(part)]
            ends = [*own, max(self.nodes.values()) + 3 * _TAPER]
            hats += [
                np.interp(depth, ends, unit) * (within > top) * (within < bottom)
                for unit in np.eye(len(own), len(ends))
            ]
        names = tuple(f"xi_{i}" for i in range(1, self.edges.size))
        return LayeredModel(
            model_columns(self.reference),
            np.where(layer < len(names), layer, -1),
            np.array(hats),
            rock,
            method,
            n,
            names,
            tuple(self.nodes),
        )

    def ranges(self) -> dict[str, Range]:
        """The bounds and priors of the layers' ξ, the changes in speed and the depth of the Moho."""
        ranges = {f"xi_{i}": RANGES["xi"]._replace(plausible=(1, 2.5)) for i in range(1, self.edges.size)}
        for name in self.nodes:
            spread = _SPREADS[name.partition("_")[0]]
            ranges[name] = Range(
                False, (-0.7, 0.7), (-6 * spread, 6 * spread), (-spread, spread), 2 * spread, (0, spread)
            )
        if self.has_crust:
            thickness = self.moho - self.floor
            allowed = (self.floor + 0.25 * thickness, min(self.floor + 4 * thickness, self.edges[1] - 10))
            usual = (self.moho - thickness / 10, self.moho + thickness / 10)
            ranges["moho"] = Range(False, allowed, allowed, usual, thickness, (self.moho, thickness / 2))
        return ranges

    def moved(self, moho: float) -> Callable[[np.ndarray], np.ndarray]:
        """The map of depths that stretches the crust and the first layer, to put the Moho here."""
        return lambda depth: depth + np.interp(depth, [self.floor, self.moho, self.edges[1]], [0, moho - self.moho, 0])
