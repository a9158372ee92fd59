"""Hypothesis profiles: ``seeded`` by default, and ``--hypothesis-profile=thorough``."""

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    max_examples=100,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), max_examples=2000, derandomize=False
)
settings.load_profile("seeded")
