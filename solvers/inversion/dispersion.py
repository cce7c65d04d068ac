"""Love and Rayleigh dispersion as data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np

import effective_media as em
from effective_media.internal import Meshing, Planet, find_modes, strength_exponent
from randfield.internal import check_range
from solvers.inversion.data import Data, Linearised, evaluator
from solvers.inversion.layered_model import LayeredModel, Layering
from solvers.inversion.seismic import Average, check_average, host_rock
from solvers.inversion.space import RANGES, Range, Space

_TIE = 0.01  # how closely ln ξ is held to the layers' mean
_MOHO_STEP = 0.01  # km; the one derivative that is a difference, since it moves the mesh


class DispersionData(Data):
    """Dispersion curves, which give ξ in layers below the Moho, with the speeds and the crust that trade off with it.

    The parameters are `xi_1`, `xi_2` and so on for the layers; `xi`, their geometric mean over the top `thickness`;
    relative changes of the isotropic speeds at nodes in the crust (`crust_1`…, with priors of ±8%) and in the mantle
    (`vs_1`…, ±4%); and the depth `moho` (±half the crust's thickness). Fit it with `fit_dispersion`.

    Args:
        curves: from `em.read_dispersion`.
        reference: the Earth model to start from, which gives the density, Q, ocean and all below. Default: PREM.
        rock: the rock's tensor. Default: peridotite.
        layers: the depth of each layer's base, in km.
        method: the average that gives a layer's anisotropy: born, voigt or self_consistent.
        n: the strength exponent.
        error: the relative error of a velocity that has none.
        thickness: of mantle over which `xi` is the mean, in km: that of any splitting which joins the fit.
        reference_period: as for `em.surface_dispersion`.
    """

    curves: em.DispersionCurves
    layering: Layering
    model: LayeredModel
    meshing: Meshing
    shares: np.ndarray  # of each layer in the mean
    assumed: tuple[str, ...] = eqx.field(static=True)
    names: tuple[str, ...] = eqx.field(static=True)
    costly: ClassVar[bool] = True

    @jax.enable_x64(True)
    def __init__(
        self,
        curves: em.DispersionCurves,
        reference: em.EarthModel | None = None,
        rock: em.Elastic | None = None,
        *,
        layers: Sequence[float] = (100.0, 200.0, 300.0),
        method: Average = "born",
        n: float = 0,
        error: float = 0.005,
        thickness: float = 200.0,
        reference_period: float | None = None,
    ) -> None:
        check_average(method)
        check_range("error", error, 0, 0.5)
        check_range("thickness", thickness, 0)
        unknown = np.isnan(curves.sigma)
        self.curves = replace(curves, sigma=np.where(unknown, error * curves.value, curves.sigma))
        self.layering = layering = Layering(reference or em.prem(whole=True), layers, reference_period)
        self.model = layering.model(host_rock(rock), method, strength_exponent(n))
        shares = np.diff(np.minimum(layering.edges, layering.moho + thickness))
        self.shares, self.names = shares / shares.sum(), ("xi", *self.model.names, *["moho"] * layering.has_crust)
        remarks = [f"the `reference`: {note}" for note in layering.notes]
        self.assumed = (
            *remarks,
            *[f"{unknown.sum()} velocities have no error, so {error:.2%} is assumed"] * bool(unknown.any()),
        )
        self.meshing = Meshing(
            Planet(layering.reference, None),
            curves.period.min(),
            1 + bool(curves.overtone.any()),
            layering.edges.tolist(),
        )

    def __repr__(self) -> str:
        return f"DispersionData({self.curves}, in layers from {' to '.join(f'{z:g}' for z in self.layering.edges)} km)"

    def ranges(self) -> dict[str, Range]:
        """The layers' ξ, the changes in speed and the Moho."""
        # The mean follows the layers, and must never be held by a bound of its own.
        return self.layering.ranges() | {"xi": RANGES["xi"]._replace(bounds=(2e-3, 500))}

    def plausible(self) -> dict[str, tuple[float, float]]:
        """The mean starts where the layers do."""
        return {"xi": (1, 2.5)}

    def check(self, space: Space, others: Sequence[Data]) -> None:
        """There is one Earth model, in which every mode must exist."""
        if any(isinstance(other, DispersionData) for other in others):
            raise ValueError("give all the curves as one data set, with DispersionCurves.join")
        if np.isnan(start := self.velocities(self.model.columns, self.layering.moho)[0]).any():
            name, rows = next(item for item in self.curves.branches().items() if np.isnan(start[item[1]]).any())
            period = self.curves.period[rows][np.isnan(start[rows])][0]
            raise ValueError(f"in the `reference`, {name} does not exist or feels the core at {period:g} s")

    def velocities(
        self, columns: np.ndarray, moho: float, slopes: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each measurement's prediction, its derivatives in the columns if `slopes`, and the mesh's error."""
        curves, size = self.curves, len(self.curves)
        value, kernel, coarseness = np.empty(size), np.zeros((size * slopes, *columns.shape)), np.empty(size)
        for wave in np.unique(curves.wave).tolist():
            rows = curves.wave == wave
            group, mesh = curves.velocity[rows] == "group", self.meshing.mesh(wave, self.layering.moved(moho))
            wanted = ("phase", "group")[: slopes * (1 + group.any())]
            modes, kernels = jax.device_get(
                find_modes(mesh, columns, 2 * np.pi / curves.period[rows], curves.overtone[rows], wanted)
            )
            value[rows] = np.where(modes.found & ~modes.feels_core, np.where(group, modes.group, modes.phase), np.nan)
            coarseness[rows] = modes.mesh_error
            if slopes:
                kernel[rows] = np.where(group[:, None, None], kernels[-1], kernels[0])
        return value, kernel, coarseness

    @jax.enable_x64(True)
    def fitted(self, values: Mapping[str, float]) -> tuple[em.EarthModel, np.ndarray, np.ndarray]:
        """The Earth model at these values, its velocities, and the mesh's error in each."""
        reference, moho = self.layering.reference, values.get("moho", self.layering.moho)
        columns = self._columns()(values)[..., 0]
        changed: dict[str, Any] = dict(
            zip(reference.columns(), [self.layering.moved(moho)(reference.depth), *columns], strict=False)
        )
        value, _, coarseness = self.velocities(columns, moho)
        return replace(reference, **changed), value, coarseness

    def _columns(self) -> Callable[[Mapping[str, float]], np.ndarray]:
        return evaluator(LayeredModel.__call__, self.model, () if "eta" in self.model.names else ("eta",))

    def linearised(self, space: Space) -> Linearised:
        """The residuals, and last the tie between ξ and the layers' mean."""
        evaluate, curves = self._columns(), self.curves
        chain = np.array([[own == free for free in space.names] for own in self.model.names], dtype=float)
        weights = dict(zip(self.model.layers, self.shares / _TIE, strict=True)) | {"xi": -1 / _TIE}

        def linearised(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values = space.values(x)
            both, moho = evaluate(values), values.get("moho", self.layering.moho)
            value, kernel, _ = self.velocities(both[..., 0], moho, slopes=True)
            jacobian = np.tensordot(kernel, both[..., 1:]) @ (chain * space.slopes(x))
            if "moho" in space.names:
                jacobian[:, space.names.index("moho")] = (
                    self.velocities(both[..., 0], moho + _MOHO_STEP)[0] - value
                ) / _MOHO_STEP
            tie = sum(weight * np.log(values[name]) for name, weight in weights.items())
            residuals = np.append((value - curves.value) / curves.sigma, tie)
            return residuals, np.vstack(
                [jacobian / curves.sigma[:, None], [weights.get(name, 0) for name in space.names]]
            )

        return linearised

    def remarks(self, values: Mapping[str, float], intervals: Mapping[str, tuple]) -> list[str]:
        """What one wave alone leaves open, what was assumed, and whether the mesh has served."""
        remarks, (_, _, coarseness) = list(self.assumed), self.fitted(values)
        if len(waves := set(self.curves.wave.tolist())) == 1:
            felt, unseen = ("vsv", "vsh") if "rayleigh" in waves else ("vsh", "vsv")
            remarks.append(
                f"{waves.pop().title()} waves alone measure {felt} and not {unseen}, so radial anisotropy is not "
                "resolved: any limit on xi comes from the priors on the speeds, and from the rock"
            )
        if (rough := coarseness / 10 * self.curves.value > 0.3 * self.curves.sigma).any():
            remarks.append(
                f"the mesh is too coarse for {rough.sum()} of the velocities: use a `reference` nearer the fit"
            )
        return remarks
