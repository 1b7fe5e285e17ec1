"""The processes that compute jobs: how they are kept alive, what they compute, and what they record."""
