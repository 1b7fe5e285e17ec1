"""No crack, or one whose inputs are constant: quadrature over the resistance and over time."""
