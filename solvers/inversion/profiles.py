"""ξ against depth, from a 1-D Earth model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import effective_media as em
from effective_media import Elastic
from effective_media.internal import RATIOS
from randfield.internal import PARAMETERS, check_range, tabulate
from solvers.inversion.core import Progress, solve
from solvers.inversion.intervals import Z_95
from solvers.inversion.result import Fit
from solvers.inversion.seismic import Average, SeismicData
from solvers.inversion.space import Interval, Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ASSUMED_ERRORS = {"p_anisotropy": 0.01, "s_anisotropy": 0.005, "radial_eta": 0.03}


@dataclass(frozen=True, repr=False)
class Profile:
    """The result of `fit_earth_model`.

    Attributes:
        model: the Earth model.
        fits: one for each of its rows, or None where it is fluid or isotropic.
        mean: the fit of the ratios averaged over the anisotropic depths, or None if there are none.
        errors: of each ratio, as they were assumed.
        rock: the rock whose fabric was fitted.
        n: its strength exponent.
        fixed: the values that were held.
    """

    model: em.EarthModel
    fits: list[Fit | None]
    mean: Fit | None
    errors: dict[str, float]
    rock: em.Hexagonal = field(default_factory=em.material)
    n: float = 0
    fixed: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        layer = [row for row in self.rows() if row["state"] == "anisotropic"]
        names = ("depth", "xi", "xi_low", "xi_high", "chi_squared")
        cells = (
            ["-" if row[name] is None else f"{row[name]:.4g}" for name in names]
            for row in layer[:: 1 + len(layer) // 12]
        )
        table = [tabulate(["depth (km)", "xi", "95% from", "to", "χ²"], cells)] * bool(layer)
        return "\n".join(["Profile:", *table, *(f"- {note}" for note in self.summary()["notes"])])

    def plot(self) -> "Figure":
        """Draw the three ratios, observed and fitted, and ξ against depth."""
        from solvers.plots.fits import plot_profile

        return plot_profile(self)

    @property
    def xi(self) -> np.ndarray:
        """The best ξ at each row, which is 1 where the model is isotropic."""
        return np.array([fit.solution.values()["xi"] if fit else 1.0 for fit in self.fits])

    @property
    def held(self) -> dict[str, float]:
        """Those of η, k and D that the fit fixed or used."""
        felt = self.mean and "eta" in self.mean.solution.data[0].names
        used = {"eta": self.mean.solution.values()["eta"]} if self.mean and felt else {}
        return {name: value for name, value in (used | self.fixed).items() if name != "xi"}

    def ratios(self) -> tuple[np.ndarray, np.ndarray]:
        """The model's three ratios at its anisotropic rows, and the fit's: each (rows, 3)."""
        fits = [fit for fit in self.fits if fit]
        observed, fitted = zip(*(fit.solution.data[0].compared(fit.solution) for fit in fits), strict=True)  # type: ignore[attr-defined]
        return np.array(observed), np.array(fitted)

    def misfits(self) -> list[str]:
        """Where fabric of this rock does not explain the model, in words. The depth average can hide both kinds."""
        if not self.mean:
            return []
        depth, remarks = self.model.depth[self.model.anisotropic], []
        if (poor := depth[[fit.poor_fit for fit in self.fits if fit]]).size:
            remarks.append(
                f"the fabric does not fit {poor.size} of {depth.size} rows, from {poor[0]:g} to {poor[-1]:g} km"
            )
        if np.ptp(depth) > 0:
            for name, *curves in zip(RATIOS, *(ratios.T for ratios in self.ratios()), strict=True):
                seen, fitted = (np.polyfit(depth, curve, 1)[0] * np.ptp(depth) for curve in curves)
                if seen * fitted < 0 and abs(seen - fitted) > Z_95 * self.errors[name]:
                    remarks.append(
                        f"the fabric does not fit the trend of {name}: from {depth[0]:g} to {depth[-1]:g} km it "
                        f"changes by {seen:+.2g} in the model, and by {fitted:+.2g} in the fit"
                    )
        return remarks

    @property
    def poor_fit(self) -> bool:
        """Whether the depth average, any row, or the trend of any ratio is not fitted."""
        return bool(self.mean and (self.mean.poor_fit or self.misfits()))

    def rows(self) -> list[dict[str, Any]]:
        """Each row of the model with its estimates, which are None where there are none."""
        rows, columns = [], self.model.columns()
        for index, fit in enumerate(self.fits):
            row: dict[str, Any] = {name: float(column[index]) for name, column in columns.items()}
            row["state"] = "anisotropic" if fit else "isotropic" if self.model.solid[index] else "fluid"
            for name in ("xi", "eta"):
                row |= {name: fit and (fit.parameters | fit.fixed).get(name), f"{name}_std": fit and fit.std.get(name)}
            if fit and "xi" in fit.at_bound:
                row["xi"] = fit.solution.values()["xi"]
            row["xi_low"], row["xi_high"] = fit.intervals.get("xi", (None, None)) if fit else (None, None)
            flags = fit and [f"{name} at bound" for name in fit.at_bound if row.get(name)] + ["poor fit"] * fit.poor_fit
            rows.append(row | {"chi_squared": fit and fit.chi_squared, "flags": ", ".join(flags or [])})
        return rows

    def summary(self) -> dict[str, Any]:
        """The result as plain data, in the layout of `randfield fit --json`."""
        summary: dict[str, Any] = {
            "parameters": {},
            "unconstrained": [name for name in PARAMETERS if name not in self.fixed],
            "fixed": self.fixed,
            "intervals": {},
        }
        notes = ["this model is isotropic at every depth, so it shows no fabric to fit"]
        if self.mean:
            summary, depths = (
                self.mean.summary() | {"poor_fit": self.poor_fit},
                self.model.depth[self.model.anisotropic],
            )
            assumed = ", ".join(f"{name} ± {sigma:g}" for name, sigma in self.errors.items())
            notes = [
                *self.misfits(),
                f"the model is anisotropic from {depths[0]:g} to {depths[-1]:g} km, and isotropic elsewhere",
                f"an Earth model carries no errors; these were assumed (`errors`): {assumed}",
                "the estimates and χ² are for the anisotropy averaged over those depths",
                *summary["notes"],
            ]
        return summary | {
            "notes": notes,
            "assumed_errors": self.errors,
            "profile": self.rows(),
            "half_space": self.model.half_space,
        }


@jax.enable_x64(True)
def fit_earth_model(
    model: em.EarthModel,
    rock: Elastic | None = None,
    *,
    errors: Mapping[str, float] | None = None,
    method: Average = "born",
    n: float = 0,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Interval] | None = None,
    priors: Mapping[str, Interval] | None = None,
    starts: int = 4,
    progress: Progress | None = None,
) -> Profile:
    """Fit the P and S anisotropy and radial_eta at every anisotropic depth.

    Earth models carry no errors, so `ASSUMED_ERRORS` stand in unless `errors` gives others. Where η is not resolved,
    ξ is that for η = 1 (or the nearest bound, or its prior), and its error and interval still allow for other values.

    Args:
        model: the Earth model.
        rock: the rock's tensor. Default: peridotite.
        errors: standard errors of p_anisotropy, s_anisotropy and radial_eta, by name.
        method: the average that predicts the ratios: born, voigt or self_consistent.
        n: the strength exponent: the stiffness scales as |s|ⁿ.
        fixed: values to hold, by name.
        bounds: (low, high), by name.
        priors: (mean, standard deviation), by name.
        starts: how many points to search from.
        progress: called with the number done and the total.
    """
    errors = ASSUMED_ERRORS | dict(errors or {})
    check_range("errors", list(errors.values()), 0)
    check_range("starts", starts, 1, include_low=True)
    fixed, bounds, priors = dict(fixed or {}), dict(bounds or {}), dict(priors or {})
    design = SeismicData([em.Observation(name, 0.0, sigma) for name, sigma in errors.items()], rock, method=method, n=n)
    fits: list[Fit | None] = [None] * len(model.depth)
    if not model.anisotropic.any():
        return Profile(model, fits, None, errors, design.rock, n, fixed)
    ratios = model.ratios()[model.anisotropic]
    thickness = np.gradient(model.depth)[model.anisotropic] + 1e-9
    ratios = np.vstack([ratios, np.average(ratios, axis=0, weights=thickness)])
    space, held_space = Space([design], fixed, bounds, priors), None
    # Left to wander, an unresolved η would jump between its bounds from one depth to the next, and ξ with it.
    eta = float(np.clip(1, *bounds.get("eta", (1, 1))))
    if {"xi", "eta"} <= set(space.names) and "eta" not in priors:
        own = ({name: entry for name, entry in given.items() if name == "xi"} for given in (bounds, priors))
        held_space = Space([design], fixed | {"eta": eta}, *own)
    found = []
    for row in ratios:
        data = (design.with_values(row),)
        found.append(solve(data, space, fixed, starts))
        if held_space and not _resolves_eta(found[-1], eta):
            held = solve(data, held_space, fixed | {"eta": eta}, starts, profiled=False)
            found[-1] = _widened(held, found[-1], eta)
        if progress:
            progress(len(found), len(ratios))
    for index, one in zip(np.flatnonzero(model.anisotropic), found[:-1], strict=True):
        fits[index] = one
    return Profile(model, fits, found[-1], errors, design.rock, n, fixed)


def _resolves_eta(fit: Fit, usual: float) -> bool:
    """Whether η has both limits, or one that excludes the usual value."""
    low, high = fit.intervals["eta"]
    return None not in (low, high) or not (low or 0) <= usual <= (high or np.inf)


def _widened(held: Fit, free: Fit, eta: float) -> Fit:
    """The fit with η held, whose error and interval of ξ are those of the fit with η free."""
    estimate, std, notes = {}, {}, [note for note in held.notes if "constrain it" not in note]
    if "xi" in free.parameters:
        estimate = {"xi": held.solution.values()["xi"]}
        shift = estimate["xi"] - free.parameters["xi"]
        std = {"xi": float(np.hypot(max(held.std.get("xi", 0), free.std["xi"]), shift))}
        notes += [note for note in free.notes if "limit, xi" in note]
    return replace(
        held,
        parameters=estimate,
        std=std,
        correlation={name: {name: 1.0} for name in estimate},
        fixed=free.fixed,
        unconstrained=["eta", *(name for name in free.unconstrained if name != "eta")],
        notes=[*notes, f"eta is not resolved, so xi is given for eta = {eta:g}; its interval allows for other values"],
        intervals=free.intervals,
        stand_ins=held.stand_ins | ({} if eta == 1 else {"eta": eta}),
    )
