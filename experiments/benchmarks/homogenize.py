"""The full-field solver beside muSpectre."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

import effective_media as em
import solvers
from effective_media.internal import PAIRS
from experiments.benchmarks.measuring import Result, Shape, installed, peak_memory, race, seconds

_ACCURACY = 1e-8


def _muspectre(mu: Any, stiffness: np.ndarray) -> Callable[[float], np.ndarray]:
    """A solve to a given tolerance. Setting up the cell, one material a voxel, is left out of the timing."""
    shape = list(stiffness.shape[:3])
    cell = mu.Cell(shape, [float(n) for n in shape], mu.Formulation.small_strain)
    for pixel, matrix in enumerate(stiffness.transpose(2, 1, 0, 3, 4).reshape(-1, 6, 6)):
        material = mu.material.MaterialLinearElasticGeneric1_3d.make(cell, str(pixel), np.array(matrix, order="F"))
        material.add_pixel(pixel)
    cell.initialise()

    def solve(tolerance: float) -> np.ndarray:
        rows = []
        for i, j in PAIRS:
            load = np.zeros((3, 3), order="F")
            load[i, j] = load[j, i] = 1 if i == j else 0.5
            solver = mu.solvers.KrylovSolverCG(cell, tolerance, 1000, mu.Verbosity.Silent)
            stress = mu.solvers.newton_cg(cell, load, solver, 1.0, 1e-12, mu.Verbosity.Silent).stress
            mean = stress.reshape(3, 3, -1, order="F").mean(axis=-1)
            rows.append([mean[pair] for pair in PAIRS])
        return np.array(rows)

    return solve


def _loosest(solve: Callable[[float], Any], exact: np.ndarray) -> tuple[Callable[[], Any], float]:
    """The solve at the loosest tolerance that gives the accuracy, and its relative error."""
    for tolerance in np.geomspace(1e-5, 1e-10, 11).tolist():
        error = np.abs(np.asarray(solve(tolerance)) - exact).max() / exact.max()
        if error <= _ACCURACY:
            break
    return partial(solve, tolerance), error


def _single_precision_solve(shape: Shape) -> Any:
    s = jax.random.normal(jax.random.key(0), (*shape, 3), "float32")
    return solvers.homogenize(em.material("olivine"), s, tol=1e-4)


def measure(quick: bool) -> Iterator[Result]:
    """White-noise axes in float64, with each solver at its loosest tolerance that gives 1e-8."""
    rock, mu = em.material("olivine"), installed("muSpectre")
    for n in (9,) if quick else (31, 63):
        s = jax.device_put(np.random.default_rng(0).normal(size=(n, n, n, 3)))
        cold = seconds(partial(solvers.homogenize, rock, s))
        exact = np.asarray(solvers.homogenize(rock, s, tol=1e-14).stiffness)
        ours, error = _loosest(lambda tol, s=s: solvers.homogenize(rock, s, tol=tol).stiffness, exact)  # type: ignore[misc]
        peer, accuracy = None, f"error {error:.0e}"
        if mu:
            peer, error = _loosest(_muspectre(mu, np.asarray(em.stiffness_field(rock, s))), exact)
            accuracy += f", peer {error:.0e}"
        result = race(f"{n}³ full-field solve", ours, "muSpectre", peer, 10, rounds=3, burst=1)
        yield result._replace(cold_seconds=cold, accuracy=accuracy)
    n = 16 if quick else 256
    yield Result(
        f"{n}³ full-field solve, float32",
        "bytes a voxel",
        peak_memory(_single_precision_solve, (n, n, n)) / n**3,
        "≤ 300",
    )
