"""The effective tensors of one medium, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import jax
import numpy as np
from jaxtyping import ArrayLike

from effective_media.averages.backus import backus
from effective_media.averages.born import born
from effective_media.averages.medium import RandomMedium, require_medium
from effective_media.averages.self_consistent import hashin_shtrikman, self_consistent
from effective_media.averages.voigt_reuss import hill, reuss, voigt
from effective_media.elasticity.azimuthal import full_summary
from effective_media.elasticity.notation import MANDEL
from effective_media.elasticity.tensors import LOVE, MANDEL_BASIS
from randfield.internal import PARAMETERS, tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Method = Literal["voigt", "hs_upper", "self_consistent", "born", "hs_lower", "reuss", "hill", "backus"]
METHODS: tuple[str, ...] = get_args(Method)
Summaries = dict[str, dict[str, float] | None]
# Label and format of each quantity of a tensor.
_ROWS = {
    **{name: (f"{name} (GPa)", ".3f") for name in LOVE},
    **{name: (f"{name} (km/s)", ".4f") for name in ("vph", "vpv", "vsh", "vsv")},
    **{name: (name, "z.3%") for name in ("p_anisotropy", "s_anisotropy")},
    **{name: (name, ".4f") for name in ("radial_xi", "radial_phi", "radial_eta")},
    **{name: (name, "z.4f") for name in ("thomsen_epsilon", "thomsen_gamma", "thomsen_delta")},
    **{name: (name, "z.3%") for name in ("azimuthal_p", "azimuthal_sv", "vertical_splitting")},
    **{name: (f"{name} (°)", ".1f") for name in ("fast_p_azimuth", "fast_s_azimuth")},
}


class Ladder(NamedTuple):
    """The result of `compare_averages`. It prints as a table.

    Attributes:
        summaries: `Hexagonal.summary` for each method, or None where that has no value. For a triaxial medium it is
            that of the average over azimuth, with `azimuthal_anisotropy`.
        notes: remarks in words, such as a bound that Born's tensor breaks.
    """

    summaries: Summaries
    notes: list[str]

    def __repr__(self) -> str:
        return "\n".join([tabulate(["", *self.summaries], tensor_rows(self.summaries)), *self.notes])


@dataclass(frozen=True, repr=False)
class Sweep:
    """The result of `sweep_averages`.

    Attributes:
        name: the parameter that varies.
        values: its values.
        ladders: every average at each.
    """

    name: str
    values: np.ndarray
    ladders: list[Ladder]

    def rows(self) -> list[dict[str, Any]]:
        """The value, the method and its summary, for each average that exists."""
        return [
            {self.name: value, "method": method, **summary}
            for value, ladder in zip(self.values.tolist(), self.ladders, strict=True)
            for method, summary in ladder.summaries.items()
            if summary
        ]

    @property
    def notes(self) -> list[str]:
        """Each remark, with the range over which it holds."""
        where: dict[str, list[float]] = {}
        for value, ladder in zip(self.values, self.ladders, strict=True):
            for remark in ladder.notes:
                where.setdefault(remark, []).append(value)
        return [f"{self.name} from {at[0]:.4g} to {at[-1]:.4g}: {remark}" for remark, at in where.items()]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows of a table of S anisotropy."""
        methods = [method for method in METHODS if any(ladder.summaries[method] for ladder in self.ladders)]
        summaries = ([ladder.summaries[method] for method in methods] for ladder in self.ladders)
        cells = ([f"{one['s_anisotropy']:z.3%}" if one else "-" for one in row] for row in summaries)
        return [self.name, *methods], [[f"{value:.4g}", *row] for value, row in zip(self.values, cells, strict=True)]

    def __repr__(self) -> str:
        return "\n".join(["s_anisotropy", tabulate(*self.table()), *self.notes])

    def plot(self, ax: "Axes | None" = None, *, quantity: str | None = None) -> "Figure | Axes":
        """Draw six quantities against the parameter; or on `ax` one `quantity` of `Hexagonal.summary`."""
        from effective_media.plots.averages import plot_sweep

        return plot_sweep(self, ax, quantity)


