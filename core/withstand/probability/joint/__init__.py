"""The joint law of named variables, and its transform to standard normal space."""
