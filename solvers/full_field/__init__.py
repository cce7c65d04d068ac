"""Exact solutions for one realisation, by FFT."""
