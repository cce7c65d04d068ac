"""Elastic tensors, the random medium, and the effective medium that waves feel."""

from effective_media.averages import hill, reuss, voigt
from effective_media.decomposition import Harmonics, harmonics, hexagonal_part, isotropic_part
from effective_media.earth_model import EarthModel
from effective_media.finite_frequency.covariance import stiffness_covariance, stiffness_spectrum
from effective_media.finite_frequency.paths import path_statistics
from effective_media.finite_frequency.plane_waves import scattering
from effective_media.formats.earth_models import read_earth_model
from effective_media.formats.observations import Observation, read_observations
from effective_media.formats.stiffness import read_stiffness, write_msat
from effective_media.formats.text import Assumed, FormatError
from effective_media.formats.volumes import write_openswpc, write_specfem, write_vtk
from effective_media.formats.well_logs import WellLog, read_well_log
from effective_media.iteration import ConvergenceError
from effective_media.layers import backus, backus_stack
from effective_media.local import stiffness_field
from effective_media.materials import MATERIALS, material
from effective_media.medium import RandomMedium
from effective_media.notation import direction, from_mandel, from_rank4, rotation, to_mandel, to_rank4
from effective_media.second_order import born
from effective_media.single_site import hashin_shtrikman, self_consistent
from effective_media.tensors import Hexagonal, Stiffness
from effective_media.volume import ElasticVolume

__all__ = [
    "MATERIALS",
    "Assumed",
    "ConvergenceError",
    "EarthModel",
    "ElasticVolume",
    "FormatError",
    "Harmonics",
    "Hexagonal",
    "Observation",
    "RandomMedium",
    "Stiffness",
    "WellLog",
    "backus",
    "backus_stack",
    "born",
    "direction",
    "from_mandel",
    "from_rank4",
    "harmonics",
    "hashin_shtrikman",
    "hexagonal_part",
    "hill",
    "isotropic_part",
    "material",
    "path_statistics",
    "read_earth_model",
    "read_observations",
    "read_stiffness",
    "read_well_log",
    "reuss",
    "rotation",
    "scattering",
    "self_consistent",
    "stiffness_covariance",
    "stiffness_field",
    "stiffness_spectrum",
    "to_mandel",
    "to_rank4",
    "voigt",
    "write_msat",
    "write_openswpc",
    "write_specfem",
    "write_vtk",
]
