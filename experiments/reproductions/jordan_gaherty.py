"""Figures 1 to 3 of Jordan and Gaherty (1995)."""

from pathlib import Path

import jax
import numpy as np

import effective_media as em
import randfield as rf
from experiments.reproductions import Rows
from randfield.plots import draw_section, new_figure, save

_BOX = rf.Grid((250, 100, 100), spacing=2.0)
_TICKS = 20.0  # km between the drawn axes, as in the paper


def _field(xi: float, eta: float, seed: int) -> rf.Field:
    model = rf.VonKarman(xi=xi, eta=eta, k=1 / 200, D=3.2)
    s = np.asarray(rf.sample(model, _BOX, jax.random.key(seed), dtype="float32"))
    return rf.Field(s, _BOX, model.parameters() | {"seed": seed})


def _statistics(field: rf.Field) -> dict[str, float]:
    return field.attributes | {
        f"rms_{name}": float(np.sqrt(np.mean(field.values[..., i] ** 2))) for i, name in enumerate("xyz")
    }


def figure_1(path: Path, seed: int) -> Rows:
    """An isotropic field on three sections, and its y component alone."""
    field, figure = _field(1, 1, seed), new_figure(11, 6.6)
    panels = figure.subplot_mosaic("aad;bcd", width_ratios=[1, 1, 0.85])
    for name, plane, ticks in zip("abcd", ("xz", "yz", "yz", "xy"), (_TICKS, _TICKS, None, _TICKS), strict=True):
        image = draw_section(panels[name], field, plane, ticks)
    figure.colorbar(image, ax=list(panels.values()), label="y component of s", shrink=0.6)
    save(figure, path, f"After Jordan and Gaherty (1995), Figure 1: ξ = η = 1, 1/k = 200 km, D = 3.2, seed = {seed}")
    return [_statistics(field)]


def figure_2(path: Path, seed: int) -> Rows:
    """Flat-lying axes in ever flatter structures."""
    figure, rows = new_figure(11, 9.8), []
    panels = figure.subplots(3, 2, width_ratios=[5, 2])
    for (left, right), eta in zip(panels, (1, 5, 10), strict=True):
        field = _field(5, eta, seed)
        draw_section(left, field, "xz", _TICKS)
        image = draw_section(right, field, "yz", None)
        left.set_title(f"η = {eta}", fontsize=10)
        rows.append(_statistics(field))
    figure.colorbar(image, ax=panels, label="y component of s", shrink=0.4)
    save(figure, path, f"After Jordan and Gaherty (1995), Figure 2: ξ = 5, 1/k = 200 km, D = 3.2, seed = {seed}")
    return rows


def figure_3(path: Path, seed: int) -> Rows:
    """P against S anisotropy of the Voigt average, at whole values of ξ."""
    rows: Rows = []
    for xi in (*range(1, 11), 1e6):
        tensor = em.voigt(em.RandomMedium(em.material("peridotite"), rf.VonKarman(xi=xi, k=1.0, D=3.2)))
        rows.append({"xi": xi, "p_anisotropy": float(tensor.p_anisotropy), "s_anisotropy": float(tensor.s_anisotropy)})
    s, p = (100 * np.array([row[name] for row in rows]) for name in ("s_anisotropy", "p_anisotropy"))
    figure = new_figure(6.5, 6.2)
    panel = figure.subplots()
    panel.plot(s[:-1], p[:-1], "s-", ms=4, lw=0.8, label="Voigt average, n = 0")
    panel.plot(s[-1], p[-1], "s", ms=10, color="C0", label="ξ = ∞")
    panel.plot(4, 4, "*", ms=14, color="C3", label="model AU3, about 4% (errors not printed)")
    for index in (0, 1, 2, 3, 4, 9):
        panel.annotate(f"ξ = {index + 1}", (s[index], p[index]), xytext=(8, -8), textcoords="offset points")
    panel.set(xlabel="S anisotropy (%)", ylabel="P anisotropy (%)", xlim=(-0.3, 8), ylim=(-0.5, 8), aspect="equal")
    panel.legend(loc="upper left")
    save(figure, path, "After Jordan and Gaherty (1995), Figure 3,\nwith peridotite standing in for their pyrolite")
    return rows
