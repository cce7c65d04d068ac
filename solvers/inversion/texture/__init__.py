"""Fitting the distribution of measured crystal axes."""
