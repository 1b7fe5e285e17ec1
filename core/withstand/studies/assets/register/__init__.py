"""The rows and columns of a register, whether it came as JSON or as a file."""
