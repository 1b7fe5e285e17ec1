"""The mathematics that the topics share: distributions, tail arithmetic, quadrature, sampling and formulas."""
