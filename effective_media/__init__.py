"""Elastic tensors, the random medium, and the effective medium that waves feel."""

from effective_media.averages.backus import backus, backus_stack
from effective_media.averages.born import born
from effective_media.averages.iteration import ConvergenceError
from effective_media.averages.ladder import Ladder, Sweep, average, compare_averages, sweep_averages
from effective_media.averages.local import mean_stiffness, stiffness_field
from effective_media.averages.medium import RandomMedium
from effective_media.averages.self_consistent import hashin_shtrikman, self_consistent
from effective_media.averages.voigt_reuss import hill, reuss, voigt
from effective_media.dispersion.curves import DispersionCurves
from effective_media.dispersion.velocities import Dispersion, Kernels, dispersion_kernels, surface_dispersion
from effective_media.earth.model import EarthModel
from effective_media.earth.prem import prem
from effective_media.earth.stations import SplittingTable
from effective_media.earth.volume import ElasticVolume, LongWaves
from effective_media.elasticity.azimuthal import azimuthal_anisotropy
from effective_media.elasticity.decomposition import Harmonics, HexagonalPart, harmonics, hexagonal_part, isotropic_part
from effective_media.elasticity.materials import MATERIALS, material
from effective_media.elasticity.notation import direction, from_mandel, from_rank4, rotation, to_mandel, to_rank4
from effective_media.elasticity.orientations import Orientations
from effective_media.elasticity.tensors import Elastic, Hexagonal, Stiffness
from effective_media.finite_frequency.covariance import stiffness_covariance, stiffness_spectrum
from effective_media.finite_frequency.paths import PathStatistics, path_statistics
from effective_media.finite_frequency.plane_waves import scattering
from effective_media.finite_frequency.results import Scattering
from effective_media.finite_frequency.vertical_splitting import splitting_covariance, splitting_map
from effective_media.formats.dispersion import read_dispersion
from effective_media.formats.earth_models import read_earth_model
from effective_media.formats.observations import Observation, read_observations
from effective_media.formats.orientations import read_orientations
from effective_media.formats.points import Points, read_points, write_points
from effective_media.formats.recognition import read_file
from effective_media.formats.splitting import read_splitting
from effective_media.formats.stiffness import read_stiffness, write_msat
from effective_media.formats.text import FormatError
from effective_media.formats.volumes import write_openswpc, write_specfem, write_tensors, write_vtk
from effective_media.formats.well_logs import WellLog, read_well_log
from effective_media.prestress.finite_strain import Compressed, FiniteStrain
from effective_media.prestress.initial_stress import (
    dahlen_tensor,
    initial_stress,
    p_harmonics,
    perturbed_speeds,
    stress_from_speeds,
)
from effective_media.prestress.stress import overburden_stress, stress_difference
from effective_media.prestress.theories import under_stress
from effective_media.prestress.third_order import Murnaghan
from effective_media.waves.body import BodyWaves, Prestressed, Splitting, body_waves, splitting
from effective_media.waves.surface import RayleighSensitivity, RayleighWave, rayleigh_sensitivity, rayleigh_wave
from effective_media.waves.waveforms import interference_delay, ricker, split_waveform
from randfield import Assumed

__all__ = [
    "MATERIALS",
    "Assumed",
    "BodyWaves",
    "Compressed",
    "ConvergenceError",
    "Dispersion",
    "DispersionCurves",
    "EarthModel",
    "Elastic",
    "ElasticVolume",
    "FiniteStrain",
    "FormatError",
    "Harmonics",
    "Hexagonal",
    "HexagonalPart",
    "Kernels",
    "Ladder",
    "LongWaves",
    "Murnaghan",
    "Observation",
    "Orientations",
    "PathStatistics",
    "Points",
    "Prestressed",
    "RandomMedium",
    "RayleighSensitivity",
    "RayleighWave",
    "Scattering",
    "Splitting",
    "SplittingTable",
    "Stiffness",
    "Sweep",
    "WellLog",
    "average",
    "azimuthal_anisotropy",
    "backus",
    "backus_stack",
    "body_waves",
    "born",
    "compare_averages",
    "dahlen_tensor",
    "direction",
    "dispersion_kernels",
    "from_mandel",
    "from_rank4",
    "harmonics",
    "hashin_shtrikman",
    "hexagonal_part",
    "hill",
    "initial_stress",
    "interference_delay",
    "isotropic_part",
    "material",
    "mean_stiffness",
    "overburden_stress",
    "p_harmonics",
    "path_statistics",
    "perturbed_speeds",
    "prem",
    "rayleigh_sensitivity",
    "rayleigh_wave",
    "read_dispersion",
    "read_earth_model",
    "read_file",
    "read_observations",
    "read_orientations",
    "read_points",
    "read_splitting",
    "read_stiffness",
    "read_well_log",
    "reuss",
    "ricker",
    "rotation",
    "scattering",
    "self_consistent",
    "split_waveform",
    "splitting",
    "splitting_covariance",
    "splitting_map",
    "stiffness_covariance",
    "stiffness_field",
    "stiffness_spectrum",
    "stress_difference",
    "stress_from_speeds",
    "surface_dispersion",
    "sweep_averages",
    "to_mandel",
    "to_rank4",
    "under_stress",
    "voigt",
    "write_msat",
    "write_openswpc",
    "write_points",
    "write_specfem",
    "write_tensors",
    "write_vtk",
]
