"""The effective tensors of one medium, side by side."""

import numpy as np

import effective_media as em

Summaries = dict[str, dict[str, float] | None]


def compare_averages(medium: em.RandomMedium) -> tuple[Summaries, list[str]]:
    """Each average's summary, or None where it has no value, and remarks in words."""
    born = em.born(medium, throw=False)
    stable = bool(np.isfinite(born.A))
    notes = [] if stable else [f"born has no stable solution for n = {medium.n}"]
    return {"voigt": em.voigt(medium).summary(), "born": born.summary() if stable else None}, notes
