"""`randfield scatter`."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import effective_media as em
from effective_media.internal import WAVES
from experiments.cli.options import MODEL, ModelOptions, Numbers
from experiments.cli.output import (
    caption,
    note,
    print_json,
    print_records,
    records,
    result_files,
    save_picture,
    write_csv,
)
from experiments.cli.runtime import RUN, Flag, RunOptions
from randfield.internal import check_range

_RAY_COLUMNS = {"wave": "{wave}", "incidence (°)": "{incidence:g}"}
_LOSS_COLUMNS = _RAY_COLUMNS | {
    "f (Hz)": "{frequency:.3g}",
    "1/Q": "{inverse_q:.3e}",
    "to P": "{inverse_q_to_p:.2e}",
    "to S": "{inverse_q_to_s:.2e}",
    "free path (km)": "{mean_free_path:.3g}",
    "speed (km/s)": "{velocity:.4f}",
    "": "{mark}",
}
_PATH_COLUMNS = _RAY_COLUMNS | {
    "time (s)": "{time:.2f}",
    "its std (s)": "{time_std:.3f}",
    "SV − SH (s)": "{radial_delay:z.3f}",
    "splitting std (s)": "{splitting_std:.3f}",
}


def scatter(
    *,
    frequency: Numbers = None,
    incidence: Numbers = None,
    min_angle: float | None = None,
    transport: Flag = False,
    path: float | None = None,
    out: Path | None = None,
    model: ModelOptions = MODEL,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    frequency
        In Hz, one or more. Default: a range about the frequency at which the wavelength matches the structures.
    incidence
        In degrees from vertical, one or more. Default: 0 and 90.
    min_angle
        Count only what is scattered by more than this many degrees.
    transport
        Weight the loss by 1 − cos(scattering angle).
    path
        Also give travel time and splitting statistics for a ray of this length, in km.
    out
        Folder for scatter.csv and scatter.png.
    """
    run.start()
    medium, parameters = model.resolve()
    parameters |= {"min_angle": min_angle, "transport": transport}
    decade = np.round(np.log10(parameters["k"]))
    frequencies = np.array(frequency or 10 ** (decade + np.arange(-1, 2.5, 0.5)))
    incidences = np.array(incidence or [0.0, 90.0])
    check_range("incidence", incidences, 0, 180, include_low=True, include_high=True)
    check_range("path", [] if path is None else path, 0)

    with result_files(out, ["scatter.csv", "scatter.png"], run.force) as files:
        rows = _rows(medium, frequencies, incidences, min_angle, transport)
        paths = [] if path is None else _paths(medium, path, incidences)
        if out:
            write_csv(files["scatter.csv"], [row | parameters for row in rows])
            draw = partial(medium.plot_scattering, frequencies, incidences, min_angle=min_angle, transport=transport)
            save_picture(files["scatter.png"], draw, caption(parameters))
    if broken := [row["frequency"] for row in rows if not row["valid"]]:
        warnings.warn(
            f"single scattering fails in the rows marked *, from {min(broken):.3g} Hz: the wave loses too much within "
            "one wavelength or one correlation length",
            stacklevel=1,
        )
    if run.json:
        print_json({"parameters": parameters, "scattering": rows, "paths": paths})
    else:
        _print(rows, paths, caption(parameters))
    if out:
        note(f"wrote scatter.csv and scatter.png in {out}")


def _rows(
    medium: em.RandomMedium, frequencies: np.ndarray, incidences: np.ndarray, min_angle: float | None, transport: bool
) -> list[dict[str, Any]]:
    rows = []
    for wave in WAVES:
        for angle in incidences.tolist():
            direction = np.asarray(em.direction(angle))
            result = em.scattering(medium, frequencies, direction, wave, min_angle=min_angle, transport=transport)
            columns = {"frequency": frequencies, **result._asdict(), "valid": result.valid}
            rows += [{"wave": wave, "incidence": angle, **row} for row in records(columns)]
    return rows


def _paths(medium: em.RandomMedium, length: float, incidences: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for wave in WAVES:
        statistics = em.path_statistics(medium, length, em.direction(incidences), wave)
        columns = {"incidence": incidences, "length": np.full(incidences.shape, length), **statistics._asdict()}
        if wave == "P":  # which does not split
            columns |= dict.fromkeys(["radial_delay", "splitting_std"], np.full(incidences.shape, np.nan))
        rows += [{"wave": wave, **row} for row in records(columns)]
    return rows


def _print(rows: list[dict[str, Any]], paths: list[dict[str, Any]], title: str) -> None:
    print_records(_LOSS_COLUMNS, (row | {"mark": "" if row["valid"] else "*"} for row in rows), title)
    if paths:
        print_records(_PATH_COLUMNS, paths, f"\nrays of {paths[0]['length']:g} km")
