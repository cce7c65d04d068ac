"""Resumable ensembles and sweeps."""
