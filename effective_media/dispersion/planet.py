"""An Earth model made whole, from its surface to the centre, as a linear function of its own rows."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from effective_media.earth.model import EARTH_RADIUS, EarthModel, depth_weights
from effective_media.earth.prem import CORE_DEPTH, prem
from randfield.internal import check_range, is_traced

NAMES = ("density", "vpv", "vph", "vsv", "vsh", "radial_eta", "inverse_q_mu", "inverse_q_kappa")
_MOST_ROWS = 4000
_GUESS = (3.0, 6.0, 6.0, 3.0, 3.0, 1.0)  # for laying a mesh, where a column has only ever been traced


def model_columns(model: EarthModel, xp: Any = np) -> Any:
    """The values of `NAMES` at each row, (8, rows). An unknown Q is no loss."""
    elastic = [xp.asarray(getattr(model, name)) for name in NAMES[:6]]
    losses = [
        0 * elastic[0] if q is None else 1 / xp.where(xp.asarray(q) == 0, np.inf, q)
        for q in (model.q_mu, model.q_kappa)
    ]
    return xp.stack(xp.broadcast_arrays(*elastic, *losses))


class Knots(NamedTuple):
    """Both ends of each of some pieces. A value there is the model's own, between two of its rows, or else PREM's."""

    depth: np.ndarray
    above: np.ndarray
    share: np.ndarray
    own: np.ndarray  # (8, knots)
    fill: np.ndarray  # zero where it is the model's own

    def values(self, columns: Any) -> Any:
        """(8, knots), from `model_columns`."""
        # A dense product, whose transpose for the kernels is three times as quick as a gather's.
        offset, share = np.arange(columns.shape[1])[:, None] - self.above[None], self.share[None]
        return self.own * (columns @ ((offset == 0) * (1 - share) + (offset == 1) * share)) + self.fill


def _between(rows: np.ndarray, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ends of the pieces, and for each the row above and the share of the one below."""
    middle, depth = np.repeat((breaks[:-1] + breaks[1:]) / 2, 2), np.repeat(breaks, 2)[1:-1]
    above = depth_weights(rows, np.clip(middle, rows[0], rows[-1]))[0]
    thickness = rows[above + 1] - rows[above]
    return (
        depth,
        above,
        np.where(thickness > 0, np.clip((depth - rows[above]) / np.where(thickness > 0, thickness, 1), 0, 1), 1),
    )


@cache
def _prem() -> tuple[np.ndarray, np.ndarray]:
    model = prem(whole=True)
    return model.depth, model_columns(model)


