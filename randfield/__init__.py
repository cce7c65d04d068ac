"""Von Kármán random fields whose covariance on the grid is the model's own."""

from randfield.devices.slabs import device_mesh
from randfield.drawing.conditioning.kriging import Kriging, sample_conditional
from randfield.drawing.points import sample_at, sample_scalar_at
from randfield.drawing.sampling import SmallBoxWarning, implied_covariance, sample, sample_scalar
from randfield.estimating.variogram import semivariogram
from randfield.fields import Field
from randfield.grid import Grid
from randfield.storing.files import read_field, write_field
from randfield.storing.notices import Assumed
from randfield.triaxial import Triaxial
from randfield.von_karman import VonKarman

__all__ = [
    "Assumed",
    "Field",
    "Grid",
    "Kriging",
    "SmallBoxWarning",
    "Triaxial",
    "VonKarman",
    "device_mesh",
    "implied_covariance",
    "read_field",
    "sample",
    "sample_at",
    "sample_conditional",
    "sample_scalar",
    "sample_scalar_at",
    "semivariogram",
    "write_field",
]
