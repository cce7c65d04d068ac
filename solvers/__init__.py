"""The heavy problems: full-field homogenisation, inversion and ensembles."""

from solvers.earth import simulate_earth
from solvers.ensembles.running import run_ensemble
from solvers.ensembles.tasks import ensemble_task, summarise_ensemble
from solvers.full_field.comparison import FullField, homogenize_ensemble, homogenize_field
from solvers.full_field.homogenize import Homogenized, homogenize
from solvers.full_field.mean_wave import CoherentWave, coherent_wave
from solvers.full_field.wave_ensembles import MeanWave, coherent_ensemble, matching_frequency, wave_box
from solvers.inversion.core import fit
from solvers.inversion.data import Measurements
from solvers.inversion.dispersion import DispersionData
from solvers.inversion.fields import FieldData, fit_field
from solvers.inversion.layered_fit import LayeredFit, fit_dispersion
from solvers.inversion.posterior import Posterior, sample_posterior
from solvers.inversion.profiles import Profile, fit_earth_model
from solvers.inversion.result import Fit
from solvers.inversion.saved import SavedFit, read_fit
from solvers.inversion.seismic import SeismicData
from solvers.inversion.splitting import SplittingData
from solvers.inversion.texture.fit import OrientationFit, fit_orientations
from solvers.wells import simulate_well

__all__ = [
    "CoherentWave",
    "DispersionData",
    "FieldData",
    "Fit",
    "FullField",
    "Homogenized",
    "LayeredFit",
    "MeanWave",
    "Measurements",
    "OrientationFit",
    "Posterior",
    "Profile",
    "SavedFit",
    "SeismicData",
    "SplittingData",
    "coherent_ensemble",
    "coherent_wave",
    "ensemble_task",
    "fit",
    "fit_dispersion",
    "fit_earth_model",
    "fit_field",
    "fit_orientations",
    "homogenize",
    "homogenize_ensemble",
    "homogenize_field",
    "matching_frequency",
    "read_fit",
    "run_ensemble",
    "sample_posterior",
    "simulate_earth",
    "simulate_well",
    "summarise_ensemble",
    "wave_box",
]
