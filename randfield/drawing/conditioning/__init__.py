"""Fields that honour data."""
