"""Commented example experiments, which `cgem-uq init` offers as templates."""

from importlib import resources

SITE, CASTS = "site", "casts"  # the templates that are no experiments, but files for `build-case`
CALIBRATION = "calibration"  # the one that is worked out from the model and the case
FORECAST = "forecast"  # and the one that is worked out from a posterior


def template_names() -> list[str]:
    names = (entry.name for entry in resources.files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))
