"""The methods of sensitivity analysis, and which of them suit a design."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..core.samples import (
    Floats,
    Indices,
    Ints,
    complete_cross,
    complete_rows,
    is_full_factorial,
)
from ..core.study import CROSSED_METHODS, DEPENDENT, Study
from ..core.subsets import SELECTION
from ..emulation.emulator import why_not_emulated
from . import pawn_delta, salib_indices
from .emulated import emulated, emulated_groups
from .factorial import factorial
from .salib_indices import SOBOL_INDICES


@dataclass(frozen=True)
class Method:
    name: str
    estimate: Callable[[Study, Ints, Floats], Indices]
    indices: tuple[str, ...]
    headline: str
    headline_name: str
    legend: str
    small: float = 0.01  # a headline index below this is negligible
    has_units: bool = False  # then sizes are judged against the largest index
    converges: bool = True  # whether part of the sample is a design too

    def factors(self, study: Study) -> list[str]:
        """The names that it gives indices for."""
        return list(emulated_groups(study) if self.name == "emulator" else study.groups)

    def scale(self, headline: Floats) -> float:
        return float(np.max(headline)) if self.has_units else 1.0


_SHARES = "S1: share of variance from the factor alone. ST: with its interactions."
_FLOOR = "Noise floor: what a factor without effect could show."
METHODS = {
    method.name: method
    for method in (
        Method("sobol", salib_indices.sobol, SOBOL_INDICES, "ST", "total Sobol index", _SHARES),
        Method("emulator", emulated, SOBOL_INDICES, "ST", "total Sobol index", _SHARES),
        Method(
            "morris",
            salib_indices.morris,
            ("mu", "mu_star", "mu_star_conf", "sigma"),
            "mu_star",
            "mean absolute elementary effect",
            "mu_star: mean size of the change across the factor's range, in the metric's unit. "
            "mu: with its sign. sigma: its spread, from curvature or interactions.",
            small=0.05,
            has_units=True,
        ),
        Method(
            "fast",
            salib_indices.fast,
            (*SOBOL_INDICES, "noise_floor"),
            "ST",
            "total FAST index",
            f"{_SHARES} {_FLOOR}",
            converges=False,
        ),
        Method(
            "pawn",
            pawn_delta.pawn,
            ("PAWN", "PAWN_conf", "noise_floor"),
            "PAWN",
            "median PAWN index",
            f"PAWN: how far fixing the factor moves the metric's distribution, 0 to 1. {_FLOOR}",
        ),
        Method(
            "delta",
            pawn_delta.delta,
            ("delta", "delta_conf", "noise_floor"),
            "delta",
            "delta index",
            f"delta: how far fixing the factor moves the metric's density, 0 to 1. {_FLOOR}",
        ),
        Method(
            "factorial",
            factorial,
            ("S1", "ST"),
            "ST",
            "total share of variance",
            f"{_SHARES} Both are exact for the levels that were run.",
            converges=False,
        ),
    )
}


def choose_method(study: Study, asked: str | None) -> Method:
    if study.is_posterior:
        raise study.error(DEPENDENT)
    if not study.factors:
        raise study.error("nothing varies in this experiment, so there is no sensitivity to find")
    reason = None
    if is_full_factorial(study):
        suited = ["factorial"]
    elif study.method in (*CROSSED_METHODS, "emulator", SELECTION):
        reason = why_not_emulated(study)
        suited = ["emulator"] * (not reason) + ["pawn", "delta"]
    else:
        suited = [study.method]
    name = suited[0] if asked is None else asked.strip().lower()
    if name not in suited:
        raise study.error(
            f"this {study.method} design is analysed by {' or '.join(suited)}, not {asked!r}"
            + f": {reason}" * bool(reason and name == "emulator")
        )
    return METHODS[name]


def index_columns(indices: xr.Dataset) -> list[str]:
    """Of a result of `sensitivity`: its method's indices, then any that are given beside them."""
    names = filter(None, (indices.attrs["method"], indices.attrs.get("beside")))
    return [index for name in names for index in METHODS[name].indices]


def usable_rows(study: Study) -> Ints:
    """(sample, position): the members that the design's method works from."""
    if study.method not in CROSSED_METHODS:
        return complete_rows(study, fewest=1 if study.method == "fast" else 2)
    rows = complete_cross(study).rows
    if len(rows) < 2 and not is_full_factorial(study):
        raise study.error("indices need at least 2 samples whose members are done")
    return rows
