"""What the packages above may use of `effective_media` beyond its public names. It may change between releases."""

from effective_media.averages.born import born_update
from effective_media.averages.iteration import raise_on_nan
from effective_media.averages.ladder import METHODS, Method, Summaries, tensor_rows
from effective_media.averages.local import axis_and_strength, hooke, strength_exponent
from effective_media.averages.medium import require_medium
from effective_media.averages.sphere import directions
from effective_media.dispersion.mesh import Meshing
from effective_media.dispersion.planet import Planet, model_columns, whole_model
from effective_media.dispersion.roots import find_modes
from effective_media.dispersion.velocities import SurfaceWave
from effective_media.earth.layered_fabric import depth_profiles, isotropic_profiles
from effective_media.earth.stations import unit_positions
from effective_media.elasticity.azimuthal import full_summary
from effective_media.elasticity.decomposition import as_hexagonal
from effective_media.elasticity.materials import recorded_rock, rock_record
from effective_media.elasticity.notation import INDEX, MANDEL, PAIRS, unit_vectors
from effective_media.elasticity.tensors import LOVE, azimuthal_average, isotropic_moduli, known_density
from effective_media.finite_frequency.accuracy import scattering_strength, theory_error
from effective_media.finite_frequency.aliasing import grid_loss
from effective_media.finite_frequency.incidence import WAVES, Wave, reference_speeds, wave_index
from effective_media.finite_frequency.plane_waves import THEORIES, Theory, contour_loss, theories_for
from effective_media.finite_frequency.tabulated import LossTables, SelfConsistentLosses
from effective_media.formats.earth_models import names_prem
from effective_media.formats.frames import Frame
from effective_media.formats.observations import LOSSES, RATIOS
from effective_media.formats.orientations import AngleUnit, Euler, Turn
from effective_media.formats.recognition import Kind, is_well_log
from effective_media.formats.stiffness.meaning import Notation
from effective_media.formats.text import decode, read_text
from effective_media.formats.volumes import Progress, openswpc_axes
from effective_media.prestress import finite_strain, third_order
from effective_media.prestress.stress import as_stress

__all__ = [
    "INDEX",
    "LOSSES",
    "LOVE",
    "MANDEL",
    "METHODS",
    "PAIRS",
    "RATIOS",
    "THEORIES",
    "WAVES",
    "AngleUnit",
    "Euler",
    "Frame",
    "Kind",
    "LossTables",
    "Meshing",
    "Method",
    "Notation",
    "Planet",
    "Progress",
    "SelfConsistentLosses",
    "Summaries",
    "SurfaceWave",
    "Theory",
    "Turn",
    "Wave",
    "as_hexagonal",
    "as_stress",
    "axis_and_strength",
    "azimuthal_average",
    "born_update",
    "contour_loss",
    "decode",
    "depth_profiles",
    "directions",
    "find_modes",
    "finite_strain",
    "full_summary",
    "grid_loss",
    "hooke",
    "is_well_log",
    "isotropic_moduli",
    "isotropic_profiles",
    "known_density",
    "model_columns",
    "names_prem",
    "openswpc_axes",
    "raise_on_nan",
    "read_text",
    "recorded_rock",
    "reference_speeds",
    "require_medium",
    "rock_record",
    "scattering_strength",
    "strength_exponent",
    "tensor_rows",
    "theories_for",
    "theory_error",
    "third_order",
    "unit_positions",
    "unit_vectors",
    "wave_index",
    "whole_model",
]
