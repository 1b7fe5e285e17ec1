import os

from hypothesis import HealthCheck, settings

# The tests run in parallel processes; BLAS threads would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=1000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
