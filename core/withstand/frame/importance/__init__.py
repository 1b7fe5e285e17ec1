"""The probability of collapse: a search for mechanisms, and importance sampling around their design points."""
