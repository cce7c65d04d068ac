"""A resumable ensemble of a quantity of your own: how far one box's mean anisotropy strays from the medium's."""

import jax
import numpy as np

import effective_media as em
import randfield as rf
import solvers

ROCK, SECTION = em.material("peridotite"), rf.Grid((100, 1, 40), spacing=5.0)
MODEL = {"xi": 3.0, "eta": 5.0, "D": 3.2}


def box_anisotropy(point: dict[str, float], key: jax.Array) -> dict[str, jax.Array]:
    """The S anisotropy of one section's Voigt average."""
    s = rf.sample(rf.VonKarman(k=1 / point["length"], **MODEL), SECTION, key)
    mean = em.Stiffness(em.stiffness_field(ROCK, s).mean(axis=(0, 1, 2)))
    return {"s_anisotropy": em.hexagonal_part(mean, axis=np.eye(3)[2]).tensor.s_anisotropy}


if __name__ == "__main__":
    lengths = (20.0, 200.0)
    # Saved results are reused only while the settings stay the same, so they name all that the task depends on.
    settings = MODEL | {"rock": ROCK.summary(), "shape": SECTION.shape, "spacing": SECTION.spacing}
    points = [{"length": length} for length in lengths]
    rows = solvers.run_ensemble(box_anisotropy, "out/boxes", points=points, realisations=20, settings=settings)
    for length in lengths:
        values = [row["s_anisotropy"] for row in rows if row["length"] == length]
        print(f"1/k = {length:g} km: {np.mean(values):.2%} ± {np.std(values):.2%} between boxes")
