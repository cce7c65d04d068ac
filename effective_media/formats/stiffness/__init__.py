"""Stiffness files. Each form has its own reader, and all share one reading of units and notation."""

import numpy as np

from effective_media.elasticity.tensors import Elastic, Stiffness
from effective_media.formats.frames import FRAMES, Frame, turned
from effective_media.formats.stiffness import constants, matrices, meaning, programs
from effective_media.formats.stiffness.found import Found
from effective_media.formats.stiffness.meaning import Notation
from effective_media.formats.table import Table
from randfield.internal import FilePath, staged


def find(table: Table) -> Found | None:
    """The one tensor of a file, or None if nothing in it looks like one."""
    if programs.is_outcar(table):
        return programs.outcar(table)
    if (content := programs.document(table)) is not None and (found := programs.structured(table, content)):
        return found
    if programs.is_vpsc(table):
        return programs.vpsc(table)
    if tensors := matrices.tensors(table):
        stiffnesses = [found for found in tensors if not meaning.is_compliance(found)] or tensors
        if len(stiffnesses) > 1:
            raise table.error("a second tensor starts here: keep one in a file", stiffnesses[1].row)
        return stiffnesses[0]
    entries, density = constants.msat_entries(table)
    if entries:  # a comment below the constants, such as our own, is not about their unit
        first = entries[0][0]
        return constants.assemble(
            table, entries, "\n".join(line for n, line in table.lines if first and n <= first.line), density
        )
    entries = constants.named_entries(table)
    return constants.assemble(table, entries, table.text) if len(entries) > 1 else None


def read_stiffness(
    path: FilePath | Table,
    density: float | None = None,
    *,
    units: str | None = None,
    notation: Notation | None = None,
    frame: Frame | None = None,
) -> Stiffness:
    """Read one tensor: a matrix, named constants, JSON or YAML, or a file of MSAT, MTEX, VPSC or VASP.

    Args:
        path: the file.
        density: in g/cm³, in place of the file's. With neither, the tensor has none.
        units: needed only where neither the header nor the size of the values settles it: GPa, MPa, Mbar, kbar or Pa,
            or m2/s2 or km2/s2 for a density-normalised tensor.
        notation: of a matrix that does not say: voigt, mandel, or the order of vasp or abaqus.
        frame: the file's axes, if they are not north, east and down: nwu for MSAT's north, west and up, or enu.

    Returns:
        The Voigt matrix in GPa. An `Assumed` warning says whatever was inferred.
    """
    table = Table.of(path)
    return interpret(table, find(table), density, units, notation, frame)


def interpret(
    table: Table,
    found: Found | None,
    density: float | None,
    units: str | None,
    notation: Notation | None,
    frame: Frame | None,
) -> Stiffness:
    """The tensor that `find` found, with the arguments of `read_stiffness`."""
    # A matrix that is far from symmetric gets the error that says so.
    found = found or next(iter(matrices.blocks(table)), None)
    if found is None:
        raise matrices.fault(table)
    if meaning.is_compliance(found):
        raise table.error("the header says that this is a compliance, and a stiffness is needed", found.row)
    if density is None and (listed := found.density or meaning.labelled_density(table)) is not None:
        density = listed / 1000 if listed > 100 else listed
    matrix = meaning.voigt_matrix(table, found, notation)
    scale = meaning.stated_scale(table, units, density) if units else meaning.inferred_scale(table, found)
    if frame is None and FRAMES["nwu"][0] in found.caption and not np.allclose(turned(matrix, "nwu"), matrix):
        table.assume("its axes are north, west and up, and are read as they stand: `frame` nwu turns them to ours")
    try:
        return Stiffness(scale * turned(matrix, frame or "ned"), density)
    except ValueError as error:
        raise table.error(str(error), found.row) from error


def write_msat(
    path: FilePath, tensor: Elastic, comment: str = "", *, frame: Frame = "nwu", force: bool = False
) -> None:
    """Write the 21 constants in GPa, and the density in kg/m³ if it is known, for MSAT's MS_load.

    The tensor is turned into MSAT's axes, which are north, west and up. `frame="ned"` keeps ours.

    Args:
        path: the file.
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
        comment: text to add at the end.
        frame: the axes to write in: nwu, ned or enu.
        force: whether to replace a file that exists.
    """
    matrix = turned(np.asarray(tensor), frame)
    lines = [f"% Stiffness in GPa; {FRAMES[frame][0]}"]
    lines += [f"{i + 1} {j + 1} {matrix[i, j]:z.12g}" for i, j in zip(*np.triu_indices(6), strict=True)]
    if tensor.density is not None:
        lines.append(f"7 7 {1000 * float(tensor.density):.12g} % density, kg/m3")
    # The comment comes last, where its words cannot be taken for the file's units.
    lines += [f"% {line}" for line in comment.splitlines()]
    with staged(path, force) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="ascii", errors="backslashreplace")
