"""The decay of a plane wave."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from randfield.plots import new_axes
from solvers.full_field.mean_wave import WINDOW, CoherentWave


def plot_decay(waves: Sequence[CoherentWave], theories: Mapping[str, float], panel: Axes | None) -> Axes:
    """Each realisation's amplitude, and lines for the fitted 1/Q and for each theory's, from one starting point."""
    panel = new_axes(panel)
    periods, levels = np.linspace(0, WINDOW[1], waves[0].time.size), np.abs([wave.amplitude for wave in waves])
    for place, (wave, level) in enumerate(zip(waves, levels, strict=True)):
        panel.plot(wave.time, level, color="0.65", lw=0.8, label=None if place else "exact amplitude")
    fitted, time = periods >= WINDOW[0], np.mean([wave.time for wave in waves], axis=0)
    rate, loss = np.pi * np.mean([w.frequency for w in waves]), float(np.mean([w.inverse_q for w in waves]))
    start = np.mean(np.log(levels[:, fitted]).mean(axis=0) + rate * loss * (time[fitted] - time[fitted][0]))
    for name, value in {"fitted": loss, **theories}.items():
        line = np.exp(start - rate * value * (time[fitted] - time[fitted][0]))
        panel.plot(time[fitted], line, "k-" if name == "fitted" else "--", label=f"{name}: 1/Q = {value:.3g}")
    panel.set(xlabel="time (s)", ylabel="amplitude of the plane wave")
    panel.legend()
    return panel
