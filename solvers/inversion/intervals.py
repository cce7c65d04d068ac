"""Profile-likelihood intervals: how far a parameter can go, with the others refitted, before χ² rises by 3.84."""

import numpy as np

from solvers.inversion.search import ROUGH, Objective, Point, Spring, descend

Z_95 = 1.959964
Limits = tuple[float | None, float | None]
_MOST_STEPS = 40  # of one walk; a dozen cross any range


class BetterFitError(Exception):
    """A walk came upon a deeper minimum, from which the fit must start again."""

    def __init__(self, point: Point) -> None:
        self.point = point


class Profiler:
    """Walks outward from a best fit. It remembers the points it passes, in case they lie in another valley."""

    def __init__(self, objective: Objective, minima: list[Point], curved: bool) -> None:
        """`curved` says that some parameter is weakly constrained, so that a walk may follow the wrong valley."""
        self.objective, self.best, self.seen, self.curved = objective, minima[0], list(minima), curved

    def limits(self, row: np.ndarray, error: float, inflation: float) -> Limits:
        """The 95% interval of row·x, with None for an open side.

        `error` is the standard error from the curvature, and `inflation` the factor by which χ² overstates the
        evidence, as Whittle's does.
        """
        low, high = (self._limit(sign * row, error, Z_95**2 * inflation) for sign in (-1, 1))
        return None if low is None else -low, high

    def farthest(self, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the points passed that the data allow, those with the least and the greatest row·x."""
        allowed = sorted((point.x for point in self.seen if point.cost < self.best.cost + Z_95**2), key=row.dot)
        return allowed[0], allowed[-1]

    def _limit(self, row: np.ndarray, error: float, rise: float) -> float | None:
        """The largest row·x within `rise` of the least χ², in any valley that has been seen."""
        limit = self._walk(self.best, row, error, rise)
        farthest = max((p for p in self.seen if p.cost < self.best.cost + 0.8 * rise), key=lambda point: row @ point.x)
        return self._walk(farthest, row, error, rise) if limit is not None and row @ farthest.x > limit else limit

    def _walk(self, inside: Point, row: np.ndarray, error: float, rise: float) -> float | None:
        """The end of one valley. The root of the rise is nearly linear, so it is secanted."""
        space = self.objective.space
        edge, unit = float((row * space.bounds).max(axis=0).sum()), float(np.abs(row * space.vague).max())

        def height(point: Point) -> float:
            return float(np.sqrt(max(point.cost - self.best.cost, 0) / rise))

        outside: Point | None = None
        stride = min(Z_95 * error * (1 - height(inside)), unit)
        longest = max(1.5 * unit, np.ptp(space.bounds @ row) / 12)  # so as not to step over a deeper minimum
        for _ in range(_MOST_STEPS):
            start = float(row @ inside.x)
            if start >= edge - 1e-9 * unit:
                return None
            point = self._held(inside, row, min(start + stride, edge + 0.01 * stride), stride / unit)
            if self.curved and 0.98 < height(point) < 2:
                point = self._second_opinion(point, row, stride)
            moved, climbed = float(row @ point.x) - start, height(point) - height(inside)
            slope = float((point.gradient * row)[row != 0].max()) / rise  # of the height, where that is one
            # A last Newton step of under 2% of the way errs by about its square.
            if abs(1 - height(point)) < 0.02 * min(1, slope * (row @ (point.x - self.best.x))):
                return self._crossing(point, row, min(start + moved + (1 - height(point)) / slope, edge))
            if height(point) > 1:
                outside = point
            elif moved < 1e-3 * stride:  # the forward model fails just beyond, or χ² rises too steeply to climb
                stride /= 8
                if stride < 1e-6 * error:
                    return start
                continue
            else:
                inside = point
                self.seen.append(point)
            if outside is not None and (gap := float(row @ (outside.x - inside.x))) > 0:
                if gap < 1e-3 * min(error, unit):
                    return self._crossing(outside, row, float(row @ outside.x))
                stride = gap * float(np.clip((1 - height(inside)) / (height(outside) - height(inside)), 0.1, 0.9))
            else:
                stride = min(3 * moved, longest, (1 - height(inside)) * moved / max(climbed, 1e-9))
        return None

    def _held(self, start: Point, row: np.ndarray, target: float, size: float) -> Point:
        """The best fit with row·x near a target. Wherever the spring settles is exactly on the profile."""
        unit = float(np.abs(row * self.objective.space.vague).max())
        # A miss of a tenth of the step costs 10, which outweighs any rise of interest.
        spring = Spring(row, target, 1e3 / (size * unit) ** 2)
        point = descend(self.objective, start, 10 * ROUGH, 30, spring, max(size, 0.5))
        if point.cost < self.best.cost - 0.05:
            raise BetterFitError(point)
        return point

    def _second_opinion(self, point: Point, row: np.ndarray, stride: float) -> Point:
        """The same point of the profile sought afresh, since a parameter on a plateau has no slope to bring it back."""
        space = self.objective.space
        stranded = (row == 0) & (point.curvature.diagonal() * space.vague**2 < 0.1)
        fresh = np.where(stranded, space.plausible.mean(axis=0), point.x)
        if np.abs((fresh - point.x) / space.vague).max() < 1:
            return point
        other = self._held(self.objective(fresh), row, float(row @ point.x), stride / np.abs(row * space.vague).max())
        return other if other.cost < point.cost else point

    def _crossing(self, point: Point, row: np.ndarray, value: float) -> float | None:
        """The value, unless it is set by a bound that nobody chose, on another parameter that would go on acting.

        A bound does no harm where the parameter's effect has saturated, as ξ's does, or the others can stand in for it.
        """
        space = self.objective.space
        gaps = np.abs(point.x - space.bounds) / space.vague
        pressed = space.arbitrary & (row == 0) & (gaps.min(axis=0) < 0.5)
        free = (row == 0) & ~pressed & (gaps.min(axis=0) > 1e-9)

        def own_effect(at: Point, i: int) -> float:
            shared = np.linalg.lstsq(at.curvature[np.ix_(free, free)], at.curvature[free, i])[0] if free.any() else []
            return float(at.curvature[i, i] - at.curvature[i, free] @ shared)

        for i in np.flatnonzero(pressed).tolist():
            if abs(point.gradient[i]) > 0.3 * np.abs(point.gradient * space.vague)[row != 0].max():
                return None  # the limit would move nearly as far as the bound did, as η's does in a log
            if (effect := own_effect(point, i)) > 1e-3:
                inward = np.where(np.arange(row.size) == i, 1 - 2 * gaps[:, i].argmin(), 0)
                # An effect that dies away as 1/ξ has a square that falls by e² for each factor e.
                if effect > own_effect(self.objective(point.x + inward), i) / 3:
                    return None
        return value
