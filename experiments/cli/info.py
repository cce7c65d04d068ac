"""`randfield info`."""

import platform
import textwrap
from pathlib import Path
from typing import Any

import jax
import numpy as np

from effective_media.internal import Notation
from experiments.cli.flags import unused
from experiments.cli.options import FILES, FileOptions
from experiments.cli.output import print_json, print_matrix, print_table
from experiments.cli.runtime import RUN, RunOptions
from randfield.internal import memory_limit, package_version


def machine() -> dict[str, str | int | float]:
    """What the numbers are computed with."""
    device = jax.local_devices()[0]
    return {
        "version": package_version(),
        "python": platform.python_version(),
        "jax": jax.__version__,
        "device": device.platform,
        "device_kind": device.device_kind if device.platform != "cpu" else platform.machine(),
        "devices": jax.device_count(),
        "memory_gib": round(memory_limit() / 2**30, 1),
        "precision": "float64" if jax.config.read("jax_enable_x64") else "float32",
        "field_precision": "float32",
    }


def _content(kind: str, data: Any) -> dict[str, Any]:
    """What was read, in the package's units."""
    if kind == "stiffness":
        return {"matrix": np.asarray(data), "density": data.density}
    if kind == "observations":
        return {name: [vars(row)[name] for row in data] for name in vars(data[0])}
    if kind == "splitting":
        columns = {name: getattr(data, name) for name in ("latitude", "longitude", "fast", "delay", "count", "dropped")}
        return {"stations": len(data), "station": data.station.tolist(), **columns}
    if kind == "dispersion":
        return vars(data) | {"wave": data.wave.tolist(), "velocity": data.velocity.tolist()}
    if kind == "orientations":
        return {
            "count": len(data),
            "phases": data.counts,
            "unindexed": data.unindexed,
            "map": data.positions is not None,
        }
    if kind == "points":
        return dict(zip("xyz", data.positions.T, strict=True)) | {"values": data.values, "noise": data.noise}
    if kind == "field":
        return {"shape": data.values.shape, "origin": data.origin, **data.attributes, "spacing": data.grid.spacing}
    return {name: value for name, value in vars(data).items() if name != "guide"}


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        if np.isnan(value).all():
            return "unknown"
        gaps = f", {np.isnan(value).sum()} missing" if np.isnan(value).any() else ""
        return f"{value.size} values from {np.nanmin(value):.6g} to {np.nanmax(value):.6g}{gaps}"
    return "unknown" if value is None else textwrap.shorten(str(value), 90)


def info(
    file: Path | None = None,
    /,
    *,
    units: str | None = None,
    notation: Notation | None = None,
    files: FileOptions = FILES,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    file
        Show what is read from this file, in km, km/s, GPa and g/cm³.
    units
        Of a stiffness file or a log's curve, where the file does not say.
    notation
        Of a stiffness matrix that does not say.
    """
    run.start()
    document: dict[str, Any] = machine()
    unused("info writes nothing", "force")
    if not file:
        unused("no file is given", "units", "notation", *vars(files))
    else:
        ((kind, data),) = files.read([file], units, notation)
        document = {"kind": kind, **_content(kind, data)}
    if run.json:
        print_json(document)
        return
    matrix = document.pop("matrix", None)
    print_table([str(file or "randfield"), ""], ([name, _brief(value)] for name, value in document.items()))
    if matrix is not None:
        print_matrix(matrix, "\nstiffness (GPa)")
