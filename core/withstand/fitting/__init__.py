"""From data to a distribution: samples, block maxima, peaks over a threshold, and a few tests."""
