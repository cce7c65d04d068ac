"""Run a resumable ensemble of your own.

How far does one section's mean anisotropy stray from the medium's? Run it again, and the saved results are reused.
"""

import jax
import matplotlib.pyplot as plt

import effective_media as em
import randfield as rf
import solvers

ROCK, SECTION = em.material("peridotite"), rf.Grid((100, 1, 40), spacing=5.0)
MODEL = {"xi": 3.0, "eta": 5.0, "D": 3.2}


def box_anisotropy(point: dict[str, float], key: jax.Array) -> dict[str, jax.Array]:
    """The S anisotropy of one section's Voigt average."""
    s = rf.sample(rf.VonKarman(length=point["length"], **MODEL), SECTION, key)
    return {"s_anisotropy": em.mean_stiffness(ROCK, s).s_anisotropy}


# Saved results are reused only while the settings stay the same, so they name all that the task depends on.
settings = MODEL | {"rock": ROCK.summary(), "shape": SECTION.shape, "spacing": SECTION.spacing}
points = [{"length": 20.0}, {"length": 200.0}]
rows = solvers.run_ensemble(box_anisotropy, "out/boxes", points=points, realisations=40, settings=settings)
print(f"{solvers.summarise_ensemble(rows)[0]['s_anisotropy']:.1%}")  # 4.3

for point in points:
    values = [100 * row["s_anisotropy"] for row in rows if row["length"] == point["length"]]
    plt.hist(values, bins=32, range=(0, 8), alpha=0.7, label=f"1/k = {point['length']:g} km")
plt.gca().set(xlabel="S anisotropy of a section 500 km long (%)", ylabel="realisations")
plt.legend()
plt.show()
