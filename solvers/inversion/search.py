"""Bounded minimisation of χ², on the host. Only the data's forward models are compiled, and each of those once."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from solvers.inversion.data import Data
from solvers.inversion.space import Space

NEAR_BOUND = 1e-4  # of the range: no closer than a search's own tolerance can tell
# A search ends when its next step would lower χ² by less than this. The first is enough to rank starts and to place
# the end of an interval, where χ² has risen by 3.84. The second gives an estimate to 1e-5 of its error.
ROUGH, FINE = 1e-3, 1e-10
_PULL = 1e-8  # χ² at a bound, of a pull toward plausible values that steadies directions which the data ignore


class Point(NamedTuple):
    """χ² near x, as cost + 2 gradient·δ + δ·curvature·δ."""

    x: np.ndarray
    cost: float
    gradient: np.ndarray
    curvature: np.ndarray


class Spring(NamedTuple):
    """A term (row·x − target)² × stiffness, which holds a combination of the parameters near a value."""

    row: np.ndarray
    target: float
    stiffness: float

    def on(self, point: Point) -> Point:
        """The point with this term added."""
        pull = self.stiffness * (self.row @ point.x - self.target)
        return Point(
            point.x,
            point.cost + pull**2 / self.stiffness,
            point.gradient + pull * self.row,
            point.curvature + self.stiffness * np.outer(self.row, self.row),
        )


class Objective:
    """The χ² of some data sets and the priors. Where a forward model fails it is infinite."""

    def __init__(self, data: Sequence[Data], space: Space) -> None:
        self.space, self.parts = space, [part.expansion(space) for part in data]
        self.tolerance = ROUGH / 10 if any(part.costly for part in data) else FINE
        pull = _PULL / (np.ptp(space.bounds, axis=0) / 2) ** 2
        self._weight = np.where(space.prior_weight > 0, space.prior_weight**2, pull)
        self._centre = np.where(space.prior_weight > 0, space.prior_mean, space.plausible.mean(axis=0))

    def __call__(self, x: np.ndarray) -> Point:
        gradient = self._weight * (x - self._centre)
        cost, curvature = gradient @ (x - self._centre), np.diag(self._weight)
        with np.errstate(all="ignore"):
            for part in self.parts:
                own = part(x)
                cost, gradient, curvature = cost + own[0], gradient + own[1], curvature + own[2]
            return Point(x, float(cost) if np.isfinite(cost + curvature.sum()) else np.inf, gradient, curvature)


def one_thread(data: Sequence[Data]) -> AbstractContextManager:
    """Keep costly data's host algebra to one thread: NumPy's, SciPy's and JAX's pools would fight for the cores."""
    if not any(part.costly for part in data):
        return nullcontext()
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


def best_step(point: Point, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, float]:
    """The step between low ≤ 0 and high ≥ 0 that lowers the quadratic most, and by how much: an active-set method."""
    step, free = np.zeros(low.size), np.ones(low.size, dtype=bool)
    # The ridge is at the level of rounding, and keeps a degenerate pair solvable.
    curvature = point.curvature + np.diag(1e-13 * point.curvature.diagonal())
    for _ in range(4 * low.size):
        move = np.zeros(low.size)
        move[free] = np.linalg.solve(curvature[free][:, free], -(point.gradient + curvature @ step)[free])
        room = np.where(move > 0, high - step, low - step) / np.where(move == 0, 1, move)
        room[move == 0] = np.inf
        blocked = room.argmin()
        if room[blocked] < 1:
            step += room[blocked] * move
            step[blocked], free[blocked] = (high if move[blocked] > 0 else low)[blocked], False
            continue
        step += move
        slope = point.gradient + curvature @ step
        inward = ~free & np.where(step >= high, slope > 0, slope < 0)
        if not inward.any():
            break
        free[inward.argmax()] = True
    return step, -float(step @ (2 * point.gradient + curvature @ step))


def descend(
    objective: Objective,
    point: Point,
    tolerance: float,
    max_steps: int = 100,
    spring: Spring | None = None,
    radius: float = 1.0,
) -> Point:
    """Gauss and Newton's method within a trusted box, whose half-width is `radius` of each parameter's vague width."""
    (low, high), unit = objective.space.bounds, objective.space.vague
    loaded = spring.on if spring else lambda point: point
    for _ in range(max_steps - 1 if np.isfinite(point.cost) else 0):
        here, reach = loaded(point), radius * unit
        step, promised = best_step(here, np.maximum(low - point.x, -reach), np.minimum(high - point.x, reach))
        if promised < max(tolerance, 1e-14 * abs(point.cost)):
            break
        trial = objective(np.clip(point.x + step, low, high))
        kept = (here.cost - loaded(trial).cost) / promised if np.isfinite(trial.cost) else -1
        size = np.abs(step / unit).max()
        # The textbook rule: shrink if under a quarter of the promise was kept, and grow if over three quarters was.
        radius = size / 4 if kept < 0.25 else max(radius, 2 * size) if kept > 0.75 else radius
        point = trial if kept > 0 else point
    return point


def minimise(objective: Objective, starts: np.ndarray, max_steps: int) -> list[Point]:
    """Where the search ends from each start, with the best first."""
    found = sorted((descend(objective, objective(x), ROUGH, max_steps) for x in starts), key=lambda point: point.cost)
    return [descend(objective, found[0], objective.tolerance, max_steps), *found[1:]]
