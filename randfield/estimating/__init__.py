"""Statistics measured from a field."""
