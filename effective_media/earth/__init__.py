"""One-dimensional Earth models, and the volumes that follow them."""
