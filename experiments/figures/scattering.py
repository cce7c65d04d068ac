"""Scattering against frequency and incidence."""

from pathlib import Path
from typing import Any

import numpy as np

from effective_media.internal import WAVES
from experiments.figures import new_figure, save

_STYLES = ("-", "--", ":", "-.")


def draw_scattering(path: Path, by_frequency: list[dict[str, Any]], by_angle: list[dict[str, Any]], title: str) -> None:
    """Loss, free path and dispersion against frequency, and loss against incidence. Faint where the theory fails."""
    figure = new_figure(11, 7.5)
    loss, free_path, dispersion, angular = figure.subplots(2, 2).ravel()
    for colour, wave in enumerate(WAVES):
        for style, angle in enumerate(dict.fromkeys(row["incidence"] for row in by_frequency)):
            rows = [row for row in by_frequency if (row["wave"], row["incidence"]) == (wave, angle)]
            f, q, length, speed, valid = (
                np.array([row[name] for row in rows])
                for name in ("frequency", "inverse_q", "mean_free_path", "velocity", "valid")
            )
            look: dict[str, Any] = {"color": f"C{colour}", "ls": _STYLES[style % len(_STYLES)]}
            for panel, values in ((loss, q), (free_path, length), (dispersion, 100 * (speed / speed[0] - 1))):
                panel.plot(f, values, alpha=0.25, **look)
                panel.plot(f, np.where(valid, values, np.nan), label=f"{wave}, {angle:g}°", **look)
        rows = [row for row in by_angle if row["wave"] == wave]
        angular.semilogy([row["incidence"] for row in rows], [row["inverse_q"] for row in rows], label=wave)
    loss.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="1/Q")
    free_path.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="mean free path (km)")
    dispersion.set(xscale="log", xlabel="frequency (Hz)", ylabel="change in phase speed (%)")
    angular.set(xlabel="incidence (° from vertical)", ylabel=f"1/Q at {by_angle[0]['frequency']:.3g} Hz")
    loss.legend(title="faint: single scattering fails", fontsize=8, title_fontsize=8, ncols=3)
    angular.legend()
    save(figure, path, title)
