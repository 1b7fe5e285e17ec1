"""Formulas in named variables: their text, their tree, and what the tree shows of where they fail."""
