"""Warnings that the rigid-plastic model, or an estimate under it, may mislead."""
