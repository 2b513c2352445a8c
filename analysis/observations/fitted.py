"""Which observations a posterior was fitted to, so that they are no test of it."""

from collections.abc import Mapping

import numpy as np

from ...model.errors import counted
from ..core.origin import origin_of
from ..core.study import Study
from ..reporting.wording import date, listed
from .scoring import Scores

_KEY = ["file", "line", "source", "variable"]


def fitted_cautions(studies: Mapping[str, Study], scores: Scores) -> list[str]:
    """By quantity and day, since the same samples may come in another file."""
    by_text: dict[str, list[str]] = {}
    for label, study in studies.items():
        if not study.is_posterior:
            continue
        text = "Observations that the calibration fitted are no test of {}."
        if fitted := origin_of(study).get("fitted"):
            text = _fitted(scores, label, **fitted)
        by_text.setdefault(text, []).append(label)
    return [text.replace("{}", listed(labels)) for text, labels in by_text.items() if text]


def _fitted(
    scores: Scores, label: str, days: dict[str, list[int]], withheld_stations: list[str]
) -> str:
    every, left = scores.observations.values, scores.left_out[scores.left_out["model"] == label]
    scored, parts = every[~every.set_index(_KEY).index.isin(left.set_index(_KEY).index)], []
    for variable, values in scored.groupby("variable", sort=False):
        day = values["time"].to_numpy().astype("datetime64[D]").astype(np.int64)
        used = np.isin(day, days.get(str(variable), [])) & ~values["station"].isin(
            withheld_stations
        )
        if len(times := values["time"][used]):
            span = " to ".join(dict.fromkeys(map(date, (times.min(), times.max()))))
            total = counted(len(values), "scored value")
            parts.append(f"{len(times):,} of the {total} of {variable} ({span})")
    text = (
        "The calibration fitted the observations of these days, so they are no test of {}: "
        f"{listed(parts)}. The report of the posterior scores withheld ones apart."
    )
    return text * bool(parts)
