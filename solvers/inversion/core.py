"""Fitting any mix of data sets, and saying what they do and do not constrain."""

from collections.abc import Callable, Mapping, Sequence

import jax
import numpy as np

from effective_media import ConvergenceError
from randfield.internal import DEFAULTS, PARAMETERS, check_range
from solvers.inversion.data import POOR_FIT, Data, Information
from solvers.inversion.intervals import Z_95, BetterFitError, Limits, Profiler
from solvers.inversion.result import Fit, Solution
from solvers.inversion.search import NEAR_BOUND, ROUGH, Objective, Point, descend, minimise, one_thread
from solvers.inversion.space import Interval, Space

Progress = Callable[[int, int], None]


def fit(
    *data: Data,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Interval] | None = None,
    priors: Mapping[str, Interval] | None = None,
    starts: int = 4,
    max_steps: int = 100,
    progress: Progress | None = None,
) -> Fit:
    """Fit one or more data sets together. The work is done in float64, whatever JAX's setting.

    `bounds` gives (low, high) by name. `priors` gives (mean, standard deviation): normal for D and for parameters
    of your own, and log-normal with that median and relative width for the scales.

    Args:
        *data: one or more data sets.
        fixed: values to hold, by name.
        bounds: (low, high), by name.
        priors: (mean, standard deviation), by name.
        starts: how many points to search from.
        max_steps: the most iterations to try.
        progress: called with the number done and the total.
    """
    if not data or not all(isinstance(part, Data) for part in data):
        raise ValueError("give one or more data sets, such as SeismicData, FieldData or Measurements")
    check_range("starts", starts, 1, include_low=True)
    with jax.enable_x64(True), one_thread(data):
        space = Space(data, fixed or {}, bounds or {}, priors or {})
        return solve(data, space, fixed or {}, starts, max_steps, progress)


def solve(
    data: tuple[Data, ...],
    space: Space,
    fixed: Mapping[str, float],
    starts: int,
    max_steps: int = 100,
    progress: Progress | None = None,
    *,
    profiled: bool = True,
) -> Fit:
    """Search, and assess the best point. If the intervals lead to a better one, go on from there."""
    for part in data:
        part.check(space, [other for other in data if other is not part])
    objective = Objective(data, space)
    minima = minimise(objective, space.starts(starts), max_steps)
    while True:
        try:
            return _assess(data, objective, minima, fixed, progress, profiled)
        except BetterFitError as better:
            minima = [descend(objective, better.point, objective.tolerance, max_steps), *minima]


def _is_poor(part: Information, free: int) -> bool:
    from scipy.special import chdtrc

    # A periodogram's variances are themselves a model, good to some percent, which thousands of bins would expose.
    if not part.independent and part.chi_squared < 1.1 * part.size:
        return False
    return bool(chdtrc(max(part.size - free, 1) / part.redundancy, part.chi_squared / part.redundancy) < POOR_FIT)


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


def _assess(
    data: tuple[Data, ...],
    objective: Objective,
    minima: list[Point],
    fixed: Mapping[str, float],
    progress: Progress | None,
    profiled: bool,
) -> Fit:
    """Errors, intervals, flags and remarks at the first of the minima."""
    space, x = objective.space, minima[0].x
    if not np.isfinite(minima[0].cost):
        raise ConvergenceError("the forward model gave no finite value from any start: try another method, n or bounds")
    parts = [part.information(space, x) for part in data]
    poor = [_is_poor(part, np.linalg.matrix_rank(part.curvature)) for part in parts]
    # A periodogram has no stated errors to trust, so its misfit widens them.
    scales = [p.chi_squared / p.size if bad and not p.independent else 1 for p, bad in zip(parts, poor, strict=True)]
    curvature = np.sum([part.curvature for part in parts], axis=0)
    noise = np.sum([scale * part.noise for scale, part in zip(scales, parts, strict=True)], axis=0)
    covariance, plain, vague = _covariances(space, curvature, noise)
    edge = np.abs(x - space.bounds).min(axis=0) < NEAR_BOUND * np.ptp(space.bounds, axis=0)
    _check_convergence(space, x, parts, curvature, edge)

    rows = dict(zip(space.names, np.eye(len(x)), strict=True))
    sharp = {name for name, flag in zip(space.names, vague, strict=True) if not flag}
    if {"eta", "k"} <= set(space.names) - sharp:
        rows["eta_k"] = rows["eta"] + rows["k"]
        # Each vague factor alone has a variance of 4, so a fifth of that is the data's doing.
        sharp |= {"eta_k"} if rows["eta_k"] @ covariance @ rows["eta_k"] < 0.8 else set()
    errors = {name: float(np.sqrt(row @ covariance @ row)) for name, row in rows.items()}
    inflation = {name: errors[name] ** 2 / (row @ plain @ row) for name, row in rows.items()}
    decode: dict[str, Callable] = {name: np.exp if row @ space.logarithmic else float for name, row in rows.items()}
    profiler, intervals = Profiler(objective, minima, bool(vague.any())), dict[str, Limits]()
    for done, (name, row) in enumerate(rows.items() if profiled else (), 1):
        low, high = (
            t if t is None else float(decode[name](t)) for t in profiler.limits(row, errors[name], inflation[name])
        )
        intervals[name] = low, high
        if progress:
            progress(done, len(rows))
    # A limit that a prior alone sets is not the data's.
    limited = {n for n, ends in intervals.items() if ends != (None, None) and not rows[n] @ space.prior_weight}
    rows = {name: row for name, row in rows.items() if name in sharp | limited}
    if "eta_k" not in sharp and {"eta", "k"} & limited:
        rows.pop("eta_k", None)
    intervals = {name: ends for name, ends in intervals.items() if name in (*rows, *space.names)}
    values = {name: float(decode[name](row @ x)) for name, row in rows.items()}
    unconstrained = [name for name in dict.fromkeys((*PARAMETERS, *space.names)) if name not in (*rows, *fixed)]
    at_bound = [name for name, flag in zip(space.names, edge, strict=True) if flag]
    notes = _remarks(space, x, curvature, unconstrained, at_bound, "eta_k" in rows)
    notes += _limit_remarks({name: intervals[name] for name in rows if name in intervals})
    notes += _ridge_remarks(space, profiler, covariance, [name for name in PARAMETERS if name in rows])
    notes += _misfit_remarks(parts, poor) + [
        remark for part in data for remark in part.remarks(space.values(x), intervals)
    ]
    sensitivity = _sensitivity(data, space, x, [name for name in PARAMETERS if name in values])
    for assumption, moved in sensitivity.items():
        notes.append(f"with {assumption}, the best fit has " + ", ".join(f"{n} = {v:.3g}" for n, v in moved.items()))
    return Fit(
        parameters=values,
        std={name: errors[name] * (values[name] if row @ space.logarithmic else 1) for name, row in rows.items()},
        correlation={
            a: {b: float(rows[a] @ covariance @ rows[b]) / (errors[a] * errors[b]) for b in rows} for a in rows
        },
        unconstrained=unconstrained,
        fixed=dict(fixed),
        at_bound=at_bound,
        chi_squared=sum(part.chi_squared for part in parts),
        degrees_of_freedom=max(sum(part.size for part in parts) - len(rows), 0),
        poor_fit=any(poor),
        notes=notes,
        solution=Solution(data, space, x, covariance, plain),
        intervals=intervals,
        sensitivity=sensitivity,
        stand_ins=_stand_ins(objective, minima[0], unconstrained, values, max(inflation.values())),
    )


