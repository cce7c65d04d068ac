"""Telling what a file holds from its content."""

import statistics
from typing import Literal

from effective_media.formats.earth_models import earth_header, names_prem
from effective_media.formats.observations import observation_header
from effective_media.formats.text import Table
from effective_media.formats.well_logs import is_las, log_header
from randfield.files import field_format
from randfield.staging import FilePath

Kind = Literal["field", "observations", "well_log", "earth_model", "stiffness"]


def recognise(path: FilePath) -> Kind:
    """The kind of a file. One that is of no kind is left for the stiffness reader to refuse."""
    if names_prem(path):
        return "earth_model"
    if field_format(path):
        return "field"
    table = Table(path)
    if is_las(table):
        return "well_log"
    if observation_header(table):
        return "observations"
    if header := earth_header(table):
        # A log may have vp, vs and density too, but it has hundreds of rows and no repeated depth.
        depths = [row.cells[0] for row in table.records(header)]
        words = {name.split("_")[0] for name, _ in table.headings(header)}
        is_log = len(depths) > 200 and len(set(depths)) == len(depths) and not words & {"radius", "r", "vph", "vsh"}
        return "well_log" if is_log else "earth_model"
    if log_header(table):
        return "well_log"
    rows = [table.numbers(row)[0] for row in table.rows[:400]]
    width = statistics.mode(map(len, rows))
    firsts = [row[0] for row in rows if row and len(row) == width]
    # A matrix has six rows and perhaps a unit cell, and its first column starts with its largest value or a label.
    like_matrix = (
        width <= 7 and 0 < len(firsts) <= 7 and (firsts != sorted(firsts) or firsts[-1] <= 6 or len(firsts) == 1)
    )
    is_model = width >= 4 and len(firsts) > len(rows) / 3 and not like_matrix and "crysym" not in table.text.lower()
    return "earth_model" if is_model else "stiffness"
