"""The random medium, and the static tensors that stand for it."""
