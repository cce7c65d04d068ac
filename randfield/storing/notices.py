"""The warning that readers give when they infer something."""


class Assumed(UserWarning):
    """A file left something unsaid, and a reader inferred it."""
