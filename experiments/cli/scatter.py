"""`randfield scatter`."""

import itertools
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from cyclopts import Parameter

import effective_media as em
import solvers
from effective_media.internal import WAVES, Wave, theories_for
from experiments.cli.flags import unused
from experiments.cli.options import MODEL, ModelOptions, Numbers
from experiments.cli.output import (
    caption,
    note,
    print_json,
    print_records,
    progress,
    records,
    result_files,
    save_picture,
    write_csv,
)
from experiments.cli.runtime import RUN, Flag, RunOptions
from randfield.internal import check_range, require_upright
from solvers.internal import seed_key

Solved = tuple[dict[str, Any], solvers.MeanWave]
_RAY_COLUMNS = {"wave": "{wave}", "incidence (°)": "{incidence:g}"}
_LOSS_COLUMNS = _RAY_COLUMNS | {
    "f (Hz)": "{frequency:.3g}",
    "1/Q, Born": "{inverse_q:.3e}",
    "to P": "{inverse_q_to_p:.2e}",
    "to S": "{inverse_q_to_s:.2e}",
    "free path (km)": "{mean_free_path:.3g}",
    "speed (km/s)": "{velocity:.4f}",
    "": "{mark}",
}
_BETTER_COLUMNS = {
    "1/Q, self-consistent": "{self_consistent_inverse_q:.3e}",
    "its speed": "{self_consistent_velocity:.4f}",
    " ": "{self_consistent_mark}",
}
_EXACT_COLUMNS = _RAY_COLUMNS | {
    "f (Hz)": "{frequency:.3g}",
    "1/Q": "{inverse_q:.3e} ± {inverse_q_error:.0e}",
    "less the grid's": "{continuous:.3e}",
    "self-consistent": "{self_consistent_inverse_q:.3e}",
    "Born": "{born_inverse_q:.3e}",
    "speed (km/s)": "{velocity:.4f} ± {velocity_error:.4f}",
    "self-consistent ": "{self_consistent_velocity:.4f}",
    "Born ": "{born_velocity:.4f}",
}
_PATH_COLUMNS = _RAY_COLUMNS | {
    "time (s)": "{time:.2f}",
    "its std (s)": "{time_std:.3f}",
    "SV − SH (s)": "{radial_delay:z.3f}",
    "splitting std (s)": "{splitting_std:.3f}",
}


@Parameter(name="*", group="Exact waves")
@dataclass(frozen=True, kw_only=True)
class ExactOptions:
    exact: Flag = False
    "Also follow each wave through periodic fields, in a box chosen for it. That takes seconds to minutes a field."
    realisations: int = 4
    "How many fields for each wave."
    seed: int = 0
    "Of the random numbers."
    precision: Literal["float32", "float64"] = "float32"
    "Of the fields."


_THEORY_ALONE = ExactOptions()


