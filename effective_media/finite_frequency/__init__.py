"""Two-point statistics of the elastic tensor, and what they do to waves of finite frequency."""
