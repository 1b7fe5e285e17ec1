"""The fields that a header with no dot may name, and that no header may nearly name: those of release 0.1.0.

These lists never grow. A register with a column called Label or Modes must read the same when a query gains a field of
that name, so a later field is a path only in a dotted header, in a mapping, or where the template has it.
"""

_FORECAST = "seed tolerance horizon step times time_unit ageing target resistance"
_HAZARD = f"{_FORECAST} load rate deterioration history load_correlation"
_PASSAGE = f"{_FORECAST} points quantiles process sea_states crack episodes crossing barrier age inspections"
_FIELDS = {
    "hazard": _HAZARD,
    "first-passage": _PASSAGE,
    "inspection-plan": f"{_PASSAGE} pod min_interval",
    "beta": f"{_HAZARD} judgement two_factor variables correlation limit_state limit_states system method max_samples",
    "system": "seed tolerance load members behaviour correlation",
    "frame-collapse": "seed tolerance variables correlation nodes supports sections members loads interaction "
    "second_moment",
}
_PARTS = """
    age alpha at_least_failed b bandwidth beta between c class consequence cost count cov criterion critical_depth
    cut_sets damping density depth ductility duration ea ei elastic_modulus exponent factor flange fraction frequency
    fx fy gain gamma geometry h hs input load lower m mean median member mz node nodes nu omega_g period pf pinned
    plastic_moment pod process rate reference resistance rho s0 seconds section sections shape share sigma spectrum
    standard start std stress_factor structure tp type upper value web width wind_speed wx wy x0 xi yield_stress
"""

BARE_FIELDS = {query: frozenset(fields.split()) for query, fields in _FIELDS.items()}
BARE_PARTS = frozenset(_PARTS.split())
"""The fields of their parts, at any depth."""
