"""Drawing realisations."""
