"""Love and Rayleigh waves in a radially anisotropic sphere."""
