"""Field files, and what all stored results share."""
