"""Fitting any mix of data sets, and saying what they do and do not constrain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from effective_media import ConvergenceError
from randfield.parameters import check_range
from randfield.von_karman import PARAMETERS
from solvers.inversion.data import Data, Information
from solvers.inversion.search import NEAR_BOUND, minimise
from solvers.inversion.space import Interval, Space


@dataclass(frozen=True)
class Solution:
    """The whole optimum, unconstrained directions included, from which predictions and posteriors start."""

    data: tuple[Data, ...]
    space: Space
    x: np.ndarray
    covariance: np.ndarray
    naive_covariance: np.ndarray  # as if all errors were independent

    def values(self) -> dict[str, float]:
        """Every parameter's value at the optimum."""
        with jax.enable_x64(True):
            return {name: float(value) for name, value in self.space(jax.numpy.asarray(self.x)).items()}


@dataclass(frozen=True)
class Fit:
    """The result of a fit. Only what the data constrain is in `parameters`.

    Where they constrain the product ηk but not its factors, as a well log does, that is `eta_k`. The errors of ξ, η,
    k and the variance are relative ones: a 95% interval is value × exp(±1.96 std/value).
    """

    parameters: dict[str, float]
    std: dict[str, float]
    correlation: dict[str, dict[str, float]]
    unconstrained: list[str]
    fixed: dict[str, float]
    at_bound: list[str]
    chi_squared: float
    degrees_of_freedom: int
    poor_fit: bool
    notes: list[str]
    solution: Solution = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """The result as plain data, in the layout of `randfield fit --json`."""
        estimates = {name: {"value": value, "std": self.std[name]} for name, value in self.parameters.items()}
        rest = {name: value for name, value in vars(self).items() if name not in ("parameters", "std", "solution")}
        return {"parameters": estimates, **rest}


def fit(
    *data: Data,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Interval] | None = None,
    priors: Mapping[str, Interval] | None = None,
    starts: int = 4,
    max_steps: int = 100,
) -> Fit:
    """Fit one or more data sets together. The work is done in float64, whatever JAX's setting.

    `bounds` gives (low, high) by name. `priors` gives (mean, standard deviation): normal for D and for parameters
    of your own, and log-normal with that median and relative width for the scales.
    """
    if not data or not all(isinstance(part, Data) for part in data):
        raise ValueError("give one or more data sets: SeismicData, FieldData or Measurements")
    check_range("starts", starts, 1, include_low=True)
    with jax.enable_x64(True):
        space = Space(data, fixed or {}, bounds or {}, priors or {})
        return assess(data, space, np.asarray(minimise(data, space, space.starts(starts), max_steps)), fixed or {})


def _is_poor(part: Information, free: int) -> bool:
    from scipy.stats import chi2

    if part.independent:
        return bool(chi2.sf(part.chi_squared, max(part.size - free, 1)) < 0.01)
    # Neighbouring bins of a periodogram are correlated, and the lowest are far from Gaussian.
    return part.chi_squared / part.size > 1.3 + 8 / np.sqrt(part.size)


