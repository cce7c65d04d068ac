"""How each elastic constant changes the Rayleigh wave (Momoi 1991), from the exact solution."""

from pathlib import Path

import numpy as np

import effective_media as em
from effective_media.plots import orbit
from experiments.reproductions import Rows
from randfield.plots import new_figure, save


def momoi(path: Path, seed: int) -> Rows:
    """Sensitivities and orbits for λ = μ = ϱ = 1."""
    solid = em.Hexagonal.isotropic(5 / 3, 1.0, density=1.0)
    sensitivity, pairs = em.rayleigh_sensitivity(solid), list(zip(*np.triu_indices(6), strict=True))
    columns = {name: np.asarray(part) for name, part in sensitivity._asdict().items()}
    columns |= {"tilt": np.radians(columns["tilt"]), "transverse": np.abs(columns["transverse"])}
    labels = [f"d{i + 1}{j + 1}" for i, j in pairs]
    figure = new_figure(12, 7)
    top, bottom = np.ravel(figure.subfigures(2, 1))  # type: ignore[arg-type]
    bars = top.subplots()
    for offset, (name, values) in enumerate(columns.items()):
        bars.bar(
            np.arange(21) + 0.2 * offset - 0.3,
            values[np.triu_indices(6)],
            0.2,
            label=name + " (rad)" * (name == "tilt"),
        )
    bars.set(xticks=range(21), xticklabels=labels, ylabel="change per unit of the constant")
    bars.legend(ncols=2)
    for panel, (i, j) in zip(bottom.subplots(1, 4, sharey=True), [(0, 0), (4, 4), (0, 4), (2, 4)], strict=True):
        change = np.zeros((6, 6))
        change[i, j] = change[j, i] = 0.15
        for matrix, style in ((solid.matrix, "k:"), (solid.matrix + change, "C3")):
            radial, _, down = orbit(em.rayleigh_wave(em.Stiffness(matrix, 1.0)).displacement)
            panel.plot(radial, down, style)
        panel.set(aspect="equal", xlim=(-1, 1), ylim=(1, -1), xlabel="radial", title=f"d{i + 1}{j + 1} = 0.15")
    bottom.axes[0].set_ylabel("down")
    save(figure, path, "After Momoi (1991): exact sensitivities and orbits, about λ = μ = ϱ = 1 (dotted)")
    return [
        {"constant": label, **{name: values[pair] for name, values in columns.items()}}
        for label, pair in zip(labels, pairs, strict=True)
    ]
