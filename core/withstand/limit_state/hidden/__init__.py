"""Searches for the failures toward which a margin does not fall: behind a rare switch, and on a narrow peak."""
