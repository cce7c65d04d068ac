"""Elastic tensors, their notations and parts, and the built-in materials."""
