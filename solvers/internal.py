"""What the packages above may use of `solvers` beyond its public names. It may change between releases."""

from solvers.ensembles.running import MOST_JOBS, RECORD
from solvers.ensembles.tasks import Job
from solvers.full_field.realisations import check_resolution, resolving_spacing, seed_key
from solvers.inversion.profiles import ASSUMED_ERRORS
from solvers.inversion.saved import FORMAT_VERSION
from solvers.inversion.seismic import Average

__all__ = [
    "ASSUMED_ERRORS",
    "FORMAT_VERSION",
    "MOST_JOBS",
    "RECORD",
    "Average",
    "Job",
    "check_resolution",
    "resolving_spacing",
    "seed_key",
]
