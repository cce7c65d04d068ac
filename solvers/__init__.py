"""The heavy problems: full-field homogenisation, inversion and ensembles."""
