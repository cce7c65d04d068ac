"""Where arrays live: their memory, their precision, and their sharing among devices."""