def _ridge_remarks(space: Space, profiler: Profiler, covariance: np.ndarray, names: list[str]) -> list[str]:
    """Two distant points that both fit, where parameters trade off far beyond what the curvature allows."""
    index = [space.names.index(name) for name in names]
    std = np.sqrt(covariance.diagonal()[index])
    correlation = np.abs(covariance[np.ix_(index, index)] / np.outer(std, std)) - np.eye(len(index))
    if len(names) < 2 or correlation.max() < 0.9:
        return []
    ends = profiler.farthest(np.eye(len(covariance))[index[correlation.sum(axis=0).argmax()]])
    if np.abs((np.array(ends) - profiler.best.x)[:, index] / std).max() < 3:
        return []
    one, other = (", ".join(f"{space.values(end)[name]:.3g}" for name in names) for end in ends)
    return [f"the likelihood is a curved ridge: ({', '.join(names)}) = ({one}) and ({other}) both fit within 95%"]


def _sensitivity(data: tuple[Data, ...], space: Space, x: np.ndarray, names: list[str]) -> dict[str, dict[str, float]]:
    """Where the best fit moves under each data set's other assumptions."""
    moved = {}
    for part in data if names else ():
        for assumption, variant in part.variants().items():
            objective = Objective([variant if other is part else other for other in data], space)
            values = space.values(descend(objective, objective(x), 10 * ROUGH).x)
            moved[assumption] = {name: values[name] for name in names}
    return moved


def _stand_ins(
    objective: Objective, best: Point, unconstrained: list[str], estimates: dict[str, float], inflation: float
) -> dict[str, float]:
    """The best values of the unconstrained parameters, if their defaults, beside the estimates, do not fit."""
    space = objective.space
    defaults = {name: DEFAULTS[name] for name in unconstrained if name in DEFAULTS and name in space.names}
    if "eta_k" in estimates and "k" in defaults:
        defaults["k"] = estimates["eta_k"] / DEFAULTS["eta"]
    x = space.with_values(best.x, defaults)
    within = np.all((space.bounds[0] <= x) & (x <= space.bounds[1]) | space.arbitrary)
    allowed = not defaults or (within and objective(x).cost - best.cost < Z_95**2 * inflation)
    names = ([] if allowed else list(defaults)) + [name for name in unconstrained if name == "variance"]
    names += [name for name, weight in zip(space.names, space.prior_weight, strict=True) if weight and name in defaults]
    return {name: space.values(best.x)[name] for name in names}


def _check_convergence(
    space: Space, x: np.ndarray, parts: Sequence[Information], curvature: np.ndarray, edge: np.ndarray
) -> None:
    """Raise if one more Newton step would still lower χ² by much."""
    gradient = np.sum([part.gradient for part in parts], axis=0) + (x - space.prior_mean) * space.prior_weight**2
    inside = np.ix_(~edge, ~edge)
    stiffness = curvature + np.diag(space.prior_weight**2 + 1 / space.vague**2)
    gain = gradient[~edge] @ np.linalg.solve(stiffness[inside], gradient[~edge])
    # A gain of 0.05 is a shift of a fifth of a standard error.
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


def _limit_remarks(intervals: dict[str, Limits]) -> list[str]:
    remarks = []
    for name, (low, high) in intervals.items():
        if low is None and high is not None:
            remarks.append(f"the data give only an upper limit, {name} < {high:.4g}")
        elif low is not None and high is None:
            remarks.append(f"the data give only a lower limit, {name} > {low:.4g}")
    return remarks


def _misfit_remarks(parts: Sequence[Information], poor: Sequence[bool]) -> list[str]:
    return [
        f"the model does not fit the data: χ² is {part.chi_squared:.4g} for {part.size} values; "
        + ("the errors assume that it does" if part.independent else "the errors are widened to match")
        for part, bad in zip(parts, poor, strict=True)
        if bad
    ]
