"""The values that the shell offers after a tab. Each is looked up only then."""


def models() -> list[str]:
    from ..model import MODELS
    from ..model.interface import installed_models

    return [*MODELS, *installed_models()]


def model_lists(incomplete: str) -> list[str]:
    """The last of several names, as in cgem,wqem."""
    earlier, comma, _ = incomplete.rpartition(",")
    return [earlier + comma + name for name in models() if name not in earlier.split(",")]


def templates() -> list[str]:
    from ..experiments import CALIBRATION, CASTS, FORECAST, SITE, template_names

    return [*template_names(), CALIBRATION, FORECAST, SITE, CASTS]


def builtin_cases() -> list[str]:
    from ..model.interface import BUILTIN_CASES

    return list(BUILTIN_CASES)


def designs() -> list[str]:
    return ["factorial", "lhs", "random", "table", "emulator", "sobol", "morris", "fast"]
