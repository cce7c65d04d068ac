"""What the packages above may use of `randfield` beyond its public names. It may change between releases."""

from randfield.arguments.arrays import array_library, as_real, as_vectors, is_traced, with_gaps
from randfield.arguments.kinks import no_second_derivative, root_of_square
from randfield.arguments.ranges import check_range, nan_unless, nearest, positive
from randfield.correlation import lower_root, require_single
from randfield.devices.capacity import memory_limit, require_memory
from randfield.devices.precision import HIGHEST, fresh
from randfield.devices.programs import program, quick_start
from randfield.devices.slabs import check_mesh, irfftn, mesh_of, rfftn, shard, wait_for_all
from randfield.drawing.mixture import FINE_STEP, log_weights
from randfield.estimating.periodogram import Periodogram
from randfield.fields import AXES, COORDINATES, UNIFORM, described, pieces
from randfield.geology import Principal, line_frame, plane_frame, principal
from randfield.results import Extended, describe, shown, tabulate
from randfield.storing.files import field_format, open_netcdf
from randfield.storing.staging import FilePath, check_replaceable, staged, staged_together
from randfield.storing.units import DENSITIES, LENGTHS, SPEEDS, unit_name
from randfield.storing.versions import check_format_version, package_version
from randfield.triaxial import recorded_model, require_upright, symmetric
from randfield.von_karman import DEFAULTS, PARAMETERS

__all__ = [
    "AXES",
    "COORDINATES",
    "DEFAULTS",
    "DENSITIES",
    "FINE_STEP",
    "HIGHEST",
    "LENGTHS",
    "PARAMETERS",
    "SPEEDS",
    "UNIFORM",
    "Extended",
    "FilePath",
    "Periodogram",
    "Principal",
    "array_library",
    "as_real",
    "as_vectors",
    "check_format_version",
    "check_mesh",
    "check_range",
    "check_replaceable",
    "describe",
    "described",
    "field_format",
    "fresh",
    "irfftn",
    "is_traced",
    "line_frame",
    "log_weights",
    "lower_root",
    "memory_limit",
    "mesh_of",
    "nan_unless",
    "nearest",
    "no_second_derivative",
    "open_netcdf",
    "package_version",
    "pieces",
    "plane_frame",
    "positive",
    "principal",
    "program",
    "quick_start",
    "recorded_model",
    "require_memory",
    "require_single",
    "require_upright",
    "rfftn",
    "root_of_square",
    "shard",
    "shown",
    "staged",
    "staged_together",
    "symmetric",
    "tabulate",
    "unit_name",
    "wait_for_all",
    "with_gaps",
]
