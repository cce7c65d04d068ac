"""The heavy problems: full-field homogenisation, inversion and ensembles."""

from solvers.ensembles import run_ensemble
from solvers.full_field import homogenize
from solvers.inversion.core import Fit, fit
from solvers.inversion.data import Measurements
from solvers.inversion.fields import FieldData, fit_field
from solvers.inversion.posterior import sample_posterior
from solvers.inversion.profiles import fit_earth_model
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
    "run_ensemble",
    "sample_posterior",
]
