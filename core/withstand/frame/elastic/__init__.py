"""Linear elastic analysis: the forces, the order of the hinges, and buckling."""
