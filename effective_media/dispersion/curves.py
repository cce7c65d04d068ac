"""Measured dispersion."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from effective_media.dispersion.velocities import check_modes
from randfield.internal import check_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class DispersionCurves:
    """Measured velocities of surface waves, one a row. The arguments broadcast against each other.

    Attributes:
        wave: love or rayleigh.
        period: in s.
        value: in km/s.
        sigma: its standard error, or NaN if that is unknown.
        velocity: phase or group.
        overtone: 0 for the fundamental.
    """

    wave: Any
    period: Any
    value: Any
    sigma: Any = np.nan
    velocity: Any = "phase"
    overtone: Any = 0

    def __post_init__(self) -> None:
        for name, values in zip(vars(self), np.broadcast_arrays(*vars(self).values()), strict=True):
            object.__setattr__(self, name, values.ravel().astype(str if name in ("wave", "velocity") else float))
        check_modes(self.period, self.wave, self.overtone)
        check_range("value", self.value, 0, 20)
        check_range("sigma", self.sigma[~np.isnan(self.sigma)], 0)
        if not np.isin(self.velocity, ["phase", "group"]).all():
            raise ValueError("each velocity must be phase or group")

    @classmethod
    def join(cls, *curves: "DispersionCurves") -> "DispersionCurves":
        """All the rows of several.

        Args:
            *curves: one or more.
        """
        return cls(*map(np.concatenate, zip(*(vars(one).values() for one in curves), strict=True)))

    def __len__(self) -> int:
        return len(self.period)

    def __repr__(self) -> str:
        parts = (
            f"{name}: {rows.size} from {self.period[rows[0]]:g} to {self.period[rows[-1]]:g} s"
            for name, rows in self.branches().items()
        )
        return f"DispersionCurves({'; '.join(parts)})"

    def branches(self) -> dict[str, np.ndarray]:
        """The rows of each curve in order of period, by its name."""
        rows = zip(self.wave, self.velocity, self.overtone, strict=True)
        names = np.array([f"{wave.title()} {kind}" + f", overtone {n:g}" * bool(n) for wave, kind, n in rows])
        order = np.argsort(self.period, kind="stable")
        return {str(name): order[names[order] == name] for name in np.unique(names)}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the measurements with their errors, on `ax` if given."""
        from effective_media.plots.dispersion import plot_curves

        return plot_curves(self, ax)
