"""Fitting a field, beside drawing it."""

from collections.abc import Iterator

import jax

import randfield as rf
import solvers
from experiments.benchmarks.measuring import Result, cost


def measure(quick: bool) -> Iterator[Result]:
    """All four parameters, with their errors, from one non-periodic 128³ field of axes."""
    n = 32 if quick else 128
    model, grid = rf.VonKarman(xi=3.0, eta=5.0, k=0.1, D=3.2), rf.Grid((n, n, n))

    def draw() -> jax.Array:
        return rf.sample(model, grid, jax.random.key(0), dtype="float32")

    s = draw()
    result = cost(
        f"fit of a {n}³ field", lambda: solvers.fit_field(s, grid), "draws of that field", draw, 50, rounds=3, burst=1
    )
    found = solvers.fit_field(s, grid).parameters
    worst = max(abs(found[name] / value - 1) for name, value in model.parameters().items())
    yield result._replace(accuracy=f"parameters within {worst:.1%}")
