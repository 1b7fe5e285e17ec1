"""Queries over other queries."""
