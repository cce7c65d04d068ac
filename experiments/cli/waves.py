"""`randfield waves`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import jax
import numpy as np
from cyclopts import Parameter

import effective_media as em
from effective_media import Elastic, average, compare_averages
from effective_media.internal import PAIRS, Method, Summaries, as_stress
from experiments.cli.flags import unused
from experiments.cli.options import MODEL, STATIC, ModelOptions, ignore_eta
from experiments.cli.output import (
    caption,
    note,
    print_json,
    print_records,
    print_tensors,
    records,
    result_files,
    save_picture,
    to_json,
)
from experiments.cli.runtime import RUN, Flag, RunOptions
from randfield.internal import check_range

_DIRECTIONS = [(0.0, 0.0), (45.0, 0.0), (90.0, 0.0), (90.0, 45.0), (90.0, 90.0)]
_BODY_COLUMNS = {
    "incidence (°)": "{incidence:g}",
    "azimuth (°)": "{azimuth:g}",
    "P (km/s)": "{speeds[0]:.4f}",
    "fast S": "{speeds[1]:.4f}",
    "slow S": "{speeds[2]:.4f}",
    "fast, from SV (°)": "{fast_angle:z.1f}",
}
_SURFACE_COLUMNS = {
    "azimuth (°)": "{azimuth:g}",
    "speed (km/s)": "{speed:.4f}",
    "ellipticity": "{ellipticity:.4f}",
    "tilt (°)": "{tilt:z.2f}",
    "transverse/vertical": "{transverse:.4f}",
}


@Parameter(name="*", group="Stress (GPa, tension positive)")
@dataclass(frozen=True, kw_only=True)
class StressOptions:
    stress: tuple[float, float, float, float, float, float] | None = None
    "Components 11 22 33 23 13 12."
    pressure: float = 0.0
    "Positive in compression."
    depth: float = 0.0
    "Add the weight of this many km of the material, which cannot spread sideways."
    lithostatic: Flag = False
    "Make that weight act equally in all directions, as it does in the mantle."
    tectonic: tuple[float, float] = (0.0, 0.0)
    "Add a horizontal uniaxial stress: its value and its azimuth."
    murnaghan: tuple[float, float, float] | None = None
    "l, m and n for the material's isotropic part."

    def total(self, rock: Elastic) -> np.ndarray:
        """The sum of all the stresses."""
        if not self.depth:
            unused("there is no --depth", "lithostatic")
        elif not self.lithostatic:
            note("note: --depth is for rock that cannot spread sideways; for deep rock, which flows, add --lithostatic")
        given = np.asarray(as_stress(np.array(self.stress or [0.0] * 6))) - self.pressure * np.eye(3)
        if not (self.depth or self.tectonic[0]):
            return given
        return given + np.asarray(em.overburden_stress(rock, self.depth, *self.tectonic, lithostatic=self.lithostatic))


_UNSTRESSED = StressOptions()


def waves(
    *,
    direction: Annotated[list[tuple[float, float]] | None, Parameter(metavar="FLOAT FLOAT")] = None,
    path: float = 100.0,
    method: Method | None = None,
    out: Path | None = None,
    load: StressOptions = _UNSTRESSED,
    model: ModelOptions = MODEL,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    direction
        Incidence and azimuth in degrees. May be repeated.
    path
        Length in km over which the splitting delay is given.
    method
        The average to use for a random medium, which --n, --fit or any flag of its statistics asks for. Default:
        self_consistent.
    out
        Folder for waves.json and waves.png.
    """
    run.start()
    check_range("path", path, 0, include_low=True)
    rock, parameters, beside = _rock(model, method)
    stress = load.total(rock)
    if not stress.any():
        unused("there is no stress", "murnaghan")
    medium, theory = em.under_stress(rock, stress, load.murnaghan)
    title = caption(parameters) + (f", under stress ({theory})" if stress.any() else "")
    angles = np.array(direction or _DIRECTIONS)
    rays = em.direction(angles[:, 0], angles[:, 1])
    body, split = em.body_waves(medium, rays), em.splitting(medium, rays, path)
    columns = {"incidence": angles[:, 0], "azimuth": angles[:, 1], **body._asdict(), "delay": split.delay}
    for name in ("azimuth", "angle"):
        columns[f"fast_{name}"] = np.where(np.asarray(split.delay) > 1e-12 * path, getattr(split, name), np.nan)
    document: dict[str, Any] = {"parameters": parameters | {"stress": stress, "theory": theory, "path": path}}
    document |= {"body_waves": records(columns), "rayleigh": _surface(medium, np.unique(angles[:, 1]))}
    document |= beside
    if "metric_xx" in parameters:
        document["azimuthal"] = em.azimuthal_anisotropy(rock)
    with result_files(out, ["waves.json", "waves.png"], run.force) as files:
        if out:
            files["waves.json"].write_text(to_json(document))
            save_picture(files["waves.png"], partial(medium.plot, length=path), title)
    if run.json:
        print_json(document)
    else:
        _print(document, title, path)
        if beside:
            print_tensors(beside, "\nthe Born tensor that was used, beside the more accurate one")
    note(f"wrote waves.json and waves.png in {out}" if out else "add --out FOLDER for pole figures and orbits")


def _rock(model: ModelOptions, method: Method | None) -> tuple[Elastic, dict[str, Any], Summaries]:
    """The tensor, its record, and for Born's the self-consistent one to set beside it."""
    if not (method or model.is_random):
        return model.crystal({}), {"material": model.material or "peridotite"}, {}
    (medium, parameters), method = model.resolve(), method or "self_consistent"
    unused(STATIC, "k", "length", "D")
    ignore_eta(method)
    beside = compare_averages(medium, ["born", "self_consistent"])[0] if method == "born" else {}
    return average(medium, method), parameters | {"method": method}, beside


def _surface(medium: Elastic | em.Prestressed, azimuths: np.ndarray) -> list[dict[str, Any]]:
    if isinstance(medium, em.Prestressed):
        note("note: Rayleigh waves are not computed on a stressed surface")
        return []
    wave = jax.tree.map(np.asarray, em.rayleigh_wave(medium, azimuths, throw=False))
    if np.isnan(wave.speed).any():
        missing = ", ".join(f"{azimuth:g}°" for azimuth in azimuths[np.isnan(wave.speed)])
        note(f"note: no subsonic surface wave exists at azimuth {missing}")
    shape = {name: getattr(wave, name) for name in ("speed", "ellipticity", "tilt", "transverse")}
    return records({"azimuth": azimuths, **shape})


def _print(document: dict[str, Any], title: str, path: float) -> None:
    print_records(_BODY_COLUMNS | {f"delay in {path:g} km (s)": "{delay:z.4f}"}, document["body_waves"], title)
    if (stress := document["parameters"]["stress"]).any():
        stress = stress * (abs(stress) > 1e-12 * abs(stress).max())  # the rest is rounding
        components = ", ".join(f"σ{i + 1}{j + 1} = {stress[i, j]:z.4g}" for i, j in PAIRS)
        print(f"\nstress (GPa, tension positive): {components}")
    if "azimuthal" in document:
        print()
        print_tensors({"unstressed" if stress.any() else "value": document["azimuthal"]}, "")
    if document["rayleigh"]:
        print_records(_SURFACE_COLUMNS, document["rayleigh"], "\nRayleigh waves")
