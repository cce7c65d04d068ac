"""Body waves beside Elasticipy."""

from collections.abc import Iterator

import jax
import numpy as np

import effective_media as em
from experiments.benchmarks.measuring import Result, installed, race


def measure(quick: bool) -> Iterator[Result]:
    """Tilted olivine. We give polarisations and group velocities too, and the peer speeds alone."""
    crystal = em.material("olivine_crystal").rotate(em.rotation(np.array([1.0, 2, 3]), 40.0))
    directions = np.random.default_rng(0).normal(size=(100 if quick else 10_000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    on_device, elasticity = jax.device_put(directions), installed("elasticipy.tensors.elasticity")
    functions = elasticity and elasticity.StiffnessTensor(np.asarray(crystal)).wave_velocity(
        float(crystal.known_density())
    )

    def theirs() -> np.ndarray:
        return np.stack([function.eval(directions) for function in functions], axis=-1)

    result = race(
        f"body waves, {len(directions):,} directions",
        lambda: em.body_waves(crystal, on_device),
        "Elasticipy",
        elasticity and theirs,
        20,
        rounds=5,
        burst=10,
    )
    if elasticity:
        gap = np.abs(np.sort(theirs())[:, ::-1] - em.body_waves(crystal, on_device).speeds).max()
        result = result._replace(accuracy=f"speeds agree to {gap:.0e} km/s")
    yield result
