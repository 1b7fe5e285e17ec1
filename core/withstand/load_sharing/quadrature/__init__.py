"""The method `quadrature`: integrals over the load and the strengths' common score."""
