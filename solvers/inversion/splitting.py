"""Shear-wave splitting as data, by the restricted likelihood of a complex Gaussian field with a constant mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array

import effective_media as em
from effective_media.internal import strength_exponent, unit_positions
from randfield.internal import PARAMETERS, check_range, fresh
from solvers.inversion.data import Data, Expansion, Information, Linearised, Values, linearise, model_of
from solvers.inversion.seismic import host_rock
from solvers.inversion.space import Space

_MOST_EXACT = 1100  # stations in one covariance matrix, whose cost goes as their cube
_BLOCK = 250  # stations in each block of a larger array
_WIDEST = np.cos(np.radians(30))  # from a block's centre, within which one north serves it to a few degrees
_MOST_STATIONS, _FEWEST = 20_000, 12
# The covariance is interpolated linearly in log distance between these, to 1e-5 of the variance.
_DISTANCES = np.append(0, np.geomspace(1e-3, 13_000, 2000))
_NOISE = ("site", "scatter")


class _Layer(eqx.Module):
    """What the covariance depends on besides the four parameters."""

    rock: em.Hexagonal
    thickness: np.ndarray
    footprint: np.ndarray
    n: float = eqx.field(static=True)
    names: tuple[str, ...] = eqx.field(static=True, default=PARAMETERS)

    def covariance(self, values: Values) -> Array:
        medium = em.RandomMedium(self.rock, model_of(values), self.n)
        return em.splitting_covariance(medium, fresh(_DISTANCES), self.thickness, self.footprint)


class Block:
    """Stations that share one covariance matrix and one mean."""

    def __init__(self, table: em.SplittingTable) -> None:
        from scipy.sparse import csr_array

        self.distance, z = table.in_one_frame()
        self.table, self.z = table, np.stack([z.real, z.imag], axis=1)
        position = np.interp(self.distance.ravel(), _DISTANCES, np.arange(_DISTANCES.size))
        below, size = position.astype(np.int32), position.size
        weights = np.stack([1 + below - position, position - below], axis=1).ravel()
        places = np.stack([below, below + 1], axis=1).ravel()
        self.spread = csr_array((weights, places, 2 * np.arange(size + 1, dtype=np.int32)), (size, _DISTANCES.size))

    def noise(self, values: Mapping[str, float]) -> dict[str, np.ndarray]:
        """The two fitted parts of each station's noise variance."""
        return {
            "site": np.full(len(self.z), values["site"] ** 2),
            "scatter": values.get("scatter", 0) ** 2 / self.table.count,
        }

    def matrix(self, curve: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """E[z z̄′] between the stations, noise included."""
        matrix = (self.spread @ curve).reshape(self.distance.shape)
        # The last term covers the error of the interpolation.
        matrix.flat[:: len(matrix) + 1] += sum(self.noise(values).values()) + self.table.variance + 2e-5 * curve[0]
        return matrix

    def factored(
        self, curve: np.ndarray, values: Mapping[str, float]
    ) -> tuple[float, float, np.ndarray, np.ndarray, np.ndarray]:
        """−2 log likelihood and its χ² part; and Cholesky's factor, K⁻¹1 and K⁻¹(z − its best mean)."""
        from scipy.linalg import cho_factor, cho_solve

        factor = cho_factor(self.matrix(curve, values).T, lower=True, overwrite_a=True, check_finite=False)
        solved = cho_solve(factor, np.column_stack([np.ones(len(self.z)), self.z]), check_finite=False)
        ones, alpha = (
            solved[:, 0],
            solved[:, 1:] - np.outer(solved[:, 0], solved[:, 1:].sum(axis=0)) / solved[:, 0].sum(),
        )
        squares = 2 * float(np.sum(self.z * alpha))
        return (
            squares + 4 * np.log(factor[0].diagonal()).sum() + 2 * np.log(ones.sum()),
            squares,
            factor[0],
            ones,
            alpha,
        )

    def expand(self, curve: np.ndarray, slopes: np.ndarray, values: Mapping[str, float], names: Sequence[str]) -> tuple:
        """−2 log likelihood, half its gradient and curvature, and χ².

        The curvature is the average information (Gilmour, Thompson and Cullis 1995), which needs no further n³ steps.
        """
        from scipy.linalg.lapack import dpotri

        cost, squares, factor, ones, alpha = self.factored(curve, values)
        inverse = np.tril(dpotri(factor, lower=True, overwrite_c=True)[0])
        projector = inverse + inverse.T - np.outer(ones, ones / ones.sum())
        projector.flat[:: len(ones) + 1] -= inverse.diagonal()
        traces, moved, noise = (self.spread.T @ projector.ravel()) @ slopes, [], self.noise(values)
        for index, name in enumerate(names):
            if name in _NOISE:
                traces[index] = 2 * projector.diagonal() @ noise[name]
                moved.append(2 * noise[name][:, None] * alpha)
            else:
                moved.append((self.spread @ slopes[:, index]).reshape(projector.shape) @ alpha)
        stacked = np.stack(moved, axis=1)
        projected = (projector @ stacked.reshape(len(ones), -1)).reshape(stacked.shape)
        return (
            cost,
            traces - np.einsum("nic,nc->i", stacked, alpha),
            np.einsum("nic,njc->ij", stacked, projected),
            squares,
        )


def _blocks(table: em.SplittingTable, most: int) -> list[Block]:
    """Halve the array across its longest direction until each part is small enough, in number and in width."""
    up = unit_positions(table.latitude, table.longitude)[0]
    centre = up.mean(axis=0)
    if len(table) <= most and (up @ centre).min() > _WIDEST * np.linalg.norm(centre):
        return [Block(table)] if len(table) > 1 else []  # one station says nothing beyond its mean
    order = np.argsort(up @ np.linalg.svd(up - centre, full_matrices=False)[2][0])
    return [block for half in np.array_split(order, 2) for block in _blocks(table.select(half), most)]


def _km(k: float) -> str:
    return f"{float(f'{1 / k:.3g}'):g}"


class SplittingData(Data):
    """Splitting at an array of stations. How it decorrelates gives k and D, and its size η, once ξ is known.

    The noise at a station has variance site² + scatter²/count, besides any errors in the table. `site` and `scatter`
    are fitted too, in s; where all counts are equal, `site` stands for both. Up to 1,100 stations within 30° of their
    centre are fitted exactly. A larger array is cut into independent blocks, each with its own mean.

    Args:
        table: from `em.read_splitting`, of 12 to 20,000 stations.
        rock: the rock's tensor, with its density. Default: peridotite.
        thickness: of the layer, in km. For flat structures, η comes out about proportional to it.
        footprint: the standard deviation in km of a Gaussian that each station averages over: its Fresnel zone.
        n: the strength exponent.
    """

    table: em.SplittingTable
    layer: _Layer
    blocks: list[Block]
    names: tuple[str, ...] = eqx.field(static=True)
    costly: ClassVar[bool] = True

    @jax.enable_x64(True)
    def __init__(
        self,
        table: em.SplittingTable,
        rock: em.Elastic | None = None,
        thickness: float = 200.0,
        footprint: float = 0.0,
        *,
        n: float = 0,
    ) -> None:
        check_range("thickness", thickness, 0)
        check_range("footprint", footprint, 0, include_low=True)
        if len(table) > _MOST_STATIONS:
            raise ValueError(
                f"there are {len(table):,} stations, and at most {_MOST_STATIONS:,} can be fitted: select a `region`"
            )
        rock = host_rock(rock)
        rock.known_density()
        self.table, self.blocks = table, _blocks(table, _MOST_EXACT if len(table) <= _MOST_EXACT else _BLOCK)
        if (usable := sum(len(block.z) for block in self.blocks)) < _FEWEST:
            raise ValueError(f"there are {usable} stations with a neighbour, and a fit needs at least {_FEWEST}")
        self.layer = _Layer(
            rock, np.array(thickness, dtype=float), np.array(footprint, dtype=float), strength_exponent(n)
        )
        self.names = (*PARAMETERS, *_NOISE[: 1 + bool(np.ptp(table.count))])

    def __repr__(self) -> str:
        return f"SplittingData({len(self.table)} stations, {self._assumptions()})"

    def _assumptions(self) -> str:
        layer, rock = self.layer, " ".join(repr(self.layer.rock).split())
        return f"a layer {layer.thickness:g} km thick, a footprint of {layer.footprint:g} km, and the rock {rock}"

    def check(self, space: Space, others: Sequence[Data]) -> None:
        """Splitting alone cannot tell ξ from η."""
        known = dict(zip(space.names, space.prior_weight > 0, strict=True))
        if not (known.get("xi", True) or known.get("eta", True) or any("xi" in other.names for other in others)):
            raise ValueError(
                "splitting alone cannot tell xi from eta: fix `xi`, give it one of the `priors`, or fit "
                "observations of radial anisotropy with it"
            )

    def plausible(self) -> dict[str, tuple[float, float]]:
        """Lengths from a thirtieth of the array to its width."""
        width = max(block.distance.max() for block in self.blocks)
        return {"k": (1 / width, 30 / width), "eta": (1, 30), "xi": (1, 8)}

    def curve(self, space: Space) -> Linearised:
        """The covariance at the tabulated distances, with its Jacobian."""
        return linearise(_Layer.covariance, self.layer, space)

    def _expanded(self, space: Space) -> Callable[[np.ndarray], tuple]:
        curve, size = self.curve(space), len(space.names)
        own = [index for index, name in enumerate(space.names) if name in self.names]

        def expand(x: np.ndarray) -> tuple:
            (covariance, slopes), values = curve(x), self._values(space, x)
            gradient, curvature, names = np.zeros(size), np.zeros((size, size)), [space.names[index] for index in own]
            try:
                parts = [block.expand(covariance, slopes[:, own], values, names) for block in self.blocks]
            except np.linalg.LinAlgError:
                return np.inf, gradient, curvature, np.inf
            cost, gradient[own], curvature[np.ix_(own, own)], squares = map(sum, zip(*parts, strict=True))
            return cost, gradient, curvature, squares

        return expand

    def _values(self, space: Space, x: np.ndarray) -> dict[str, float]:
        return {name: value for name, value in space.values(x).items() if name in (*self.names, *space.constants)}

    def expansion(self, space: Space) -> Expansion:
        """−2 log likelihood to second order."""
        expand = self._expanded(space)
        return lambda x: expand(x)[:3]

    def deviance(self, space: Space) -> Callable[[np.ndarray], float]:
        """−2 log likelihood alone, at a third of the cost."""
        curve = self.curve(space)

        def cost(x: np.ndarray) -> float:
            covariance, values = curve(x)[0], self._values(space, x)
            try:
                return sum(block.factored(covariance, values)[0] for block in self.blocks)
            except np.linalg.LinAlgError:
                return np.inf

        return cost

    def information(self, space: Space, x: np.ndarray) -> Information:
        """Each station gives two numbers, and each block's mean takes two."""
        _, gradient, curvature, squares = self._expanded(space)(x)
        return Information(gradient, curvature, curvature, squares, sum(block.z.size - 2 for block in self.blocks))

    def variants(self) -> dict[str, Data]:
        """A thicker layer, a wider footprint, and a rock of weaker anisotropy."""
        layer = self.layer
        isotropic = np.asarray(em.isotropic_part(layer.rock).constants)
        weaker = em.Hexagonal.from_constants(
            0.25 * isotropic + 0.75 * np.asarray(layer.rock.constants), layer.rock.density
        )
        layers = {
            f"a layer {1.5 * layer.thickness:g} km thick": replace(layer, thickness=np.array(1.5 * layer.thickness)),
            f"a footprint of {layer.footprint + 25:g} km": replace(layer, footprint=np.array(layer.footprint + 25)),
            "a rock of three quarters the anisotropy": replace(layer, rock=jax.tree.map(np.asarray, weaker)),
        }
        return {name: eqx.tree_at(lambda data: data.layer, self, other) for name, other in layers.items()}

    def remarks(self, values: Mapping[str, float], intervals: Mapping[str, tuple]) -> list[str]:
        """The outer scale, the approximation if there is one, and the assumptions."""
        remarks, (low, high) = [], intervals.get("k", (np.nan, np.nan))
        if low is None:
            remarks.append("the array sees no outer scale" + (f": 1/k > {_km(high)} km" if high else ""))
        elif high is not None and np.isfinite(low):
            remarks.append(f"1/k = {_km(values['k'])} km, from {_km(high)} to {_km(low)} km")
        if len(self.blocks) > 1:
            remarks.append(
                f"the {len(self.table):,} stations are fitted as {len(self.blocks)} independent blocks, each with "
                "its own mean, and with one medium for all; to fit one region exactly, use `region` or `where`"
            )
        return [*remarks, f"the splitting is fitted for {self._assumptions()}"]
