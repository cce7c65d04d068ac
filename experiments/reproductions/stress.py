"""The three papers on stress, and the stress that it would take to mimic fabric."""

from pathlib import Path
from typing import Any

import numpy as np

import effective_media as em
import randfield as rf
from effective_media.internal import finite_strain, third_order
from effective_media.plots import draw_pole_figure, hemisphere
from experiments.reproductions import Rows
from randfield.plots import new_figure, save


def dahlen(path: Path, seed: int) -> Rows:
    """P anisotropy is second order in the stress and S anisotropy first order, as the formulas say."""
    rock, pattern, rays = em.isotropic_part(em.material()), np.diag([1.0, -0.2, -0.8]), hemisphere()
    rows: Rows = []
    for size in np.geomspace(0.01, 10, 13):
        exact = np.asarray(em.body_waves(em.initial_stress(rock, size * pattern), rays).speeds)
        p_range, s_range = np.ptp(exact[..., 0]) / float(rock.vpv), np.ptp(exact[..., 1:]) / float(rock.vsv)
        rows.append({"stress": size, "p_anisotropy": p_range, "s_anisotropy": s_range})
        for order in (1, 2):
            perturbed = em.perturbed_speeds(rock, size * pattern, rays, order)
            rows[-1][f"error_of_order_{order}"] = np.abs(perturbed / exact - 1).max()
    figure = new_figure(14, 4.4)
    curves, p, s = figure.subplots(1, 3)
    for name in list(rows[0])[1:]:
        curves.loglog(
            [row["stress"] for row in rows], [row[name] for row in rows], "--" if "error" in name else "-", label=name
        )
    curves.set(xlabel="τ (GPa)", ylabel="relative range of speeds, or error")
    curves.legend()
    speeds = np.asarray(em.body_waves(em.initial_stress(rock, pattern), rays).speeds)
    draw_pole_figure(p, rays, 1e6 * (speeds[..., 0] / float(rock.vpv) - 1), "change of P speed at τ = 1 GPa (ppm)")
    draw_pole_figure(
        s,
        rays,
        100 * (speeds[..., 1] - speeds[..., 2]) / float(rock.vsv),
        "S splitting at τ = 1 GPa (%)",
        colours="viridis",
    )
    save(figure, path, "After Dahlen (1972): isotropic peridotite under a stress τ × diag(1, −0.2, −0.8)")
    return rows


def engelhard(path: Path, seed: int) -> Rows:
    """His Figures 2 and 4, and the last column of Table 1."""
    interval, delay, fast = 0.001, 0.04, 30.0
    source = np.asarray(em.ricker(np.arange(512) * interval - 0.1, 25.0))
    figure = new_figure(12, 7.5)
    top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=[3, 2]))  # type: ignore[arg-type]
    for panel, azimuth in zip(top.subplots(3, 6).flat, range(0, 180, 10), strict=True):
        panel.plot(*np.transpose(em.split_waveform(source, interval, delay, fast, azimuth)), lw=1)
        panel.set(aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xticks=[], yticks=[])
        panel.set_title(f"source at {azimuth}°", fontsize=9)
    motion = np.asarray(em.split_waveform(source, interval, delay, fast, 75.0))
    trace = motion @ np.asarray(em.direction(90.0, 75.0))[:2]
    left, right = bottom.subplots(1, 2)
    left.plot(np.arange(250) * interval, motion[:250], label=["x", "y"])
    left.set(xlabel="time (s)", title="source at 75°")
    for series, label in ((source, "source"), (trace, "geophone at 75°")):
        right.plot(np.fft.rfftfreq(4096, interval), np.abs(np.fft.rfft(series, 4096)) ** 2, label=label)
    found = float(em.interference_delay(trace, source, interval))
    right.set(
        xlim=(0, 70), xlabel="frequency (Hz)", title=f"power spectrum, which gives a delay of {1000 * found:.1f} ms"
    )
    left.legend()
    right.legend()
    save(
        figure,
        path,
        "After Engelhard (1988), Figures 2 and 4: hodograms (y up) of a 25 Hz pulse split by 40 ms, fast at 30°",
    )
    solids: dict[str, Any] = {name: em.material(name) for name in third_order.TABLE}
    return [{"material": name, "birefringence": float(solid.birefringence)} for name, solid in solids.items()]


def sammis(path: Path, seed: int) -> Rows:
    """Table 1's parameters, and the speeds that they predict under pressure."""
    figure, strain = new_figure(12, 4.8), np.linspace(0, -0.1, 40)
    panels = figure.subplots(1, 2, sharex=True)
    solids: dict[str, Any] = {name: em.material(name) for name in finite_strain.TABLE}
    for index, (name, solid) in enumerate(solids.items()):
        state = solid.with_density(1.0).at_strain(strain)
        for panel, speed in zip(panels, map(np.asarray, (state.vp, state.vs)), strict=True):
            panel.plot(state.pressure, speed / speed[0], "-" if index < 10 else "--", label=name)
    for panel, wave in zip(panels, "PS", strict=True):
        panel.set(xlabel="pressure (GPa)", ylabel=f"{wave} speed over that at zero pressure", ylim=(0.8, 1.7))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    save(figure, path, "After Sammis, Anderson and Jordan (1970): the solids of Table 1, to a strain of 0.1")
    return [
        {"material": name, "p_coefficient": float(s.p_coefficient), "s_coefficient": float(s.s_coefficient)}
        for name, s in solids.items()
    ]


def _matching_stress(under: Any, anisotropy: np.ndarray) -> np.ndarray:
    """The vertical uniaxial stress that gives horizontal waves this SH/SV anisotropy. ϱv² is linear in it."""
    probe = 1e-4
    waves = [em.body_waves(under(np.diag([0, 0, size])), np.eye(3)[0]) for size in (0.0, probe)]
    sh, sv = (np.array([getattr(wave, name) for wave in waves]) ** 2 for name in ("sh", "sv"))
    ratio = (1 + anisotropy) ** 2
    return probe * (ratio * sv[0] - sh[0]) / (np.diff(sh) - ratio * np.diff(sv))


def stress_or_fabric(path: Path, seed: int) -> Rows:
    """The stress that would give the S anisotropy of peridotite's fabric."""
    rock, xi = em.material(), np.geomspace(1.1, 30, 20)
    fabric = np.array(
        [em.self_consistent(em.RandomMedium(rock, rf.VonKarman(xi=x, k=1.0, D=3.2))).s_anisotropy for x in xi]
    )
    needed = {
        "direct effect in peridotite": _matching_stress(
            lambda stress: em.initial_stress(em.isotropic_part(rock), stress), fabric
        )
    }
    for name in ("steel", "copper", "barre_granite_dry"):
        solid = em.material(name).with_density(1.0)  # a ratio of speeds needs no true density
        needed[f"third order in {name}"] = _matching_stress(solid.under, fabric)
    figure = new_figure(8, 5.2)
    panel = figure.subplots()
    for label, stress in needed.items():
        panel.loglog(xi, np.abs(stress), label=label)
    panel.axhspan(0.01, 0.05, color="0.88", label="a few hundred bars, the stress that Dahlen takes for the Earth")
    panel.set(xlabel="ξ of the fabric", ylabel="vertical less horizontal stress, tension positive (GPa)")
    figure.legend(loc="outside lower center", ncols=2, fontsize=9)
    save(figure, path, "The stress that matches the S anisotropy of peridotite's fabric (η = 1)")
    return [
        {"xi": x, "s_anisotropy": fabric[i], **{label: stress[i] for label, stress in needed.items()}}
        for i, x in enumerate(xi)
    ]
