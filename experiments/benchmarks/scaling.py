"""Time and memory for each voxel, from 128³ to ten times as many."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax

import effective_media as em
import randfield as rf
import solvers
from experiments.benchmarks.measuring import Result, Shape, peak_memory, seconds, warm_seconds


def _draw(shape: Shape) -> jax.Array:
    return rf.sample(rf.VonKarman(xi=3.0, eta=5.0, k=0.1, D=3.2), rf.Grid(shape), jax.random.key(0), dtype="float32")


def _solve(s: jax.Array) -> Any:
    return solvers.homogenize(em.material("olivine"), s, tol=1e-4)


def _fit(s: jax.Array) -> Any:
    return solvers.fit_field(s, rf.Grid(s.shape[:3]))


def _draw_and(step: Any, shape: Shape) -> Any:
    step(_draw(shape))


def measure(quick: bool) -> Iterator[Result]:
    """Non-periodic fields of axes in float32. The memory of a solve or a fit includes drawing its field."""
    n = 12 if quick else 128
    shapes = (n, n, n), (5 * n // 2, 2 * n, 2 * n)
    fields = [_draw(shape) for shape in shapes]
    for name, step in (("sample", None), ("homogenize", _solve), ("fit_field", _fit)):
        tasks = [partial(step, s) if step else partial(_draw, s.shape[:3]) for s in fields]  # type: ignore[arg-type]
        cold = [seconds(task) for task in tasks]
        small, large = warm_seconds(*tasks, rounds=1 if step is _solve else 3, burst=1)
        case = f"{name}, 10× the voxels of {n}³"
        yield Result(case, "× the time a voxel", large / small / 10, "≤ 1.6", cold[1] if step else None, large, small)
        if quick:  # at this size a process's memory is all compilation
            continue
        small, large = (peak_memory(partial(_draw_and, step) if step else _draw, shape) for shape in shapes)
        yield Result(
            case, "× the memory a voxel", large / small / 10, "≤ 1", accuracy=f"{large / n**3 / 10:.0f} bytes a voxel"
        )
