"""Surface waves beside disba, which is flat and isotropic, and has no gravity or Q."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

import effective_media as em
from experiments.benchmarks.measuring import Result, installed, race


def measure(quick: bool) -> Iterator[Result]:
    """PREM's mantle in uniform isotropic layers, at 40 periods from 10 to 200 s."""
    periods, whole, disba = np.geomspace(10, 200, 4 if quick else 40), em.prem(whole=True), installed("disba")
    edges = np.unique(whole.depth[whole.depth < (100 if quick else 2892)])
    middle = whole.at((edges[1:] + edges[:-1]) / 2)
    table = np.diff(edges), middle.vpv, middle.vsv, middle.density
    vp, vs, density = (np.repeat(column, 2) for column in table[1:])
    model = em.EarthModel(np.repeat(edges, 2)[1:-1], density, vp, vp, vs, vs, np.ones(vs.size), reference_period=0)

    def ours(wave: Any, jacobian: bool) -> Callable[[], Any]:
        @jax.jit
        def solve(columns: dict[str, Any]) -> Any:
            earth = replace(model, **columns)
            if not jacobian:
                return em.surface_dispersion(earth, periods, wave).phase
            kernels = em.dispersion_kernels(earth, periods, wave)
            return kernels.dispersion.phase, kernels.phase

        return partial(solve, jax.device_put({name: v for name, v in model.columns().items() if name != "depth"}))

    def forward(wave: str) -> Any:
        return disba.PhaseDispersion(*table)(periods, wave=wave)

    def kernels() -> Any:
        solver, names = disba.PhaseSensitivity(*table), ("velocity_s", "velocity_p", "density")
        return [solver(period, wave="rayleigh", parameter=name) for period in periods for name in names]

    rayleigh, size = ours("rayleigh", True), f"{periods.size} periods, {edges.size - 1} layers"
    yield race(f"Rayleigh with its Jacobian, {size}", rayleigh, "disba", disba and partial(forward, "rayleigh"), 1)
    yield race(f"Love, {size}", ours("love", False), "disba", disba and partial(forward, "love"), 3)
    yield race(
        f"Rayleigh's kernels, {size}", rayleigh, "disba", disba and kernels, 1000, rounds=1, burst=1 + 2 * quick
    )._replace(cold_seconds=None)
