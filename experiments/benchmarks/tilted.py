"""Tilted fields beside upright ones of the same longest and shortest lengths."""

import warnings
from collections.abc import Iterator
from functools import partial

import jax

import randfield as rf
from experiments.benchmarks.measuring import Result, cost


def measure(quick: bool) -> Iterator[Result]:
    """Scalars in float32. The cold time holds the filters, which later draws of the same model and grid reuse."""
    grid, key = rf.Grid((12 if quick else 128,) * 3), jax.random.key(0)
    cases = [((10, 10, 2), False), ((30, 10, 1), True), ((30, 10, 1), False), ((60, 60, 2), False), ((30, 1, 1), False)]
    for lengths, periodic in cases[:1] if quick else cases:
        tilted = rf.Triaxial.from_angles(lengths=lengths, strike=33, dip=40, rake=25, D=3.3)
        upright = rf.VonKarman(length=lengths[0], eta=lengths[0] / lengths[2], D=3.3)
        ours, plain = (
            partial(rf.sample_scalar, one, grid, key, periodic, dtype="float32") for one in (tilted, upright)
        )
        case = f"tilted {grid.shape[0]}³, lengths {lengths}" + ", periodic" * periodic
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rf.SmallBoxWarning)
            result = cost(case, ours, "upright fields", plain, 3)
        yield result
