"""Plastic collapse of plane frames (Miyawaki 1982)."""
