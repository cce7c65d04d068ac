"""`randfield effective`."""

from pathlib import Path
from typing import Any, Literal

import numpy as np

import effective_media as em
from effective_media.internal import compare_averages
from experiments.cli.flags import unused
from experiments.cli.options import MODEL, STATIC, ModelOptions, varied
from experiments.cli.output import (
    caption,
    note,
    print_json,
    print_notes,
    print_table,
    print_tensors,
    result_files,
    to_json,
    write_csv,
)
from experiments.cli.runtime import RUN, RunOptions
from randfield.internal import check_range

Sweep = tuple[Literal["xi", "eta", "k", "length", "D"], float, float, int]


def effective(
    *, sweep: Sweep | None = None, out: Path | None = None, model: ModelOptions = MODEL, run: RunOptions = RUN
) -> None:
    """
    Parameters
    ----------
    sweep
        NAME FIRST LAST COUNT: vary one parameter in equal ratios, as in `--sweep xi 0.1 100 31`.
    out
        Folder for effective.json, or for a sweep's sweep.csv and sweep.png.
    """
    run.start()
    medium, parameters = model.resolve()
    unused(STATIC, "k", "length", "D")
    if sweep is not None:
        unused("--sweep sets it", *{sweep[0]} & {"xi", "eta"})
        _sweep(medium, parameters, sweep, out, run)
        return
    summaries, notes = compare_averages(medium)
    bounds = {side: summaries[f"hs_{side}"] for side in ("lower", "upper")}
    named = {name: summary for name, summary in summaries.items() if not name.startswith("hs_")}
    document = {**named, "hashin_shtrikman": bounds, "parameters": parameters, "notes": notes}
    with result_files(out, ["effective.json"], run.force) as files:
        if out:
            files["effective.json"].write_text(to_json(document))
    if run.json:
        print_json(document)
    else:
        print_tensors(summaries, caption(parameters))
    print_notes(notes)


def _sweep_values(name: str, first: float, last: float, count: int) -> np.ndarray:
    """Values in equal ratios."""
    check_range(name, [first, last], 0)
    check_range("the sweep's count", count, 2, 10_000, include_low=True, include_high=True)
    return np.geomspace(first, last, count)


def _sweep(
    medium: em.RandomMedium, parameters: dict[str, Any], sweep: Sweep, out: Path | None, run: RunOptions
) -> None:
    name, values = sweep[0], _sweep_values(*sweep)
    if name not in ("xi", "eta"):
        note(f"note: the static tensors do not depend on {name}; scattering does")
    with result_files(out, ["sweep.csv", "sweep.png"], run.force) as files:
        rows: list[dict[str, Any]] = []
        notes: dict[str, list[float]] = {}
        for value in values:
            change: dict[str, Any] = {"k": 1 / value} if name == "length" else {name: value}
            summaries, remarks = compare_averages(varied(medium, change))
            for remark in remarks:
                notes.setdefault(remark, []).append(value)
            point: dict[str, Any] = {name: value, "method": "", **parameters, **change}
            rows += [point | {"method": method} | summary for method, summary in summaries.items() if summary]
        if out:
            from experiments.figures.sweep import draw_sweep

            write_csv(files["sweep.csv"], rows)
            fixed = {key: entry for key, entry in parameters.items() if key not in change}
            draw_sweep(files["sweep.png"], name, rows, caption(fixed))
    remarks = [f"{name} from {at[0]:.4g} to {at[-1]:.4g}: {remark}" for remark, at in notes.items()]
    if run.json:
        print_json({"sweep": rows, "notes": remarks})
    else:
        methods = list(dict.fromkeys(row["method"] for row in rows))
        cells = {(row[name], row["method"]): f"{row['s_anisotropy']:z.3%}" for row in rows}
        lines = ([f"{value:.4g}", *(cells.get((value, method), "-") for method in methods)] for value in values)
        print_table([name, *methods], lines, "s_anisotropy")
    print_notes(remarks)
    note(f"wrote sweep.csv and sweep.png in {out}" if out else "add --out FOLDER for a CSV file and a plot")
