"""The effective tensors of one medium, side by side."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from effective_media.averages.backus import backus
from effective_media.averages.born import born
from effective_media.averages.medium import RandomMedium
from effective_media.averages.self_consistent import hashin_shtrikman, self_consistent
from effective_media.averages.voigt_reuss import hill, reuss, voigt
from effective_media.elasticity.tensors import LOVE, MANDEL_BASIS, Hexagonal

Method = Literal["voigt", "hs_upper", "self_consistent", "born", "hs_lower", "reuss", "hill", "backus"]
METHODS: tuple[str, ...] = get_args(Method)
Summaries = dict[str, dict[str, float] | None]


def average(medium: RandomMedium, method: str, throw: bool = False) -> Hexagonal:
    """One of `METHODS`. It is NaN if it has no stable solution, and raises ValueError where it is undefined."""
    if method.startswith("hs_"):
        return hashin_shtrikman(medium)[method == "hs_upper"]
    if method in ("born", "self_consistent"):
        return (born if method == "born" else self_consistent)(medium, throw=throw)
    if method not in METHODS:
        raise ValueError(f"method = {method!r} must be one of {', '.join(METHODS)}")
    return {"voigt": voigt, "reuss": reuss, "hill": hill, "backus": backus}[method](medium)


def compare_averages(medium: RandomMedium, methods: Sequence[str] = METHODS) -> tuple[Summaries, list[str]]:
    """Each average's summary, or None where it has no value, and remarks in words."""
    summaries: Summaries = dict.fromkeys(methods)
    notes = []
    for method in methods:
        try:
            tensor = average(medium, method)
        except ValueError as error:
            notes.append(str(error))
            continue
        if np.isfinite(tensor.A):
            summaries[method] = tensor.summary()
        else:
            notes.append(f"{method} has no stable solution for this medium (n = {medium.n})")
    return summaries, [*dict.fromkeys(notes), *_broken_bounds(summaries)]


def _broken_bounds(summaries: Summaries) -> list[str]:
    """The widest bound that Born breaks for some strain."""
    second_order = summaries.get("born")
    for bound, side in (("reuss", "below"), ("hs_lower", "below"), ("hs_upper", "above")):
        if second_order and (limit := summaries.get(bound)):
            excess = np.tensordot([second_order[name] - limit[name] for name in LOVE], MANDEL_BASIS, 1)
            if np.linalg.eigvalsh(excess if side == "below" else -excess)[0] < -1e-6 * second_order["A"]:
                return [f"born falls {side} the {bound} bound, so it cannot be exact: prefer self_consistent"]
    return []