def tensor_rows(summaries: Summaries) -> list[list[str]]:
    """Tensors side by side, as text. What is missing shows a dash."""
    return [
        [
            label,
            *(
                format((one or {}).get(name, np.nan), form).replace("nan%", "nan").replace("nan", "-")
                for one in summaries.values()
            ),
        ]
        for name, (label, form) in _ROWS.items()
        if any(summary and name in summary for summary in summaries.values())
    ]


def average(medium: RandomMedium, method: str, throw: bool = True) -> Any:
    """An average by its name. It raises ValueError where the method is undefined.

    Args:
        medium: the rock and the statistics of its axes.
        method: voigt, reuss, hill, born, self_consistent, hs_lower, hs_upper or backus.
        throw: whether a failure raises. If not, it gives NaN.
    """
    if method in ("hs_lower", "hs_upper"):
        return hashin_shtrikman(medium)[method == "hs_upper"]
    if method in ("born", "self_consistent"):
        return (born if method == "born" else self_consistent)(medium, throw=throw)
    if method not in METHODS:
        raise ValueError(f"method = {method!r} must be one of {', '.join(METHODS)}")
    return {"voigt": voigt, "reuss": reuss, "hill": hill, "backus": backus}[method](medium)


def compare_averages(medium: RandomMedium, methods: Sequence[str] = METHODS) -> Ladder:
    """Each average's summary, or None where it has no value, and remarks in words.

    Args:
        medium: the rock and the statistics of its axes.
        methods: the names of the averages. Default: all.
    """
    require_medium(medium, single=True)
    if unknown := [method for method in methods if method not in METHODS]:
        raise ValueError(f"method = {unknown[0]!r} must be one of {', '.join(METHODS)}")
    summaries: Summaries = dict.fromkeys(methods)
    notes, matrices = [], {}
    for method in methods:
        try:
            tensor = average(medium, method, throw=False)
        except ValueError as error:
            notes.append(str(error))
            continue
        if np.isfinite(matrix := np.asarray(jax.tree.leaves(tensor)[0])).all():
            summaries[method] = full_summary(tensor)
            matrices[method] = (
                matrix * np.outer(MANDEL, MANDEL)
                if matrix.ndim
                else np.tensordot(jax.tree.leaves(tensor)[:5], MANDEL_BASIS, 1)
            )
        else:
            notes.append(f"{method} has no stable solution for this medium (n = {medium.n})")
    return Ladder(summaries, [*dict.fromkeys(notes), *_broken_bounds(matrices)])


def sweep_averages(medium: RandomMedium, name: str, values: ArrayLike) -> Sweep:
    """Every average, as one parameter varies.

    Args:
        medium: the rock and the statistics of its axes.
        name: xi, eta, k, length or D.
        values: of that parameter, (count,).
    """
    if name not in (*PARAMETERS, "length"):
        raise ValueError(f"name = {name!r} must be one of xi, eta, k, length and D")
    values = np.ravel(np.asarray(values, dtype=float))
    return Sweep(name, values, [compare_averages(medium.varied(**{name: value})) for value in values])


def _broken_bounds(mandel: dict[str, np.ndarray]) -> list[str]:
    """The widest bound that Born breaks for some strain."""
    for bound, side in (("reuss", "below"), ("hs_lower", "below"), ("hs_upper", "above")):
        if {"born", bound} <= mandel.keys():
            excess = mandel["born"] - mandel[bound]
            if np.linalg.eigvalsh(excess if side == "below" else -excess)[0] < -1e-6 * mandel["born"][0, 0]:
                broken = f"born falls {side} the {bound} bound for some strain"
                return [f"{broken}, so it cannot be exact: prefer self_consistent"]
    return []
