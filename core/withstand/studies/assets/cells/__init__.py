"""A register's cells as people fill them in: text, numbers and dates."""
