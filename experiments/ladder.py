"""The effective tensors of one medium, side by side."""

from collections.abc import Sequence
from typing import Literal, get_args

import jax
import numpy as np

import effective_media as em
import randfield as rf
from effective_media.tensors import LOVE, MANDEL_BASIS
from experiments.traced import remembered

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


def _every_average(numbers: jax.Array) -> jax.Array:
    """The constants by each method for n = 0, from ξ, η and the rock's constants."""
    model = rf.VonKarman(xi=numbers[0], eta=numbers[1], k=1.0, D=3.5)
    medium = em.RandomMedium(em.Hexagonal.from_constants(numbers[2:]), model)
    return jax.numpy.stack([average(medium, method).constants for method in METHODS])


def _all_at_once(medium: em.RandomMedium) -> dict[str, em.Hexagonal | None]:
    """The usual case in one program, which a second run of a command need not trace."""
    numbers = np.array([medium.model.xi, medium.model.eta, *(getattr(medium.rock, name) for name in LOVE)])
    rows = np.asarray(remembered(_every_average, numbers.size)(numbers))
    return {
        method: em.Hexagonal(*row, medium.rock.density) if np.isfinite(row).all() else None  # type: ignore[call-arg]
        for method, row in zip(METHODS, rows, strict=True)
    }


def compare_averages(medium: em.RandomMedium, methods: Sequence[str] = METHODS) -> tuple[Summaries, list[str]]:
    """Each average's summary, or None where it has no value, and remarks in words."""
    summaries: Summaries = dict.fromkeys(methods)
    notes = []
    known = _all_at_once(medium) if tuple(methods) == METHODS and not medium.n else {}
    for method in methods:
        try:
            tensor = known[method] if known else average(medium, method)
        except ValueError as error:
            notes.append(str(error))
            continue
        if tensor is not None and np.isfinite(tensor.A):
            summaries[method] = tensor.summary()
        else:
            notes.append(f"{method} has no stable solution for this medium (n = {medium.n})")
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
