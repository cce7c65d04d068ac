"""The parameters of a fit: their ranges, priors, and the coordinates in which they are searched."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from randfield.internal import PARAMETERS, check_range, nearest
from solvers.inversion.data import Data, Values

Interval = tuple[float, float]


class Range(NamedTuple):
    """Where a kind of parameter may lie."""

    logarithmic: bool
    allowed: Interval
    bounds: Interval  # by default
    plausible: Interval  # where searches start
    vague: float  # a standard error above this, in the search coordinate, constrains nothing
    prior: Interval | None = None  # by default


# Default bounds lie where an effect has saturated or beyond any seismic scale. A factor e, or a quarter of D's range,
# is an error that leaves a 95% interval about as wide as all plausible values.
RANGES = {
    "xi": Range(True, (1e-3, 1e4), (0.01, 100), (0.3, 8), 1.0),
    "eta": Range(True, (1e-3, 1e4), (0.01, 1000), (0.3, 20), 1.0),
    "k": Range(True, (1e-9, 1e9), (1e-5, 1e5), (1e-3, 1), 1.0),
    "D": Range(False, (3, 3.999), (3, 3.99), (3.1, 3.8), 0.25),
    "variance": Range(True, (1e-60, 1e60), (1e-30, 1e30), (0.1, 10), 1.0),
    "site": Range(True, (0, 1e3), (1e-3, 10), (0.05, 0.5), 1.0),
    "scatter": Range(True, (0, 1e3), (1e-3, 10), (0.05, 0.5), 1.0),
}


class Space(eqx.Module):
    """The free parameters as a vector x: logarithms for scales, and the value itself otherwise."""

    names: tuple[str, ...] = eqx.field(static=True)
    logarithmic: tuple[bool, ...] = eqx.field(static=True)
    constants: dict[str, np.ndarray]  # fixed by the user, or of no concern to the data
    bounds: np.ndarray  # (2, free)
    plausible: np.ndarray
    vague: np.ndarray
    arbitrary: np.ndarray  # whether the bounds are merely where the search stops: neither the user's nor physics'
    prior_mean: np.ndarray
    prior_weight: np.ndarray  # one over the standard deviation, or zero

    def __init__(
        self,
        data: Sequence[Data],
        fixed: Mapping[str, float],
        bounds: Mapping[str, Interval],
        priors: Mapping[str, Interval],
    ) -> None:
        used = dict.fromkeys(name for part in data for name in part.names)
        for name in (*fixed, *bounds, *priors):
            if name not in (*PARAMETERS, *used):
                meant = nearest(name, (*PARAMETERS, *used))
                raise ValueError(f"this fit has no parameter {name!r}; did you mean {meant!r}?")
            if name in fixed and (name in bounds or name in priors):
                raise ValueError(f"{name} is fixed, so it cannot have bounds or a prior too")
            if name not in (*used, *fixed):
                warnings.warn(
                    f"these data do not depend on {name}, so its `bounds` or `priors` do nothing", stacklevel=4
                )
        ranges = RANGES | {name: own for part in data for name, own in part.ranges().items()}
        for name in fixed.keys() & ranges.keys():
            check_range(name, fixed[name], *ranges[name].allowed, include_low=True, include_high=True)
        self.names = tuple(name for name in used if name not in fixed)
        if not self.names:
            raise ValueError("every parameter that the data depend on is fixed: there is nothing to fit")
        unused = {name: RANGES[name].plausible[0] for name in PARAMETERS if name not in used}
        self.constants = {name: np.asarray(value, dtype=float) for name, value in (unused | dict(fixed)).items()}
        hints = {name: interval for part in data for name, interval in part.plausible().items()}
        rows = [
            _describe(name, ranges.get(name), bounds.get(name), priors.get(name), hints.get(name))
            for name in self.names
        ]
        self.logarithmic = tuple(name in ranges and ranges[name].logarithmic for name in self.names)
        columns = (np.array(column, dtype=float).T for column in zip(*rows, strict=True))
        self.bounds, self.plausible, self.vague, self.prior_mean, self.prior_weight = columns
        self.arbitrary = np.array(self.logarithmic) & [name not in bounds for name in self.names]

    def __call__(self, x: Array) -> Values:
        """Every parameter's value, in JAX."""
        free = zip(self.names, self.logarithmic, strict=True)
        values = {name: jnp.exp(x[..., i]) if log else x[..., i] for i, (name, log) in enumerate(free)}
        return {name: jnp.asarray(value) for name, value in self.constants.items()} | values

    def values(self, x: np.ndarray) -> dict[str, float]:
        """Every parameter's value, as a plain number."""
        free = zip(self.names, self.logarithmic, x.tolist(), strict=True)
        constants = {name: float(value) for name, value in self.constants.items()}
        return constants | {name: math.exp(value) if log else value for name, log, value in free}

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """The derivative of each free parameter in its coordinate."""
        return np.exp(np.where(self.logarithmic, x, 0))

    def with_values(self, x: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """x with some parameters set to these values."""
        free = zip(self.names, self.logarithmic, x, strict=True)
        return np.array([(math.log if log else float)(values[n]) if n in values else old for n, log, old in free])

    def prior_residuals(self, x: Array) -> Array:
        """Distance from each prior's centre, in its standard deviations."""
        return (x - self.prior_mean) * self.prior_weight

    def starts(self, count: int) -> np.ndarray:
        """The middle of the plausible ranges, and then points that fill them evenly."""
        # Halton's sequence. SciPy has it, but importing that takes longer than most fits.
        bases = itertools.islice((n for n in itertools.count(2) if all(n % d for d in range(2, n))), len(self.names))
        place, index = np.arange(20)[:, None], np.arange(count)
        halton = [np.sum(index // float(base) ** place % base / float(base) ** (place + 1), axis=0) for base in bases]
        points = (np.transpose(halton) + 0.5) % 1
        return self.plausible[0] + (0.05 + 0.9 * points) * (self.plausible[1] - self.plausible[0])


def _describe(
    name: str, kind: Range | None, bounds: Interval | None, prior: Interval | None, hint: Interval | None
) -> tuple:
    """One parameter's bounds, plausible range, vagueness, prior mean and prior weight, in its search coordinate."""
    if kind is None:
        if bounds is None:
            raise ValueError(f"{name} is a parameter of your own, so it needs bounds")
        kind = Range(False, (-1e300, 1e300), bounds, bounds, (bounds[1] - bounds[0]) / 4)
    low, high = bounds or kind.bounds
    check_range(f"a bound of {name}", [low, high], *kind.allowed, include_low=True, include_high=True)
    if kind.logarithmic:
        check_range(f"the lower bound of {name}", low, 0)
    if not low < high:
        raise ValueError(f"the bounds of {name}, {low:g} and {high:g}, must be in increasing order")
    first, last = np.clip(hint or kind.plausible, low, high)
    encode = math.log if kind.logarithmic else float
    mean, weight = 0.0, 0.0
    if prior is None and kind.prior:
        prior = float(np.clip(kind.prior[0], low, high)), kind.prior[1]
    if prior is not None:
        check_range(f"the prior mean of {name}", prior[0], low, high, include_low=True, include_high=True)
        check_range(f"the prior standard deviation of {name}", prior[1], 0)
        mean, weight = encode(prior[0]), (prior[0] if kind.logarithmic else 1) / prior[1]
    plausible = (first, last) if first < last else (low, high)
    return [*map(encode, (low, high))], [*map(encode, plausible)], kind.vague, mean, weight
