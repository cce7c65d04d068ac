"""The full-field solver beside muSpectre and xpektra."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import effective_media as em
import solvers
from effective_media.internal import INDEX, PAIRS
from experiments.benchmarks.measuring import Result, Shape, installed, peak_memory, race, seconds

_ACCURACY = 1e-8
Peer = tuple[str, Callable[[float], Any] | None, float]  # its name, its solve if it is installed, and our target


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


def _xpektra(stiffness: np.ndarray) -> Callable[[float], np.ndarray]:
    """The same Galerkin scheme from xpektra's operators and JAX's conjugate gradients, compiled whole."""
    from xpektra.projection_operator import GalerkinProjection
    from xpektra.scheme import FourierScheme
    from xpektra.space import SpectralSpace
    from xpektra.spectral_operator import SpectralOperator
    from xpektra.transform import FFTTransform

    shape = stiffness.shape[:3]
    space = SpectralSpace(lengths=tuple(map(float, shape)), shape=shape, transform=FFTTransform(dim=3))
    operator = SpectralOperator(scheme=FourierScheme(space), space=space, projection=GalerkinProjection())
    loads, (first, second) = (np.arange(6)[:, None, None] == INDEX) * (1 + np.eye(3)) / 2, np.transpose(PAIRS)

    @jax.jit
    def solve(tensors: jax.Array, tolerance: float) -> jax.Array:
        def stress(strain: jax.Array) -> jax.Array:
            return jnp.sum(tensors * strain[..., None, None, :, :], axis=(-2, -1))

        def imbalance(strain: jax.Array) -> jax.Array:
            return jnp.real(operator.inverse(operator.project(operator.forward(stress(strain)))))

        def row(load: jax.Array) -> jax.Array:
            mean = jnp.broadcast_to(load, (*shape, 3, 3))
            local, _ = jax.scipy.sparse.linalg.cg(imbalance, -imbalance(mean), tol=tolerance)
            return stress(mean + local).mean(axis=(0, 1, 2))[first, second]

        return jax.lax.map(row, loads)

    return partial(solve, em.to_rank4(stiffness))


def _one_core(n: int) -> Result:
    """Float64 iterations, which a field of tensors gets, beside muSpectre. It runs in a process that has one core."""
    jax.config.update("jax_enable_x64", True)
    tensors = np.asarray(em.stiffness_field(em.material("olivine"), _axes(n)))
    mu, on_device = installed("muSpectre"), jax.device_put(tensors)
    peers: list[Peer] = [("muSpectre", mu and _muspectre(mu, tensors), 1)]
    (result,) = _races(
        f"{n}³ solve, one core, float64", lambda tol: solvers.homogenize(on_device, tol=tol).stiffness, peers
    )
    return result


def _pin() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def _axes(n: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(n, n, n, 3))


def _races(case: str, solve: Callable[[float], Any], peers: list[Peer]) -> Iterator[Result]:
    """Our error is against a peer's converged tensor, and a peer's against ours."""
    cold, converged = seconds(partial(solve, 1e-6)), np.asarray(solve(1e-14))
    for name, other, target in peers:
        ours, error = _loosest(solve, np.asarray(other(1e-11)) if other else converged)
        peer, theirs = _loosest(other, converged) if other else (None, None)
        result = race(case, ours, name, peer, target, rounds=2, burst=1)
        yield result._replace(cold_seconds=cold, accuracy=f"error {error:.0e}, peer {theirs:.0e}" if other else "")


def _loosest(solve: Callable[[float], Any], exact: np.ndarray) -> tuple[Callable[[], Any], float]:
    """The solve at the loosest tolerance that gives the accuracy, and its relative error."""
    for tolerance in np.geomspace(1e-6, 1e-10, 9).tolist():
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
        s = jax.device_put(_axes(n))
        tensors = np.asarray(em.stiffness_field(rock, s))
        peers: list[Peer] = [("xpektra", installed("xpektra") and _xpektra(tensors), 3)]
        if n < 63:  # beyond which muSpectre takes minutes
            peers.append(("muSpectre", mu and _muspectre(mu, tensors), 20))
        yield from _races(f"{n}³ solve", lambda tol, s=s: solvers.homogenize(rock, s, tol=tol).stiffness, peers)  # type: ignore[misc]
    if hasattr(os, "sched_setaffinity") and not quick:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _pin) as pool:
            yield pool.submit(_one_core, 31).result()
    n = 16 if quick else 256
    yield Result(
        f"{n}³ full-field solve, float32",
        "bytes a voxel",
        peak_memory(_single_precision_solve, (n, n, n)) / n**3,
        "≤ 300",
    )
