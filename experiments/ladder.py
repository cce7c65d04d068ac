"""The effective tensors of one medium, side by side."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

import effective_media as em
from effective_media.tensors import LOVE, MANDEL_BASIS

Method = Literal["voigt", "hs_upper", "self_consistent", "born", "hs_lower", "reuss", "hill", "backus"]
METHODS: tuple[str, ...] = get_args(Method)
Summaries = dict[str, dict[str, float] | None]


def average(medium: em.RandomMedium, method: str, throw: bool = False) -> em.Hexagonal:
    """One of `METHODS`. It is NaN if it has no stable solution, and raises ValueError where it is undefined."""
    if method.startswith("hs_"):
        return em.hashin_shtrikman(medium)[method == "hs_upper"]
    if method in ("born", "self_consistent"):
        return getattr(em, method)(medium, throw=throw)
    return getattr(em, method)(medium)


def compare_averages(medium: em.RandomMedium, methods: Sequence[str] = METHODS) -> tuple[Summaries, list[str]]:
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
            notes.append(f"{method} has no stable solution for n = {medium.n}")
    return summaries, [*dict.fromkeys(notes), *_broken_bounds(summaries)]


def _broken_bounds(summaries: Summaries) -> list[str]:
    """The widest bound that Born breaks for some strain."""
    born = summaries.get("born")
    for bound, side in (("reuss", "below"), ("hs_lower", "below"), ("hs_upper", "above")):
        if born and (limit := summaries.get(bound)):
            excess = np.tensordot([born[name] - limit[name] for name in LOVE], MANDEL_BASIS, 1)
            if np.linalg.eigvalsh(excess if side == "below" else -excess)[0] < -1e-6 * born["A"]:
                return [f"born falls {side} the {bound} bound, so it cannot be exact: prefer self_consistent"]
    return []