def scatter(
    *,
    frequency: Numbers = None,
    incidence: Numbers = None,
    wave: Wave | None = None,
    min_angle: float | None = None,
    transport: Flag = False,
    path: float | None = None,
    out: Path | None = None,
    solver: ExactOptions = _THEORY_ALONE,
    model: ModelOptions = MODEL,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    frequency
        In Hz, one or more. Default: a range about the frequency at which the wavelength matches the structures,
        or with --exact that one alone.
    incidence
        In degrees from vertical, one or more. Default: 0 and 90.
    wave
        Default: all three.
    min_angle
        Count only what is scattered by more than this many degrees.
    transport
        Weight the loss by 1 − cos(scattering angle).
    path
        Also give travel time and splitting statistics for a ray of this length, in km.
    out
        Folder for scatter.csv and scatter.png, and with --exact for exact.csv and exact.png.
    """
    run.start()
    medium, parameters = model.resolve()
    require_upright(medium.model, "scattering")
    parameters |= {"min_angle": min_angle, "transport": transport}
    decade = np.round(np.log10(parameters["k"]))
    usual = [solvers.matching_frequency(medium)] if solver.exact else 10 ** (decade + np.arange(-1, 2.5, 0.5))
    frequencies, incidences = np.array(frequency or usual), np.array(incidence or [0.0, 90.0])
    check_range("incidence", incidences, 0, 180, include_low=True, include_high=True)
    check_range("path", [] if path is None else path, 0)
    if not solver.exact:
        unused("there is no --exact", *vars(solver))
    elif min_angle is not None or transport:
        raise ValueError("the exact wave's loss is the total: with --exact, leave out --min-angle and --transport")
    waves, options = [wave] if wave else list(WAVES), {"min_angle": min_angle, "transport": transport}
    names = ["scatter.csv", "scatter.png"] + ["exact.csv", "exact.png"] * solver.exact
    best = theories_for(medium.n)[-1]

    with result_files(out, names, run.force) as files:
        rows = _rows(medium, waves, frequencies, incidences, options)
        paths = [] if path is None else _paths(medium, waves, path, incidences)
        solved = _solve(medium, rows, solver) if solver.exact else []
        exact = [row for row, _ in solved]
        if out:
            write_csv(files["scatter.csv"], [row | parameters for row in rows])
            draw = partial(medium.plot_scattering, frequencies, incidences, **options, method=best)
            save_picture(files["scatter.png"], draw, caption(parameters))
        if out and solved:
            write_csv(files["exact.csv"], [row | parameters for row in exact])
            save_picture(files["exact.png"], partial(_draw, solved), caption(parameters | {"seed": solver.seed}))
    if broken := [row["frequency"] for row in rows if not (row["valid"] and row.get(f"{best}_valid", True))]:
        warnings.warn(
            f"single scattering fails in the rows marked *, from {min(broken):.3g} Hz: the contrast is too high, or "
            "the wave loses too much within one wavelength or one correlation length",
            stacklevel=1,
        )
    if run.json:
        print_json({"parameters": parameters, "scattering": rows, "paths": paths} | ({"exact": exact} if exact else {}))
    else:
        _print(rows, paths, exact, caption(parameters))
    errors = [f"{min(row[key] for row in rows):.0%}" for key in ("error", "self_consistent_error") if key in rows[0]]
    note(
        f"note: at this contrast Born's 1/Q may err by {errors[0]}"
        + (f" and the self-consistent one by {errors[1]}" if errors[1:] else "; the self-consistent theory needs n = 0")
    )
    if out:
        note(f"wrote {', '.join(names)} in {out}")


def _rows(
    medium: em.RandomMedium, waves: list[Wave], frequencies: np.ndarray, incidences: np.ndarray, options: dict[str, Any]
) -> list[dict[str, Any]]:
    """Born's numbers under their plain names, and the self-consistent ones under that prefix."""
    rows = []
    for wave, angle in itertools.product(waves, incidences.tolist()):
        columns: dict[str, Any] = {"frequency": frequencies}
        for method in theories_for(medium.n):
            result = em.scattering(medium, frequencies, np.asarray(em.direction(angle)), wave, **options, method=method)
            parts = result._asdict() | {"valid": result.valid, "error": result.error}
            columns |= {name if method == "born" else f"{method}_{name}": part for name, part in parts.items()}
        rows += [{"wave": wave, "incidence": angle, **row} for row in records(columns)]
    return rows


def _solve(medium: em.RandomMedium, rows: list[dict[str, Any]], solver: ExactOptions) -> list[Solved]:
    """An ensemble for each row. Every box is chosen first, so that one too large stops the run before it starts."""
    boxes = [solvers.wave_box(medium, row["frequency"], em.direction(row["incidence"]), row["wave"]) for row in rows]
    key, count, solved = seed_key(solver.seed), solver.realisations, list[Solved]()
    with progress("fields") as advance:
        for row, (grid, cycles) in zip(rows, boxes, strict=True):
            result = solvers.coherent_ensemble(
                medium,
                grid,
                key,
                cycles,
                row["wave"],
                count,
                dtype=solver.precision,
                progress=lambda done, _: advance(len(solved) * count + done, len(rows) * count),
            )
            box = {"shape": grid.shape, "spacing": grid.spacing, "cycles": cycles, "realisations": count}
            ray = {"wave": row["wave"], "incidence": row["incidence"]}
            solved.append((ray | result.summary() | box | {"seed": solver.seed}, result))
    return solved


def _draw(solved: list[Solved]) -> Any:
    from randfield.plots import new_figure

    across = min(len(solved), 3)
    down = -(-len(solved) // across)
    figure = new_figure(1.5 + 4.2 * across, 0.6 + 3.6 * down)
    for place, (row, result) in enumerate(solved, 1):
        panel = result.plot(figure.add_subplot(down, across, place))
        panel.set_title("{wave} at {incidence:g}°, {frequency:.3g} Hz".format(**row), fontsize=10)
    return figure


def _paths(medium: em.RandomMedium, waves: list[Wave], length: float, incidences: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for wave in waves:
        statistics = em.path_statistics(medium, length, em.direction(incidences), wave)
        columns = {"incidence": incidences, "length": np.full(incidences.shape, length), **statistics._asdict()}
        if wave == "P":  # which does not split
            columns |= dict.fromkeys(["radial_delay", "splitting_std"], np.full(incidences.shape, np.nan))
        rows += [{"wave": wave, **row} for row in records(columns)]
    return rows


def _print(rows: list[dict[str, Any]], paths: list[dict[str, Any]], exact: list[dict[str, Any]], title: str) -> None:
    both = "self_consistent_valid" in rows[0]
    marks = ({f"{of}mark": "" if row.get(f"{of}valid") else "*" for of in ("", "self_consistent_")} for row in rows)
    print_records(_LOSS_COLUMNS | (_BETTER_COLUMNS if both else {}), map(dict.__or__, rows, marks), title)
    if paths:
        print_records(_PATH_COLUMNS, paths, f"\nrays of {paths[0]['length']:g} km")
    if exact:
        columns = {name: cell for name, cell in _EXACT_COLUMNS.items() if both or "self" not in name}
        lines = (row | {"continuous": row["inverse_q"] - row["grid_excess"]} for row in exact)
        print_records(
            columns, lines, f"\nexact waves, from {exact[0]['realisations']} field(s) each, beside the theories"
        )