def _covariances(space: Space, curvature: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sandwich covariance, the plain one, and which parameters the data leave vague.

    Such a parameter is let range over twice its vague width. It then widens the others' errors, but not without
    limit, as a linear model of an effect that saturates would.
    """
    vague = np.zeros(len(space.names), dtype=bool)
    while True:
        slack = space.prior_weight**2 + np.where(vague & (space.prior_weight == 0), 1 / 4, 1e-6) / space.vague**2
        plain = np.linalg.inv(curvature + np.diag(slack))
        sandwich = plain + plain @ (noise - curvature) @ plain
        # The precision that is not a parameter's own prior, in units of its vague width.
        known = np.where(vague, np.inf, (1 / np.diag(sandwich) - slack) * space.vague**2)
        if known.min() > 1:
            return sandwich, plain, vague
        vague[known.argmin()] = True


def assess(data: tuple[Data, ...], space: Space, x: np.ndarray, fixed: Mapping[str, float]) -> Fit:
    """Errors, flags and remarks at an optimum."""
    parts = [part.information(space, jax.numpy.asarray(x)) for part in data]
    if not all(np.isfinite(part.curvature).all() and np.isfinite(part.chi_squared) for part in parts):
        raise ConvergenceError("the forward model gave no finite value from any start: try another method, n or bounds")
    poor = [_is_poor(part, np.linalg.matrix_rank(part.curvature)) for part in parts]
    # A periodogram has no stated errors to trust, so its misfit widens them.
    scales = [p.chi_squared / p.size if bad and not p.independent else 1 for p, bad in zip(parts, poor, strict=True)]
    curvature = np.sum([part.curvature for part in parts], axis=0)
    noise = np.sum([scale * part.noise for scale, part in zip(scales, parts, strict=True)], axis=0)
    covariance, plain, vague = _covariances(space, curvature, noise)
    edge = np.abs(x - space.bounds).min(axis=0) < NEAR_BOUND * np.ptp(space.bounds, axis=0)
    _check_convergence(space, x, parts, curvature, edge)

    rows: dict[str, np.ndarray] = {
        name: row for name, row, skip in zip(space.names, np.eye(len(x)), vague, strict=True) if not skip
    }
    if {"eta", "k"} <= set(space.names) - set(rows):
        product = np.isin(space.names, ["eta", "k"]) * 1.0
        rows |= {"eta_k": product} if product @ covariance @ product < 0.8 else {}
    errors = {name: float(np.sqrt(row @ covariance @ row)) for name, row in rows.items()}
    scaled = {name: bool(row @ space.logarithmic) for name, row in rows.items()}
    values = {name: float(np.exp(row @ x) if scaled[name] else row @ x) for name, row in rows.items()}
    unconstrained = [name for name in dict.fromkeys((*PARAMETERS, *space.names)) if name not in (*rows, *fixed)]
    at_bound = [name for name, flag in zip(space.names, edge, strict=True) if flag]
    return Fit(
        parameters=values,
        std={name: error * (values[name] if scaled[name] else 1) for name, error in errors.items()},
        correlation={
            a: {b: float(rows[a] @ covariance @ rows[b]) / (errors[a] * errors[b]) for b in rows} for a in rows
        },
        unconstrained=unconstrained,
        fixed=dict(fixed),
        at_bound=at_bound,
        chi_squared=sum(part.chi_squared for part in parts),
        degrees_of_freedom=max(sum(part.size for part in parts) - len(rows), 0),
        poor_fit=any(poor),
        notes=_remarks(space, x, curvature, unconstrained, at_bound, "eta_k" in rows) + _misfit_remarks(parts, poor),
        solution=Solution(data, space, x, covariance, plain),
    )


def _check_convergence(
    space: Space, x: np.ndarray, parts: Sequence[Information], curvature: np.ndarray, edge: np.ndarray
) -> None:
    """Raise if one more Newton step would still lower χ² by much."""
    gradient = np.sum([part.gradient for part in parts], axis=0) + (x - space.prior_mean) * space.prior_weight**2
    inside = np.ix_(~edge, ~edge)
    stiffness = curvature + np.diag(space.prior_weight**2 + 1 / space.vague**2)
    gain = gradient[~edge] @ np.linalg.solve(stiffness[inside], gradient[~edge])
    if gain > 0.05 * max(1, *(part.chi_squared / part.size for part in parts)):
        raise ConvergenceError("the search stopped short of the best fit: raise max_steps or starts, or set bounds")


def _remarks(
    space: Space, x: np.ndarray, curvature: np.ndarray, unconstrained: list[str], at_bound: list[str], product: bool
) -> list[str]:
    felt = {name for name, size in zip(space.names, np.diag(curvature), strict=True) if size > 1e-12}
    notes = []
    if absent := [name for name in unconstrained if name not in felt and name not in at_bound]:
        listed = f"{', '.join(absent[:-1])} or {absent[-1]}" if absent[1:] else absent[0]
        notes.append(f"these data do not depend on {listed}")
    lengths = {"eta", "k"} if {"eta", "k"} <= felt & set(unconstrained) else set()
    if product:
        notes.append("the data constrain the product eta_k, one over the vertical length, but not eta and k apart")
    elif lengths:
        notes.append(
            "the data constrain neither eta, k nor their product: the correlation lengths may exceed their span"
        )
    for i, name in enumerate(space.names):
        if name in lengths:
            continue
        if name in at_bound:
            side = "upper" if x[i] > space.bounds[:, i].mean() else "lower"
            value = np.exp(x[i]) if space.logarithmic[i] else x[i]
            effect = "where the data hardly feel it" if name in unconstrained else "so its error is only a rough guide"
            notes.append(f"{name} ended at its {side} bound, {value:.4g}, {effect}")
        elif name in unconstrained and name in felt:
            rest = "its prior alone sets it" if space.prior_weight[i] else "the other errors allow for that"
            notes.append(f"the data depend on {name} too weakly to constrain it; {rest}")
    return notes


def _misfit_remarks(parts: Sequence[Information], poor: Sequence[bool]) -> list[str]:
    return [
        f"the model does not fit the data: χ² is {part.chi_squared:.4g} for {part.size} values; "
        + ("the errors assume that it does" if part.independent else "the errors are widened to match")
        for part, bad in zip(parts, poor, strict=True)
        if bad
    ]
