"""Anisotropy and stiffening from stress. Tension is positive throughout."""
