"""The load factor at collapse, by the static theorem and a linear programme."""
