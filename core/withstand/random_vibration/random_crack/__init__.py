"""A crack whose inputs are random, by line sampling on shifted grids.

One input is integrated along `lines`, on Gauss `panels`. The others lie on a `grid`, with a line through each point.
A `sample` is the integrals on one grid, at a few times; `hazard` interpolates it in time, and `method` joins those.
"""
