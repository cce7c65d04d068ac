"""The heavy problems: full-field homogenisation, inversion and ensembles."""

from solvers.full_field import homogenize

__all__ = ["homogenize"]
