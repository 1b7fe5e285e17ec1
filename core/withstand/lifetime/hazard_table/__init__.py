"""The forecast where only the resistance is random: pf(t) = E[1 - exp(-H(R, t))], for any cumulative hazard H.

`exposure` gives H for known resistances, `posterior` the law of R given its past, and `table` the expectation.
`rungs` and `time_panels` lay out their rules.
"""
