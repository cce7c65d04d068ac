"""Telling what a file holds, from its words first, and reading it. Each file is parsed once."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from effective_media.formats import earth_models, stiffness
from effective_media.formats.dispersion import (
    could_be_plain_curves,
    curve_header,
    is_surf96,
    read_dispersion,
    stated_columns,
)
from effective_media.formats.earth_models import bare, headed, programs
from effective_media.formats.observations import observation_header, read_observations
from effective_media.formats.orientations import is_named_texture, read_orientations
from effective_media.formats.orientations.lists import could_be_angles
from effective_media.formats.points import points_header, read_points
from effective_media.formats.splitting import read_splitting, splitting_header
from effective_media.formats.stiffness.found import Found
from effective_media.formats.table import Row, Table
from effective_media.formats.well_logs import has_log_words, is_las, log_header, read_well_log
from randfield import read_field
from randfield.internal import LENGTHS, FilePath, field_format, unit_name

Kind = Literal[
    "field", "observations", "splitting", "dispersion", "well_log", "earth_model", "stiffness", "orientations", "points"
]
_KINDS = (
    "a stiffness tensor, a 1-D Earth model, a well log (LAS, or a table with a depth and a sonic curve), observations "
    "(quantity, value, sigma), shear-wave splitting (latitude, longitude, phi, dt), dispersion curves, "
    "crystal orientations (.ctf, .ang, VPSC, Euler angles) or a field (netCDF, Zarr, .npy)"
)


def _log_or_model(table: Table, header: Row, depth_unit: str | None) -> Kind:
    """For a table of depth, vp and vs, which both kinds can be."""
    headings, rows = table.with_units(header)
    named = {name: (index, unit) for index, (name, unit) in enumerate(headed.standard(headings)) if name}
    if has_log_words(headings):
        return "well_log"
    if "depth" not in named or named.keys() & {"radius", "thickness", "vph", "radial_eta", "q_mu", "q_kappa"}:
        return "earth_model"
    depth, vp = (
        np.array([table.number(row.cells[named[name][0]], row) for row in rows], dtype=float)
        for name in ("depth", "vpv")
    )
    keep = np.isfinite(depth) & (vp > 0)
    depth, vp = np.abs(depth[keep]), vp[keep] / (1000 if keep.any() and np.median(vp[keep]) > 50 else 1)
    if depth.size < 2:
        return "earth_model"
    steps, unit = np.abs(np.diff(depth)), unit_name(depth_unit or named["depth"][1])
    step = float(np.median(steps))
    even = depth.size > 2 and step > 0 and np.mean(np.abs(steps / (step or 1) - 1) < 0.05) > 0.8
    if unit in LENGTHS:  # tools read every few metres at most, and begin below the surface
        return (
            "well_log"
            if 0 < step * LENGTHS[unit] <= 0.005 and (depth.size > 30 or depth.min() > 10 * step)
            else "earth_model"
        )
    if step <= 5 and depth.min() > 100 and np.median(vp) < 7:  # in km, that would be slow rock deep in the mantle
        return "well_log"
    if even and depth.size > 30 and np.max(vp) < 7.5:
        raise table.error("this could be a well log or an Earth model: give `kind`, or the unit of depth", header)
    return "earth_model"


def _kind(table: Table, depth_unit: str | None) -> tuple[Kind, Found | None]:
    """The kind of a text file, and its tensor if that is what showed it."""
    if is_las(table):
        return "well_log", None
    if is_named_texture(table):
        return "orientations", None
    if stiffness.programs.is_outcar(table):
        return "stiffness", None
    if earth_models.named_format(table):
        return "earth_model", None
    if observation_header(table):
        return "observations", None
    if splitting_header(table):
        return "splitting", None
    if is_surf96(table):
        return "dispersion", None
    if header := headed.earth_header(table):
        return _log_or_model(table, header, depth_unit), None
    if log_header(table, sonic=True):
        return "well_log", None
    if points_header(table):
        return "points", None
    # Letters alone, such as C and F, may be a tensor's constants.
    if (curves := curve_header(table)) and re.search("period|freq|love|rayl", curves.text, re.IGNORECASE):
        return "dispersion", None
    if found := stiffness.find(table):
        return "stiffness", found
    if not curves and could_be_angles(table):
        return "orientations", None
    if curves or could_be_plain_curves(table):
        return "dispersion", None
    if programs.is_taup(table) or bare.could_be_one(table):
        return "earth_model", None
    if stiffness.matrices.nearly_one(table):
        return "stiffness", None
    if table.header(
        lambda headings: 2 * sum(bool(name) for name, _ in headed.standard(headings)) >= max(len(headings), 4)
    ):
        return "earth_model", None  # whose reader says what the header lacks
    if log_header(table):
        return "well_log", None
    raise table.error(f"this file is of no known kind. randfield reads {_KINDS}; `kind` says which to try")


def is_well_log(path: FilePath) -> bool:
    """Of the two kinds that a field can be conditioned on, whether this is the log."""
    if field_format(path):
        return False
    table = Table(path)
    if points_header(table) and log_header(table, sonic=True):
        raise table.error(
            "this has both positions and a sonic curve: a log has depths alone, and points have a value u"
        )
    return is_las(table) or bool(not points_header(table) and log_header(table))


def recognise(path: FilePath) -> Kind:
    """The kind of a file."""
    if earth_models.names_prem(path):
        return "earth_model"
    return "field" if field_format(path) else _kind(Table(path), None)[0]


def read_file(
    path: FilePath,
    kind: Kind | None = None,
    *,
    spacing: float | Sequence[float] | None = None,
    components: int | None = None,
    variable: str | None = None,
    curve: str | None = None,
    units: str | None = None,
    depth_unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    notation: Any = None,
    region: Sequence[float] | None = None,
    where: Mapping[str, Any] | None = None,
    wave: str | None = None,
    velocity: str | None = None,
    phase: int | str | None = None,
    turn: Any = None,
    specimen_frame: Any = None,
    euler: Any = None,
    angle_unit: Any = None,
) -> tuple[Kind, Any]:
    """Read a file of any kind that randfield knows.

    Args:
        path: the file, or the name `prem`.
        kind: what it holds. Default: tell from its content.
        spacing: as for `rf.read_field`.
        components: likewise.
        variable: likewise.
        curve: as for `read_well_log`.
        units: as for `read_well_log` or `read_stiffness`.
        depth_unit: as for `read_well_log` or `read_earth_model`.
        columns: as for `read_earth_model` or `read_dispersion`.
        notation: as for `read_stiffness`.
        region: as for `read_splitting`.
        where: likewise.
        wave: as for `read_dispersion`.
        velocity: likewise.
        phase: as for `read_orientations`.
        turn: likewise.
        specimen_frame: its `frame`.
        euler: likewise.
        angle_unit: likewise.

    Returns:
        The kind, and what its reader gives.
    """
    if earth_models.names_prem(path) and kind in (None, "earth_model"):
        return "earth_model", earth_models.read_earth_model(path)
    if kind == "points" and field_format(path):
        return kind, read_points(path)
    if kind == "field" or (kind is None and field_format(path)):
        return "field", read_field(path, spacing, components=components, variable=variable)
    table, found = Table(path), None
    if kind is None and stated_columns(columns):
        kind = "dispersion"
    if kind is None:
        kind, found = ("earth_model", None) if columns and not is_las(table) else _kind(table, depth_unit)
    if kind == "orientations":
        return kind, read_orientations(
            table, phase, turn=turn, frame=specimen_frame, euler=euler, angle_unit=angle_unit
        )
    if kind == "points":
        return kind, read_points(table)
    if kind == "observations":
        return kind, read_observations(table)
    if kind == "splitting":
        return kind, read_splitting(table, region=region, where=where)
    if kind == "dispersion":
        return kind, read_dispersion(table, wave, velocity, columns=columns)
    if kind == "well_log":
        return kind, read_well_log(table, curve, units=units, depth_unit=depth_unit)
    if kind == "earth_model":
        return kind, earth_models.read_earth_model(table, depth_unit=depth_unit, columns=columns)
    return kind, stiffness.interpret(table, found or stiffness.find(table), None, units, notation, None)