class Planet:
    """Where a model's ocean, solid shell and core lie, and what stands in for the parts that it lacks.

    Attributes:
        floor: the depth at which the solid begins.
        bottom: that at which the waves' part of it ends.
        on_core: whether a fluid lies below that.
        end: the depth to which the model's own values hold.
        notes: what was assumed.
    """

    def __init__(self, model: EarthModel, reference_period: float | None) -> None:
        if is_traced(model.depth):
            raise ValueError("the depths of an Earth model cannot be traced: differentiate in its values")
        self.rows, self.radius, self.notes = np.asarray(model.depth, dtype=float), float(model.radius), list[str]()
        if self.rows.size < 2 or (np.diff(self.rows) < 0).any() or self.rows[-1] > self.radius + 1e-6:
            raise ValueError("an Earth model needs two or more rows, in order of depth, and none below its centre")
        check_range("the number of the model's rows", self.rows.size, high=_MOST_ROWS, include_high=True)
        if self.rows[0] > 5:
            raise ValueError(
                f"surface waves need the model from the surface down, and it begins at {self.rows[0]:g} km"
            )
        guessed: dict[str, Any] = {
            name: np.full(self.rows.size, value) for name, value in zip(NAMES, _GUESS, strict=False)
        }
        guessed |= {name: np.asarray(values, dtype=float) for name, values in model.guide.items()}
        guide = EarthModel(**guessed)
        for name, values in zip(NAMES[:3], (guide.known_density(), guide.vpv, guide.vph), strict=True):
            check_range(name, values, 0)
        for name in NAMES[3:6]:
            check_range(name, getattr(guide, name), 0, include_low=True)
        self.guide, self.guessed = model_columns(guide), not {"vsv", "vsh"} & model.guide.keys()
        self.earth = abs(self.radius - EARTH_RADIUS) <= 30
        self._find_shell(guide.solid, model.half_space)
        self._find_q(model, model.reference_period if reference_period is None else reference_period)

    def _find_shell(self, solid: np.ndarray, half_space: bool) -> None:
        rows = self.rows
        if not solid.any():
            raise ValueError("the Earth model has no solid part")
        first = int(solid.argmax())
        last = first + int(np.append(solid[first:], False).argmin()) - 1
        if first and rows[first] > rows[first - 1]:
            raise ValueError(f"the water ends at {rows[first - 1]:g} km, and the rock begins lower: repeat the depth")
        self.floor, self.bottom, self.end, self.on_core = rows[first], rows[last], rows[-1], last < rows.size - 1
        if self.on_core and self.bottom < 0.1 * self.radius:
            raise ValueError(f"the model is fluid below {self.bottom:g} km: only an ocean and a core may be")
        if not self.on_core and self.earth and self.end < CORE_DEPTH + 5:
            if half_space:  # it holds until PREM has overtaken it
                depth, columns = _prem()
                faster = (depth >= max(self.end, 220)) & (columns[3] >= self.guide[3, -1])
                self.end = depth[faster][0] if faster.any() else CORE_DEPTH
            self.bottom, self.on_core = CORE_DEPTH, True
            if self.end < CORE_DEPTH - 5:
                self.notes.append(
                    f"below {self.end:g} km the model{', with its half-space,' * half_space} is continued with PREM"
                )
            else:
                self.bottom = self.end
        elif not self.on_core:
            self.bottom = min(max(self.end, half_space * self.radius / 2), 0.9 * self.radius)
        if not self.earth and self.end < 0.999 * self.radius:
            self.notes.append(f"for gravity, the density at {self.end:g} km is taken to hold down to the centre")

    def _find_q(self, model: EarthModel, period: float | None) -> None:
        check_range("reference_period", period or 0, 0, include_low=True)
        self.period, self.own_q = float(period or 0), model.q_mu is not None
        if self.period and not self.own_q:
            if not self.earth:
                raise ValueError("a `reference_period` needs the model's Q, and it has none")
            self.notes.append(
                f"the model has no Q, so PREM's carries its speeds from {self.period:g} s to other periods"
            )
        elif period is None:
            self.notes.append("the speeds are taken to hold at every period; to allow for Q, give `reference_period`")

    def breaks(self) -> np.ndarray:
        """The depths between which every column is linear."""
        others = _prem()[0] if self.earth else np.linspace(0, self.radius, 41)
        borrowed = self.period and not self.own_q
        used = (others > (self.floor if borrowed or not self.earth else self.end)) & (others < self.radius)
        return np.unique([*self.rows, *others[used], self.end, self.bottom, self.radius])

    def knots(self, breaks: np.ndarray) -> Knots:
        """For the pieces between these depths, which must include `breaks()`."""
        depth, above, share = _between(self.rows, breaks)
        own, fill = np.ones((len(NAMES), depth.size)), np.zeros((len(NAMES), depth.size))
        if self.earth:
            own *= depth.reshape(-1, 2).mean(axis=1).repeat(2) < self.end
            own[6:] *= self.own_q
            fill = Knots(*_between(_prem()[0], breaks), 1 - own, fill).values(_prem()[1])
        return Knots(depth, above, share, own, fill)


def whole_model(
    model: EarthModel, extra: Any = (), reference_period: float | None = None
) -> tuple[EarthModel, list[str]]:
    """The model as surface waves take it, with rows at these depths too; and what was assumed."""
    planet = Planet(model, reference_period)
    extra = np.asarray(extra, dtype=float)
    knots = planet.knots(np.union1d(planet.breaks(), extra[(extra > planet.rows[0]) & (extra < planet.radius)]))
    values = knots.values(model_columns(model))
    # A depth stays double at a jump, and where it was asked for twice.
    same = (np.diff(knots.depth) == 0) & np.isclose(values[:, 1:], values[:, :-1], rtol=1e-9, atol=0).all(axis=0)
    twice, counts = np.unique(extra, return_counts=True)
    keep = np.append(True, ~same | np.isin(knots.depth[1:], twice[counts > 1]))
    with np.errstate(divide="ignore"):
        columns = [*values[:6, keep], *(1 / values[6:, keep])]
    return EarthModel(knots.depth[keep], *columns, reference_period=planet.period, radius=planet.radius), planet.notes  # type: ignore[misc]
