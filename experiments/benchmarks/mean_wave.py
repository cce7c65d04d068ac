"""A step of the exact mean wave beside an iteration of the static solver, and its memory."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import jax

import effective_media as em
import solvers
from experiments.benchmarks.measuring import Result, Shape, peak_memory, seconds, warm_seconds


def _wave(cells: int, shape: Shape) -> Any:
    s = jax.random.normal(jax.random.key(0), (*shape, 3), "float32")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # only the cost matters here
        return solvers.coherent_wave(em.material("olivine"), s, cycles=(max(1, shape[0] // cells), 0, 0)).steps


def measure(quick: bool) -> Iterator[Result]:
    """White-noise axes in float32. Each cost is the difference between a long run and a short one, without set-up."""
    n = 16 if quick else 64
    s, few, many = jax.random.normal(jax.random.key(0), (n, n, n, 3), "float32"), 2, 10
    static = partial(solvers.homogenize, em.material("olivine"), s, tol=1e-30, throw=False)
    waves = [partial(_wave, cells, (n, n, n)) for cells in (4, 12)]
    solves = [partial(static, max_steps=count) for count in (few, many)]
    cold, _ = seconds(waves[0]), seconds(solves[0])
    brief, lengthy, short, long = warm_seconds(*waves, *solves, rounds=5, burst=1)
    step, iteration = (lengthy - brief) / (waves[1]() - waves[0]()), (long - short) / (6 * (many - few))
    yield Result(
        f"a step of the mean wave, {n}³", "iterations of homogenize", step / iteration, "≤ 1", cold, step, iteration
    )
    shape = (12,) * 3 if quick else (80,) * 3
    short_run, long_run = (peak_memory(partial(_wave, cells), shape) for cells in (4, 16))
    yield Result("the mean wave with four times the steps", "× the memory", long_run / short_run, "≈ 1")
