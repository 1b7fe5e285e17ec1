"""Warnings for a model that is probably not what was meant: a slip of units or of notation."""
