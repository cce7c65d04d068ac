"""What a uniform medium does to body waves and surface waves."""
