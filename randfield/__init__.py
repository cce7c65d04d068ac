"""Von Kármán random fields whose covariance on the grid is the model's own."""

from randfield.files import Field, read_field, write_field
from randfield.grid import Grid
from randfield.sampling import SmallBoxWarning, implied_covariance, sample, sample_scalar
from randfield.variogram import semivariogram
from randfield.von_karman import VonKarman

__all__ = [
    "Field",
    "Grid",
    "SmallBoxWarning",
    "VonKarman",
    "implied_covariance",
    "read_field",
    "sample",
    "sample_scalar",
    "semivariogram",
    "write_field",
]
