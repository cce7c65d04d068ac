"""Both theories of scattering against the exact mean wave."""

import itertools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

import effective_media as em
import randfield as rf
import solvers
from effective_media.internal import THEORIES, Wave
from experiments.reproductions import Progress, Rows
from randfield.plots import new_figure, plain_log_ticks, save

_SHARES = {"olivine": 1.0, "peridotite": 1.0, "slow axis": -0.7}  # of the rock's own anisotropy, or else olivine's
_CELLS = 2_000_000  # in all the realisations of a case
_RAYS: list[tuple[Wave, float]] = [
    ("SH", 90), ("P", 0), ("SV", 45), ("SV", 90), ("P", 90), ("SH", 45), ("SV", 0), ("P", 45)
]  # fmt: skip


class Case(NamedTuple):
    """A medium and a wave. `group` names what it varies, and `frequency` is over that which matches the structures."""

    group: str
    rock: str = "olivine"
    share: float = 1.0
    xi: float = 1.0
    eta: float = 1.0
    D: float = 3.1
    wave: Wave = "SH"
    incidence: float = 90.0
    frequency: float = 1.0
    n: float = 0

    def medium(self) -> em.RandomMedium:
        """Its random medium."""
        rock = em.material(self.rock if self.rock in em.MATERIALS else "olivine")
        mean = em.isotropic_part(rock).constants
        scaled = em.Hexagonal.from_constants(mean + self.share * (rock.constants - mean), rock.density)
        return em.RandomMedium(scaled, rf.VonKarman(xi=self.xi, eta=self.eta, k=1.0, D=self.D), self.n)


def cases() -> list[Case]:
    """The corners of the usual range, with the rays taken in turn; and then one thing at a time, to beyond it."""
    rays = itertools.cycle(_RAYS)
    corners = itertools.product(_SHARES.items(), (0.5, 5.0), (1.0, 5.0), range(3))
    found = [Case("fabric", *rock, xi, eta, 3.1, *next(rays)) for rock, xi, eta, _ in corners]
    found += [Case("share", "scaled", share) for share in (-1.2, -0.7, 0.1, 0.5, 1.0, 2.0, 3.0)]
    found += [Case("share", "scaled", share, wave="P") for share in (-1.2, 0.1, 1.0, 2.0)]
    found += [Case("frequency", frequency=frequency) for frequency in (0.5, 2.0, 3.0, 4.0)]
    found += [Case("frequency", xi=5.0, eta=2.0, wave="SV", frequency=frequency) for frequency in (2.0, 4.0)]
    found += [Case("beyond", xi=0.1), Case("beyond", xi=0.1, wave="P", incidence=0), Case("beyond", xi=30.0, wave="SV")]
    found += [Case("beyond", eta=0.2), Case("beyond", xi=3.0, eta=10.0), Case("beyond", D=3.5)]
    found += [Case("strong", "olivine", share, frequency=frequency) for share, frequency in ((2, 3), (-1.2, 3))]
    return [*found, Case("strong", wave="P", frequency=4.0), Case("strong", n=0.5), Case("strong", n=1.0)]


def measure(case: Case, seed: int, count: int) -> dict[str, Any]:
    """The exact wave less the grid's excess, and each theory's relative error."""
    medium = case.medium()
    frequency = case.frequency * solvers.matching_frequency(medium)
    grid, cycles = solvers.wave_box(medium, frequency, em.direction(case.incidence), case.wave)
    count = min(count, max(count // 3, _CELLS // grid.size))  # a larger box needs fewer fields
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "about .* comes from the grid")  # which is subtracted
        wave = solvers.coherent_ensemble(medium, grid, jax.random.key(seed), cycles, case.wave, count)
    exact = wave.inverse_q - wave.grid_excess
    row = case._asdict() | {
        "seed": seed,
        "fields": count,
        "hertz": wave.frequency,
        "inverse_q": exact,
        "velocity": wave.velocity,
    }
    row |= {"grid_excess": wave.grid_excess / exact, "standard_error": wave.inverse_q_error / wave.inverse_q}
    row["velocity_standard_error"] = wave.velocity_error / wave.velocity
    for method, theory in wave.theory.items():
        row[f"{method}_strength"] = float(theory.strength)
        row[f"{method}_error"] = float(theory.inverse_q) / exact - 1
        row[f"{method}_velocity_error"] = float(theory.velocity) / wave.velocity - 1
        row[f"{method}_stated"], row[f"{method}_valid"] = float(theory.error), bool(theory.valid)
    return row


def scattering(path: Path, seed: int, *, quick: bool, progress: Progress) -> Rows:
    """Errors over the fabric, the contrast and the wavelength."""
    chosen, count = ([Case("share", "scaled", share) for share in (-0.7, 1.0)], 4) if quick else (cases(), 12)
    rows: Rows = []
    for done, case in enumerate(chosen, 1):
        rows.append(measure(case, (seed + done) % 2**32, count))
        progress(done, len(chosen))
    draw(
        rows, path, f"Theories of scattering against ensembles of exact solutions, ± two standard errors: seed = {seed}"
    )
    return rows


def draw(rows: Rows, path: Path, title: str) -> None:
    """Each case's errors: by name across the top, and against the contrast and the frequency below."""
    figure = new_figure(13, 10)
    panels = figure.subplot_mosaic([["loss", "loss"], ["speed", "speed"], ["share", "frequency"]])
    named = [row for row in rows if row["group"] in ("fabric", "beyond", "strong")]
    for name, panel in panels.items():
        shown = named if name in ("loss", "speed") else [row for row in rows if row["group"] == name]
        x, kind = [row.get(name, place) for place, row in enumerate(shown)], "velocity_" * (name == "speed")
        for method in THEORIES:
            y, error = (
                [100 * row.get(key, np.nan) for row in shown]
                for key in (f"{method}_{kind}error", f"{kind}standard_error")
            )
            panel.errorbar(x, y, 2 * np.array(error), fmt="o", ms=4, label=method)
        panel.axhspan(*np.array([-1, 1]) * (0.2 if kind else 10), color="0.9", zorder=0)
        panel.set_ylabel(f"error in {'speed' if kind else '1/Q'} (%)")
    unusual = {"share": "×", "D": "D ", "frequency": "f ×", "n": "n "}
    labels = [
        "{rock}, ξ {xi:g}, η {eta:g}, {wave} {incidence:g}°".format(**row)
        + "".join(f", {word}{row[name]:g}" for name, word in unusual.items() if row[name] != Case._field_defaults[name])
        for row in named
    ]
    panels["loss"].set_xticks(range(len(named)), [""] * len(named))
    panels["speed"].set_xticks(range(len(named)), labels, rotation=90, fontsize=7)
    panels["share"].set_xlabel("share of olivine's anisotropy (ξ = η = 1; SH and P)")
    panels["frequency"].set(
        xlabel="frequency, over that at which a wavelength is 2.5/(k√η)", xscale="log", xlim=(0.4, 10)
    )
    plain_log_ticks(panels["frequency"].xaxis)
    panels["loss"].legend()
    save(figure, path, title)
