"""What callers pass: as arrays, within ranges, and with derivatives."""
