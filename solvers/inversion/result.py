"""The result of a fit."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.inversion.data import Data
from solvers.inversion.intervals import Limits
from solvers.inversion.space import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

UNITS = {"k": " /km", "eta_k": " /km", "site": " s", "scatter": " s", "moho": " km"}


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
        return self.space.values(self.x)


@dataclass(frozen=True, repr=False)
class Fit:
    """The result of a fit. Only what the data constrain, on one side at least, is in `parameters`.

    Where they constrain the product ηk but not its factors, as a well log does, that is `eta_k`.

    Attributes:
        parameters: the best value of each, by name.
        std: standard errors from the curvature. Prefer `intervals`, which follow the likelihood itself.
        correlation: between each pair of parameters, from the curvature.
        unconstrained: the names of which the data say nothing useful.
        fixed: the values that were held.
        at_bound: the names that ended at a bound.
        chi_squared: the misfit, on `degrees_of_freedom`.
        poor_fit: whether chance gives so large a misfit less than once in a hundred.
        notes: remarks in words.
        intervals: 95% profile-likelihood intervals (low, high). An open side is None.
        stand_ins: values to use for unconstrained parameters whose usual defaults the data exclude.
        sensitivity: the best values under each of some other assumptions, where the data set makes any.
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
    intervals: dict[str, Limits] = field(default_factory=dict)
    stand_ins: dict[str, float] = field(default_factory=dict)
    sensitivity: dict[str, dict[str, float]] = field(default_factory=dict)

    def __repr__(self) -> str:
        lines = [*self.statements(), *(f"{name} = {value:.4g}, fixed" for name, value in self.fixed.items())]
        lines += [f"unconstrained: {', '.join(self.unconstrained)}"] * bool(self.unconstrained)
        lines += [f"χ² = {self.chi_squared:.4g} on {self.degrees_of_freedom} degrees of freedom"]
        return "\n  ".join(["Fit, with 95% intervals:", *lines, *(f"- {note}" for note in self.notes)])

    def plot(self, ax: "Axes | None" = None) -> "Figure | Axes":
        """Draw each data set against the fitted model. Axes `ax` serve where that takes one panel."""
        from solvers.plots.fits import plot_fit

        return plot_fit(self, ax)

    def summary(self) -> dict[str, Any]:
        """The result as plain data, in the layout of `randfield fit --json`."""
        estimates = {name: {"value": value, "std": self.std[name]} for name, value in self.parameters.items()}
        rest = {name: value for name, value in vars(self).items() if name not in ("parameters", "std", "solution")}
        return {"parameters": estimates, **rest}

    def statements(self) -> list[str]:
        """What the data say of each parameter, and any warning, as short phrases."""
        phrases = [
            statement(name, value, self.intervals.get(name, (None, None))) + " at bound" * (name in self.at_bound)
            for name, value in self.parameters.items()
        ]
        return (phrases or ["no parameter is constrained"]) + ["POOR FIT"] * self.poor_fit


def statement(name: str, value: float, limits: Limits) -> str:
    """An estimate with its interval, or the one limit that the data give."""
    (low, high), unit = limits, UNITS.get(name, "")
    if low is None and high is None:
        return f"{name} = {value:.4g}{unit}"
    if low is None or high is None:
        return f"{name} {f'< {high:.4g}' if low is None else f'> {low:.4g}'}{unit} (best {value:.4g})"
    return f"{name} = {value:.4g}{unit} ({low:.4g} to {high:.4g})"
