"""`randfield dispersion`."""

import itertools
from functools import partial
from pathlib import Path
from typing import Annotated, get_args

import numpy as np
from cyclopts import Parameter

import effective_media as em
from effective_media.internal import SurfaceWave, names_prem, whole_model
from effective_media.plots import plot_dispersion
from experiments.cli.flags import unused
from experiments.cli.options import whole_earth
from experiments.cli.output import (
    note,
    print_json,
    print_notes,
    print_records,
    records,
    result_files,
    save_picture,
    to_json,
)
from experiments.cli.runtime import RUN, RunOptions

_PERIODS = [10.0, 12.5, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300]
_SEVERAL = Parameter(consume_multiple=True, negative="")
_COLUMNS = {"period (s)": "{period:g}", "phase (km/s)": "{phase:.4f}", "group (km/s)": "{group:.4f}"}


def dispersion(
    model: Path,
    /,
    *,
    period: Annotated[list[float] | None, _SEVERAL] = None,
    wave: SurfaceWave | None = None,
    overtone: Annotated[list[int] | None, _SEVERAL] = None,
    reference_period: float | None = None,
    depth_unit: str | None = None,
    columns: str | None = None,
    out: Path | None = None,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    model
        An Earth model, or the word prem.
    period
        In s, from 1 up. Default: sixteen from 10 to 300.
    wave
        Default: both.
    overtone
        Any of 0, 1, 2 and 3. Default: 0, the fundamental.
    reference_period
        At which the model's speeds hold, in s; 0 for all periods. Default: the model's own.
    depth_unit
        m, ft or km, where the model does not say.
    columns
        The model's columns, in place of any header, such as thickness,vp,vs,rho.
    out
        Folder for dispersion.json, which has the kernels too, and dispersion.png.
    """
    run.start()
    if names_prem(model):
        unused("prem is built in", "depth_unit", "columns")
    # Rows every few km, so that the kernels are smooth curves.
    earth, remarks = whole_model(
        whole_earth(model, depth_unit, columns), np.geomspace(10, 1500, 90) - 10, reference_period
    )
    print_notes(remarks)
    periods, branches, rows = np.array(period or _PERIODS), {}, []
    with result_files(out, ["dispersion.json", "dispersion.png"], run.force) as files:
        for kind, number in itertools.product(
            [wave] if wave else get_args(SurfaceWave), dict.fromkeys(overtone or [0])
        ):
            name = kind.title() + f", overtone {number}" * bool(number)
            if out:
                branches[name] = em.dispersion_kernels(earth, periods, kind, number)
            found = branches[name].dispersion if out else em.surface_dispersion(earth, periods, kind, number)
            rows.append({"name": name, "wave": kind, "overtone": number, **found._asdict()})
        document = {
            "model": str(model),
            "reference_period": earth.reference_period or None,
            "notes": remarks,
            "branches": rows,
        }
        if out:
            kernels = {name: {"phase": one.phase, "group": one.group} for name, one in branches.items()}
            files["dispersion.json"].write_text(to_json(document | {"rows": earth.columns(), "kernels": kernels}))
            save_picture(files["dispersion.png"], partial(plot_dispersion, branches), str(model))
    if run.json:
        print_json(document)
    for index, row in enumerate([] if run.json else rows):
        print_records(
            _COLUMNS,
            records({"period": periods, "phase": row["phase"], "group": row["group"]}),
            "\n" * bool(index) + row["name"],
        )
    note(
        f"wrote dispersion.json and dispersion.png in {out}"
        if out
        else "add --out FOLDER for the kernels and a picture"
    )
