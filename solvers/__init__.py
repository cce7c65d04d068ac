"""The heavy problems: full-field homogenisation, inversion and ensembles."""

from solvers.earth import simulate_earth
from solvers.ensembles import run_ensemble
from solvers.full_field.homogenize import homogenize
from solvers.inversion.core import fit
from solvers.inversion.data import Measurements
from solvers.inversion.fields import FieldData, fit_field
from solvers.inversion.posterior import sample_posterior
from solvers.inversion.profiles import fit_earth_model
from solvers.inversion.result import Fit
from solvers.inversion.saved import read_fit
from solvers.inversion.seismic import SeismicData

__all__ = [
    "FieldData",
    "Fit",
    "Measurements",
    "SeismicData",
    "fit",
    "fit_earth_model",
    "fit_field",
    "homogenize",
    "read_fit",
    "run_ensemble",
    "sample_posterior",
    "simulate_earth",
]
