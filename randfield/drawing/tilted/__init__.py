"""Fields whose structures lie askew to the grid, so that their Gaussian terms no longer factorise along it."""
