"""Earth model files. A named format is read by its rules, a header by its words, and only a bare table by a guess."""

from collections.abc import Callable, Sequence
from pathlib import Path

from effective_media.earth.model import EarthModel
from effective_media.earth.prem import prem
from effective_media.formats.earth_models import bare, headed, programs
from effective_media.formats.earth_models.columns import Columns, build
from effective_media.formats.table import Table
from randfield.internal import FilePath


def names_prem(path: FilePath) -> bool:
    """Whether this is the name of the built-in model. A file of that name wins."""
    return str(path).lower() == "prem" and not Path(path).is_file()


def named_format(table: Table) -> Callable[[Table], Columns] | None:
    """The reader of the program whose marks the file bears."""
    readers = {
        programs.is_model96: programs.model96,
        programs.is_card: programs.mineos,
        programs.is_axisem: programs.axisem,
    }
    return next((reader for fits, reader in readers.items() if fits(table)), None)


def read_earth_model(
    path: FilePath | Table, *, depth_unit: str | None = None, columns: str | Sequence[str] | None = None
) -> EarthModel:
    """Read a 1-D model: MINEOS, AxiSEM, TauP, model96, or a table by depth, radius or thickness.

    Args:
        path: the file, or the name `prem` for the built-in model.
        depth_unit: km, m or ft. It is needed only where neither the file nor the values settle it.
        columns: the name of each column, such as "thickness vp vs rho", or "skip". They replace any header.

    Returns:
        The model from the surface down, in km, km/s and g/cm³. An `Assumed` warning says whatever was inferred.
    """
    if not isinstance(path, Table) and names_prem(path):
        return prem()
    table = Table.of(path)
    if columns:
        found = headed.stated(table, columns)
    elif reader := named_format(table):
        found = reader(table)
    elif header := headed.earth_header(table):
        found = headed.read(table, header)
    elif programs.is_taup(table):
        found = programs.taup(table)
    else:
        found = bare.guess(table, depth_unit)
    model, notes = build(table, found, depth_unit)
    for note in notes:
        table.assume(note)
    return model
