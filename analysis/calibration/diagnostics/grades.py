"""The rules by which a model is fit for use, or not, for one quantity."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from ...reporting.wording import number, percent, quantity
from .skill import LOG10, WITHHELD

FIT, MEDIAN_ONLY, PATTERN_ONLY = "fit for use", "median only", "usual pattern only"
NOT_VALIDATED, NOT_FIT = "not validated", "not fit"
FEWEST_POINTS, FEWEST_VISITS = 10, 3
MOST_RATIO = 1.25  # of the RMSE to the climatology's
NOISE = 2.0  # the chi-square per value up to which a misfit may be measurement error alone
LEAST_COVERAGE, _CHANCE = 0.8, 0.05
MOST_SHAPED = 0.1
_ALIKE = 0.95  # of the RMSE to the climatology's
RULES = {
    NOT_FIT: f"The RMSE is over {MOST_RATIO} times the climatology's, or the model explains none "
    "of the observed variance and misses by more than measurement error. With too few withheld "
    "points, this is judged on the fitted ones.",
    NOT_VALIDATED: f"Fewer than {FEWEST_POINTS} points or {FEWEST_VISITS} visits (a day at a "
    f"place) were withheld, or the case was built from over {percent(MOST_SHAPED)} of them.",
    PATTERN_ONLY: "The RMSE is above the climatology's, and more than measurement error (a "
    f"chi-square per value over {NOISE:g}). Use it for typical conditions, not for a given year.",
    MEDIAN_ONLY: f"The 90% predictive band holds under {percent(LEAST_COVERAGE)} of the points, "
    "and fewer than chance explains. Use the median, but not the bands or probabilities.",
    FIT: "None of the above. Use it, with its bands, for conditions like those withheld.",
}
"""The first that applies is the grade."""


def grades(skill: pd.DataFrame) -> pd.DataFrame:
    """By model and variable: the grade, its reason, and the row of `skill` that it rests on."""
    judged = skill.reset_index().drop_duplicates(["model", "variable", "sample"], keep="last")
    rows = [_graded(own) for _, own in judged.groupby(["model", "variable"], sort=False)]
    table = pd.DataFrame(rows).set_index(["model", "variable"])
    return table[list(dict.fromkeys(["grade", "reason", *table]))]


def _graded(samples: pd.DataFrame) -> dict[str, Any]:
    enough = samples[(samples["n"] >= FEWEST_POINTS) & (samples["visits"] >= FEWEST_VISITS)]
    row = enough.iloc[-1] if len(enough) else samples.iloc[0]  # the withheld come last
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.divide(row["rmse"], row["climatology_rmse"])
    beyond_noise = row["chi_square"] > NOISE
    held = round(row["within_90"] * row["n"])
    narrow = row["within_90"] < LEAST_COVERAGE and bdtr(held, row["n"], 0.9) < _CHANCE
    tested = len(enough) > 0 and row["sample"] == WITHHELD
    shaped = tested and row["shaped"] > MOST_SHAPED * row["n"]
    poor = ratio > MOST_RATIO or (beyond_noise and not row["explained"] > 0)
    applies = {
        NOT_FIT: len(enough) > 0 and poor,
        NOT_VALIDATED: not tested or shaped,
        PATTERN_ONLY: ratio > 1 and beyond_noise,
        MEDIAN_ONLY: narrow,
        FIT: True,
    }
    grade = next(grade for grade in RULES if applies[grade])
    found = dict(row) | {"grade": grade, "ratio": ratio, "narrow": narrow, "tested": tested}
    reason = evidence(pd.Series(found))
    if shaped:
        reason += f"; the case was built from {row['shaped']:,} of these points"
    elif not tested:
        withheld = samples.loc[samples["sample"] == WITHHELD, "n"].sum()
        reason += "; too little was withheld" if withheld else "; none was withheld"
    return found | {"reason": reason}


def size(rmse: float, unit: str) -> str:
    """An RMSE of logarithms is given as the factor that it stands for."""
    return f"a factor of {number(10**rmse)}" if unit == LOG10 else quantity(rmse, unit)


def evidence(row: pd.Series) -> str:
    """From a row of `grades`."""
    text = f"at {row['n']:,} {row['sample']} point{'s' * int(row['n'] != 1)} the RMSE is "
    text += size(row["rmse"], row["unit"])
    if np.isfinite(usual := row["climatology_rmse"]):
        usual = number(10**usual if row["unit"] == LOG10 else usual)
        how = "barely " * bool(_ALIKE < row["ratio"] <= 1)
        text += f", {how}{'worse' if row['ratio'] > 1 else 'better'} than the climatology's {usual}"
    if row["chi_square"] <= NOISE and row["ratio"] > 1:
        text += " though near the measurement error"
    elif row["chi_square"] > NOISE and row["explained"] < 0.5:
        share = percent(row["explained"]) if row["explained"] > 0 else "none"
        text += f", with {share} of the observed variance explained"
    if row["unit"] != LOG10 and row["chi_square"] > NOISE and abs(row["bias"]) > row["rmse"] / 2:
        side = "high" if row["bias"] > 0 else "low"
        text += f" (the model is {size(abs(row['bias']), row['unit'])} too {side} on average)"
    only = "only " * bool(row["narrow"])
    text += f", and the 90% band holds {only}{percent(row['within_90'])} of them"
    by_chance = row["within_90"] < LEAST_COVERAGE and not row["narrow"]
    return text + " (which may be chance)" * bool(by_chance)
