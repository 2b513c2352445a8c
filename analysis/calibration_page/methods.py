"""How the calibration was done, in paragraphs that a paper could use."""

from collections.abc import Iterator

import pandas as pd

from ...model.errors import counted
from ..calibration.diagnostics.cautions import name_of
from ..calibration.diagnostics.climatology import places
from ..calibration.result import Calibration
from ..core.units import Units
from ..reporting.document import Paragraph
from ..reporting.wording import date, listed, sentence
from .data_section import file_name
from .residual_section import stated_error

_SMOOTHER = "an ensemble smoother with multiple data assimilation (Emerick and Reynolds, 2013)"
_METHODS = {
    "emulator": f"{_SMOOTHER}, followed by a polynomial emulator whose draws were run in the model "
    "and corrected by importance weights",
    "smc": "tempered sequential Monte Carlo (Del Moral et al., 2006) on the model itself",
    "smoother": f"{_SMOOTHER}, which is approximate",
    "exact": "direct evaluation, since no parameter was varied",
}
_SKILL = (
    "Skill is that of the posterior median, and coverage that of the posterior predictive "
    "distribution. The baseline was the mean of the fitted observations in the same calendar "
    "month, 3 m of depth (a fifth of the depth, in shallower water) and place, or in the nearest "
    "that had any."
)


def method_paragraphs(calibration: Calibration, units: Units) -> Iterator[Paragraph]:
    yield Paragraph(" ".join(_observations(calibration, units)))
    yield Paragraph(" ".join([*_inference(calibration), _SKILL]))


def _extent(points: pd.DataFrame) -> str:
    counts = points["variable"].value_counts(sort=False)
    kinds = listed(f"{n:,} of {name_of(variable)}" for variable, n in counts.items())
    period = " to ".join(dict.fromkeys(date(points["time"].agg(end)) for end in ("min", "max")))
    where = counted(places(points).nunique(), "place")
    return f"{counted(len(points), 'point')} ({kinds}) from {where}, dated {period}"


def _observations(calibration: Calibration, units: Units) -> Iterator[str]:
    points = calibration.points
    fitted, withheld = points[~points["withheld"]], points[points["withheld"]]
    files = listed(dict.fromkeys(map(file_name, points["file"].unique())))
    yield f"The observations of {files} were matched to the model at their own times and depths."
    if (points["count"] > 1).any():
        yield f"The {points['count'].sum():,} values were averaged where replicated or dense."
    yield f"The calibration used {_extent(fitted)}."
    yield f"Withheld for validation: {_extent(withheld) if len(withheld) else 'nothing'}."
    stated = listed(
        f"{stated_error(calibration, variable, units)} for {name_of(variable)}"
        for variable in fitted["variable"].unique()
    )
    yield f"Errors were normal, with stated standard deviations of {stated}."
    if calibration.settings.get("infer_errors", True):
        yield (
            "For each quantity, a factor on that size and the errors' correlation in time and "
            "depth were integrated out of the likelihood."
        )
    else:
        yield "They were taken as independent."
    if censored := int(fitted["censored"].sum()):
        yield f"Censored terms stood for {counted(censored, 'point')} below detection."


def _inference(calibration: Calibration) -> Iterator[str]:
    table = calibration.formulations
    used = table[table["members"] > 0].sort_values("members", ascending=False)
    methods = "; or by ".join(_METHODS.get(name, name) for name in used["method"].unique())
    seed = f" (seed {calibration.settings['seed']})" if "seed" in calibration.settings else ""
    yield f"The posterior was sampled by {methods}."
    failed = f"{table['failed'].sum():,}" if table["failed"].any() else "none"
    yield f"That took {counted(calibration.runs, 'run')}{seed}, of which {failed} failed."
    if "quality" in used:
        yield sentence(used["quality"].iloc[0])
    if len(table) > 1:
        yield (
            f"Each of {len(table):,} formulations was calibrated, and members were drawn from them "
            "in proportion to their posterior probabilities."
        )
        if pruned := int(table["pruned"].sum()):
            yield f"Sampling was stopped early for {pruned:,} whose evidence was hopeless."
