"""Inspections for cracks: what the recorded ones say, and when to make the next."""
