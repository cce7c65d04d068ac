"""Crystal orientations: EBSD maps, VPSC textures and lists of Euler angles."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from effective_media.elasticity.orientations import Orientations, Phase
from effective_media.formats.frames import Frame, frame_axes
from effective_media.formats.orientations import lists, maps
from effective_media.formats.table import Table
from randfield.internal import FilePath

Turn = Literal["x", "y", "z", "x+y", "x-y"]
Euler = Literal["bunge", "kocks", "roe"]
AngleUnit = Literal["degrees", "radians"]
_TURNS = dict(zip(get_args(Turn), [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 0)], strict=True))


def is_named_texture(table: Table) -> bool:
    """Whether a file's words say that it holds orientations."""
    return maps.is_ctf(table) or maps.is_ang(table) or bool(lists.vpsc_blocks(table) or lists.euler_header(table))


def read_orientations(
    path: FilePath | Table,
    phase: int | str | None = None,
    *,
    turn: Turn | None = None,
    frame: Frame | None = None,
    euler: Euler | None = None,
    angle_unit: AngleUnit | None = None,
) -> Orientations:
    """Read an Oxford .ctf or EDAX .ang map, a VPSC texture, or a list of Euler angles.

    Nothing is turned unless asked: the result is in the frame of the file's Euler angles, taken as x north, y east and
    z down. Unindexed points are counted and left out. Olivine's axes are always given as in Pbnm, with a the fast one.

    Args:
        path: the file.
        phase: keep one mineral, by its number or name. Default: all.
        turn: the axis of the half turn from the Euler frame to the map's, which no file records. EDAX's default is
            "x-y", and MTEX takes "x" for Oxford.
        frame: how the specimen's axes lie after that: ned (the default), nwu or enu.
        euler: the convention of a list that does not say: bunge (the default), kocks or roe.
        angle_unit: degrees or radians, for such a list. Default: tell from their range.
    """
    for name, value, kind in (("turn", turn, Turn), ("euler", euler, Euler), ("angle_unit", angle_unit, AngleUnit)):
        if value is not None and value not in get_args(kind):
            raise ValueError(f"{name} = {value!r} must be one of {', '.join(get_args(kind))}")
    table, rotation = Table.of(path), frame_axes(frame or "ned")
    read = maps.read_ctf if maps.is_ctf(table) else maps.read_ang if maps.is_ang(table) else None
    read = read or (lists.read_vpsc if lists.vpsc_blocks(table) else None)
    if read and (euler or angle_unit):
        raise table.error("this format fixes its own angles: leave out `euler` and `angle_unit`")
    found = read(table) if read else lists.read_list(table, euler, angle_unit)
    found = _in_pbnm(table, found if phase is None else found.select(phase))
    if turn:
        axis = np.array(_TURNS[turn], dtype=float)
        rotation = rotation @ (2 * np.outer(axis, axis) / (axis @ axis) - np.eye(3))
    elif found.positions is not None:
        table.assume("directions are in the Euler angles' frame, which is seldom the map's: `turn` gives the half turn")
    return replace(found, rotations=rotation @ found.rotations)


def _in_pbnm(table: Table, found: Orientations) -> Orientations:
    """Olivine's edges are named in several orders. In Pbnm they are 4.76, 10.2 and 5.99 Å."""
    rotations, phases = found.rotations.copy(), dict(found.phases)
    for number, mineral in found.phases.items():
        if mineral.is_olivine and mineral.cell is not None:
            edges = np.linalg.norm(mineral.cell, axis=1)
            if (order := np.argsort(edges)[[0, 2, 1]]).tolist() != [0, 1, 2]:
                table.assume(f"{mineral.name}'s axes are renamed, so that a is the {edges.min():.3g} Å one")
                renaming = np.eye(3)[:, order]
                rotations[found.phase == number] @= renaming * np.linalg.det(renaming)
                phases[number] = Phase(mineral.name, np.diag(edges[order]))
    return replace(found, rotations=rotations, phases=phases)
