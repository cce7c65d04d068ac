"""What the packages above may use of `solvers` beyond its public names. It may change between releases."""

from solvers.ensembles import MOST_JOBS, RECORD
from solvers.full_field.homogenize import require_solver_memory
from solvers.full_field.realisations import (
    Solved,
    check_resolution,
    hexagonal_statistics,
    mean_and_error,
    medium_estimates,
    realisation_key,
    resolving_spacing,
    seed_key,
    solve_realisation,
    voigt_matrix,
)
from solvers.inversion.profiles import ASSUMED_ERRORS, Profile
from solvers.inversion.saved import FORMAT_VERSION, SavedFit
from solvers.inversion.seismic import Average

__all__ = [
    "ASSUMED_ERRORS",
    "FORMAT_VERSION",
    "MOST_JOBS",
    "RECORD",
    "Average",
    "Profile",
    "SavedFit",
    "Solved",
    "check_resolution",
    "hexagonal_statistics",
    "mean_and_error",
    "medium_estimates",
    "realisation_key",
    "require_solver_memory",
    "resolving_spacing",
    "seed_key",
    "solve_realisation",
    "voigt_matrix",
]
