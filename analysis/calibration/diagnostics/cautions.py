"""What could change the conclusion of a calibration."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ....model.errors import counted
from ....model.interface import COMMON, HYPOXIA
from ...reporting.wording import listed, percent
from ..result import Calibration
from .grades import FEWEST_POINTS, NOT_FIT, PATTERN_ONLY
from .predictions import title

_MANY = 0.1  # as a share of the runs that failed, or of the points in conflict
_FEW_DRAWS, _FEW_POINTS = 50, 30
_MOST_OF_A_YEAR = pd.Timedelta(days=320)
_TOO_WIDE = 0.75  # the share of points in the 50% band
_NAMED = 6
_SHORT_NAMES = {"O2": "oxygen", "DIP": "phosphate", "silicate": "silicate"}


class Caution(NamedTuple):
    text: str  # empty where the calibration has its own, which knows the cause
    brief: str = ""  # for the verdict itself, if it is grave


def name_of(variable: str) -> str:
    """A quantity, as a sentence calls it."""
    meaning = COMMON[variable].meaning.lower()
    plain = meaning if " " not in meaning else variable.replace("_", " ")
    return _SHORT_NAMES.get(variable, plain)


def some_of(names: list[str]) -> str:
    more = len(names) - _NAMED
    return listed(names if more < 2 else [*names[:_NAMED], f"{more} others"])


def on_inference(calibration: Calibration, points: pd.DataFrame) -> Iterator[Caution]:
    if calibration.approximate:
        yield Caution(
            "The posterior is approximate, so its intervals may be too narrow or misplaced, and "
            "the formulations' probabilities are rough.",
            "the posterior is approximate",
        )
    failed, runs = calibration.formulations[["failed", "runs"]].sum()
    if failed > _MANY * runs:
        yield Caution("", f"{percent(failed / runs)} of the runs failed")
    if len(conflicts := points[points["conflict"]]):
        kinds = (f"{n:,} of {name_of(v)}" for v, n in conflicts["variable"].value_counts().items())
        share = len(conflicts) / len(points)
        yield Caution(
            f"No prior member comes near {counted(len(conflicts), 'observed point')} "
            f"({listed(kinds)}). The priors are too narrow, the case or the model lacks something, "
            "or the values are wrong.",
            f"no prior member comes near {percent(share)} of the points" * (share > _MANY),
        )
    if len(calibration.members) < _FEW_DRAWS:
        yield Caution(
            f"With only {len(calibration.members)} members, bands and intervals are rough and "
            "tend to be too narrow."
        )


def on_validation(graded: pd.DataFrame, points: pd.DataFrame) -> Iterator[Caution]:
    """`graded` is one model's, by variable."""
    withheld = points[points["withheld"]]
    if len(shaped := withheld[withheld["shaped_case"]]):
        names = listed(map(name_of, shaped["variable"].unique()))
        yield Caution("", f"withheld observations of {names} shaped the case")
    tested, times = graded[graded["tested"]], points.loc[~points["withheld"], "time"]
    if len(few := tested[tested["n"] < _FEW_POINTS]):
        yield Caution(
            f"Fewer than {_FEW_POINTS} points of {listed(map(name_of, few.index))} were withheld, "
            "so the verdict is rough there."
        )
    if len(tested) and times.max() - times.min() < _MOST_OF_A_YEAR:
        yield Caution(
            "The fitted observations span less than a year, so the climatology is only the "
            "nearest fitted month's mean, and may be easy to beat."
        )
    enough = graded[graded["n"] >= FEWEST_POINTS]
    if len(narrow := enough[enough["narrow"]]):
        shares = (
            f"{percent(row['within_90'])} of the {row['sample']} {name_of(variable)}"
            for variable, row in narrow.iterrows()
        )
        yield Caution(
            f"The 90% predictive band holds only {listed(shares)}, so intervals and "
            "probabilities from this posterior are too confident."
        )
    if len(wide := enough[(enough["within_50"] > _TOO_WIDE) & (enough["n"] >= _FEW_POINTS)]):
        yield Caution(
            f"The bands for {listed(map(name_of, wide.index))} are wider than they need be: the "
            f"50% band holds over {percent(_TOO_WIDE)} of the points."
        )
    worse = enough[(enough["ratio"] > 1) & ~enough["grade"].isin([NOT_FIT, PATTERN_ONLY])]
    if len(worse):
        names = listed(map(name_of, worse.index))
        yield Caution(f"For {names}, the climatology is somewhat closer than the model.")
    if not points["variable"].eq("O2").any():
        yield Caution("No oxygen was observed, so nothing here tests what is said of hypoxia.")


def hypoxia_counts(points: pd.DataFrame) -> tuple[int, int, int]:
    """Among points with a `median`: those observed hypoxic, those of them found, false alarms."""
    oxygen = points[points["variable"] == "O2"]
    observed, modelled = oxygen["value"] < HYPOXIA, oxygen["median"] < HYPOXIA
    return int(observed.sum()), int((observed & modelled).sum()), int((modelled & ~observed).sum())


def on_hypoxia(points: pd.DataFrame, sample: str) -> Iterator[Caution]:
    """A small RMSE does not show that the model has hypoxia where the water does."""
    observed, found, false = hypoxia_counts(points)
    if observed >= FEWEST_POINTS and 2 * found < observed:
        yield Caution(
            f"The model is hypoxic (below 2 mg/L) at only {found:,} of the {observed:,} {sample} "
            "points that are, so it understates hypoxia.",
            "it misses most of the observed hypoxia",
        )
    if false >= FEWEST_POINTS and false > found:
        yield Caution(
            f"The model is hypoxic (below 2 mg/L) at {false:,} {sample} points that are not, and "
            f"at {found:,} that are, so it overstates or misplaces hypoxia.",
            "most of its hypoxia was not observed",
        )


def on_parameters(parameters: pd.DataFrame, model: str) -> Iterator[Caution]:
    if len(pressed := parameters[parameters["pressed"] != ""]):
        names = some_of([f"{name} ({end})" for name, end in pressed["pressed"].items()])
        yield Caution(
            f"The fit of {title(model)} presses against an end of the prior for {names}. Either "
            "the prior is too narrow, or the value makes up for a fault in the case or the model."
        )
