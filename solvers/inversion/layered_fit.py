"""ξ against depth, straight from dispersion curves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import effective_media as em
from solvers.inversion.core import Progress, fit
from solvers.inversion.data import Data
from solvers.inversion.dispersion import DispersionData
from solvers.inversion.result import Fit
from solvers.inversion.space import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MOST_STRAIN = 3.3  # chance puts one of a dozen parameters so far from its prior once in a hundred fits


@dataclass(frozen=True, repr=False)
class LayeredFit:
    """The result of `fit_dispersion`. `simulate_earth` takes it.

    Attributes:
        fit: every parameter, with its interval, and the notes.
        data: the dispersion that was fitted.
        model: the fitted Earth model.
        predicted: its velocity for each measurement, in km/s.
    """

    fit: Fit
    data: DispersionData
    model: em.EarthModel
    predicted: np.ndarray

    def __repr__(self) -> str:
        layers = (f"xi_{i}: {row['top']:.4g} to {row['base']:.4g} km" for i, row in enumerate(self.layers(), 1))
        return f"{self.fit!r}\n  - the layers are {', '.join(layers)}"

    def plot(self) -> "Figure | Axes":
        """Draw the curves, ξ and the shear speeds against depth, and any other data."""
        return self.fit.plot()

    @property
    def rock(self) -> em.Hexagonal:
        """The rock whose fabric was fitted."""
        return self.data.model.rock

    @property
    def n(self) -> float:
        """Its strength exponent."""
        return self.data.model.n

    @property
    def held(self) -> dict[str, float]:
        """Those of η, k and D that the fit fixed or found."""
        known = self.fit.stand_ins | self.fit.parameters | self.fit.fixed
        return {name: known[name] for name in ("eta", "k", "D") if name in known}

    @property
    def xi(self) -> np.ndarray:
        """ξ at each row of the model: 1 outside the layers, and NaN in one that the data do not constrain."""
        return np.array([*(row["xi"] for row in self.layers()), 1], dtype=float)[self.data.model.layer]

    def resolution(self) -> dict[str, float]:
        """The diagonal of the resolution matrix: 1 where the data alone set a parameter, and 0 where its prior does.

        A parameter without a prior is measured against one of a factor e.
        """
        space, x = self.fit.solution.space, self.fit.solution.x
        with jax.enable_x64(True):
            curvature = sum(part.information(space, x).curvature for part in self.fit.solution.data)
        slack = np.where(space.prior_weight > 0, space.prior_weight, 1 / space.vague) ** 2
        slack[[name == "xi" for name in space.names]] = 1e-9  # it only follows the layers
        return dict(
            zip(space.names, np.linalg.solve(curvature + np.diag(slack), curvature).diagonal().tolist(), strict=True)
        )

    def layers(self) -> list[dict[str, Any]]:
        """Each layer's top and base in km, its ξ with the 95% interval, and its S anisotropy."""
        known, anisotropy, rows = self.fit.parameters | self.fit.fixed, self.model.ratios()[:, 1], []
        for index, name in enumerate(self.data.model.layers):
            own, (low, high) = (
                np.flatnonzero(self.data.model.layer == index),
                self.fit.intervals.get(name, (None, None)),
            )
            top, base = self.model.depth[own[[0, -1]]].tolist()
            rows.append({"top": top, "base": base, "xi": known.get(name), "xi_low": low, "xi_high": high})
            rows[-1]["s_anisotropy"] = float(anisotropy[own[0]]) if name in known else None
        return rows

    def rows(self) -> list[dict[str, Any]]:
        """Each row of the model with its ξ, in the layout of `Profile.rows`."""
        columns = self.model.columns() | {"xi": self.xi}
        states = np.where(self.data.model.layer >= 0, "anisotropic", np.where(self.model.solid, "reference", "fluid"))
        return [
            {name: float(column[i]) for name, column in columns.items()} | {"state": str(state)}
            for i, state in enumerate(states)
        ]

    def summary(self) -> dict[str, Any]:
        """The result as plain data, in the layout of `randfield fit --json`."""
        layering, curves = self.data.layering, vars(self.data.curves) | {"predicted": self.predicted}
        moved = layering.moved(self.fit.solution.values().get("moho", layering.moho))
        return self.fit.summary() | {
            "layers": self.layers(),
            "nodes": {name: float(moved(np.array(depth))) for name, depth in layering.nodes.items()},
            "resolution": self.resolution(),
            "curves": {name: column.tolist() for name, column in curves.items()},
            "reference_period": self.model.reference_period,
            "profile": self.rows(),
        }


def fit_dispersion(
    data: DispersionData,
    *others: Data,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Interval] | None = None,
    priors: Mapping[str, Interval] | None = None,
    starts: int = 4,
    progress: Progress | None = None,
) -> LayeredFit:
    """Fit ξ in layers, the isotropic speeds and the crust to dispersion curves.

    The curves hardly feel η, so it is held at 1 unless other data, bounds or a prior bear on it.

    Args:
        data: the curves, with the reference model and the layers.
        *others: further data, such as splitting, which feel the mean `xi`.
        fixed: values to hold, by name.
        bounds: (low, high), by name.
        priors: (mean, standard deviation), by name.
        starts: how many points to search from.
        progress: called with the number done and the total.
    """
    fixed, told = (
        dict(fixed or {}),
        {*(fixed or {}), *(bounds or {}), *(priors or {}), *(name for part in others for name in part.names)},
    )
    if held := "eta" in data.names and "eta" not in told:
        fixed["eta"] = 1.0
    result = fit(data, *others, fixed=fixed, bounds=bounds, priors=priors, starts=starts, progress=progress)
    result.notes.extend(["the curves hardly feel eta, so xi is given for eta = 1: set another with `eta`"] * held)
    space = result.solution.space
    # The curves can be met by an absurd crust or mantle, and χ² alone would not show it.
    strains = zip(space.names, np.abs(space.prior_residuals(result.solution.x)).tolist(), strict=True)  # type: ignore[arg-type]
    if far := [f"{name} ({strain:.1f})" for name, strain in strains if strain > _MOST_STRAIN]:
        result.notes.append(
            f"the fit is many standard deviations from the prior of {', '.join(far)}, so xi is unreliable: "
            "use a `reference` nearer the truth, with its sediments and any anisotropy of its crust"
        )
        result = replace(result, poor_fit=True)
    return LayeredFit(result, data, *data.fitted(result.solution.values())[:2])
