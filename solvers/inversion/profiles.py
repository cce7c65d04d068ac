"""ξ against depth, from a 1-D Earth model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import equinox as eqx
import jax
import numpy as np

import effective_media as em
from effective_media.formats.observations import RATIOS
from effective_media.tensors import Elastic
from solvers.inversion.core import Fit, assess
from solvers.inversion.search import minimise
from solvers.inversion.seismic import Average, SeismicData
from solvers.inversion.space import Interval, Space

ASSUMED_ERRORS = {"p_anisotropy": 0.01, "s_anisotropy": 0.005, "radial_eta": 0.03}


@dataclass(frozen=True)
class Profile:
    """The result of `fit_earth_model`."""

    model: em.EarthModel
    fits: list[Fit | None]  # for each row of the model; None where it is fluid or isotropic
    mean: Fit | None  # of the ratios averaged over the anisotropic depths
    errors: dict[str, float]  # that were assumed

    def rows(self) -> list[dict[str, Any]]:
        """Each row of the model with its estimates, which are None where there are none."""
        rows = []
        for index, fit in enumerate(self.fits):
            row: dict[str, Any] = {name: float(column[index]) for name, column in self.model.columns().items()}
            row["state"] = "anisotropic" if fit else "isotropic" if self.model.solid[index] else "fluid"
            for name in ("xi", "eta"):
                row |= {name: fit and (fit.parameters | fit.fixed).get(name), f"{name}_std": fit and fit.std.get(name)}
            if fit and "xi" in fit.at_bound:
                row["xi"] = fit.solution.values()["xi"]
            flags = fit and [f"{name} at bound" for name in fit.at_bound if row.get(name)] + ["poor fit"] * fit.poor_fit
            rows.append(row | {"chi_squared": fit and fit.chi_squared, "flags": ", ".join(flags or [])})
        return rows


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
) -> Profile:
    """Fit the P and S anisotropy and radial_eta at every anisotropic depth.

    Earth models carry no errors, so `ASSUMED_ERRORS` stand in unless `errors` gives others. Where η is not resolved,
    ξ is that for η = 1 (or the nearest bound, or its prior), and its error still allows for other values.
    """
    errors = ASSUMED_ERRORS | dict(errors or {})
    design = SeismicData([em.Observation(name, 0.0, sigma) for name, sigma in errors.items()], rock, method=method, n=n)
    fits: list[Fit | None] = [None] * len(model.depth)
    if not model.anisotropic.any():
        return Profile(model, fits, None, errors)
    tensor = model.select(model.anisotropic).tensor()
    ratios = np.stack([getattr(tensor, name) for name in RATIOS], axis=1)
    thickness = np.gradient(model.depth)[model.anisotropic] + 1e-9
    ratios = np.vstack([ratios, np.average(ratios, axis=0, weights=thickness)])

    def fit_all(fixed: Mapping[str, float], bounds: Mapping[str, Interval]) -> list[Fit]:
        space = Space([design], fixed, bounds, priors or {})
        optima = np.asarray(_minimise_each(design, ratios, space, space.starts(starts)))
        return [assess((design.with_values(row),), space, x, fixed) for row, x in zip(ratios, optima, strict=True)]

    found = fit_all(fixed or {}, bounds or {})
    if method != "voigt" and not {"xi", "eta"} & set(fixed or {}) and "eta" not in (priors or {}):
        # Left to wander, an unresolved η would jump between its bounds from one depth to the next, and ξ with it.
        eta = float(np.clip(1, *(bounds or {}).get("eta", (1, 1))))
        held = fit_all({**(fixed or {}), "eta": eta}, {name: b for name, b in (bounds or {}).items() if name != "eta"})
        found = [
            free if "eta" in free.parameters else _widened(one, free, eta)
            for free, one in zip(found, held, strict=True)
        ]
    for index, one in zip(np.flatnonzero(model.anisotropic), found[:-1], strict=True):
        fits[index] = one
    return Profile(model, fits, found[-1], errors)


@eqx.filter_jit
def _minimise_each(design: SeismicData, ratios: Any, space: Space, starts: Any) -> jax.Array:
    def one(row: jax.Array) -> jax.Array:
        return minimise((eqx.tree_at(lambda data: data.value, design, row),), space, starts, 100)

    return jax.vmap(one)(ratios)


def _widened(held: Fit, free: Fit, eta: float) -> Fit:
    """The fit with η held, whose error in ξ covers the fit with η free."""
    std = dict(held.std)
    if "xi" in held.parameters and "xi" in free.parameters:
        shift = held.parameters["xi"] - free.parameters["xi"]
        std["xi"] = float(np.hypot(max(std["xi"], free.std["xi"]), shift))
    fixed = {name: value for name, value in held.fixed.items() if name != "eta"}
    notes = [*held.notes, f"eta is not resolved, so xi is given for eta = {eta:g}; its error allows for other values"]
    return replace(held, std=std, fixed=fixed, unconstrained=["eta", *held.unconstrained], notes=notes)
