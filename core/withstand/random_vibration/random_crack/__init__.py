"""A crack whose inputs are random.

`method` joins `legs` of time. Each interpolates a `sample`, which integrates over a `grid` of all random inputs but
one. Through every point of the grid runs one of the `lines` along that last input, and `tally` integrates along them.
"""
