"""Repeated loads that damage what they do not break (Koike and Kameda 1974)."""
