"""A stationary Gaussian stress: its spectrum, the structure that filters it, and its spectral moments."""
