"""Fitting ξ, η, k and D: one core, and a module for each kind of data."""
