"""What the scores against observations come to, in findings and cautions."""

from collections.abc import Iterator

import pandas as pd

from ...model.errors import counted
from ...model.interface import COMMON, Reason
from ..core.labels import lower_first
from ..reporting.wording import listed, number, percent, quantity
from .scoring import Scores

FEW_POINTS = 20  # fewer cannot rank members or test a band
_FEW_MEMBERS = 20  # fewer do not outline a 90% band
_NEAR = 10.0  # km


def main_variable(scores: Scores) -> str:
    """Oxygen, or else the quantity with most points."""
    counts = scores.points["variable"].value_counts()
    return "O2" if "O2" in counts else str(counts.index[0])


def verdict(scores: Scores, *, fitted: bool) -> str:
    """In one sentence: whether the bands hold the main quantity, and how far the models are off."""
    if scores.points.empty:
        return f"Nothing in {scores.observations.name} could be compared with the runs."
    variable = main_variable(scores)
    skill, unit = scores.skill.xs(variable, level="variable"), scores.unit(variable)
    count, meaning = int(skill["n"].max()), lower_first(COMMON[variable].meaning)
    observed = f"the {counted(count, 'observed point')} of {meaning}"
    if fitted or skill["shaped"].any():
        observed += " (not an independent test, as the cautions say)"
    first, *others = (
        f"{model if len(skill) > 1 or skill['members'].item() == 1 else 'its median'} is "
        f"{number(abs(bias)) if n else quantity(abs(bias), unit)} too "
        + ("high" if bias > 0 else "low")
        for n, (model, bias) in enumerate(skill["bias"].items())
    )
    errors = listed([f"{first} on average", *others])
    held = (skill["within_90"] * skill["n"]).dropna().round().astype(int)
    if held.empty:
        return f"Against {observed}, {errors}."
    if len(held) == 1:
        band = f"The 90% band of {held.index[0]}"
        return f"{band} holds {held.item() or 'none'} of {observed}; {errors}."
    if held.any():
        each = listed(f"{n:,} in {model}" for model, n in held.items())
        return f"Of {observed}, the 90% bands hold {each}; {errors}."
    whose = "Neither model's" if len(held) == 2 else "No model's"
    return f"{whose} 90% band holds any of {observed}: {errors}."


def unscored_warnings(scores: Scores) -> list[str]:
    """For the terminal: the models with which no observation could be compared, and why."""
    found = []
    for model in [m for m in scores.models if m not in set(scores.points["model"])]:
        left = scores.left_out[scores.left_out["model"].isin(["", model])]
        reasons = "; ".join(f"{why}, {n:,}" for why, n in left["reason"].value_counts().items())
        absent = left.loc[left["reason"] == Reason.NOT_STORED, "variable"].unique()
        found.append(
            f"nothing in {scores.observations.name} was compared with {model} "
            f"({reasons or 'it has no quantity of the models'})"
            + f"; to store {listed(absent)}, list it in variables under [output]"
            * bool(len(absent))
        )
    return found


def skill_findings(scores: Scores) -> Iterator[str]:
    for (model, variable), row in scores.skill.iterrows():
        unit, count = scores.unit(variable), int(row["n"])
        subject = f"the median of {model}" if row["members"] > 1 else model
        text = (
            f"{COMMON[variable].meaning}, at {counted(count, 'observed point')}: {subject} is "
            f"{quantity(abs(row['bias']), unit)} too {'high' if row['bias'] > 0 else 'low'}"
        )
        text += f" on average, with an RMSE of {number(row['rmse'])}." if count > 1 else "."
        if row["members"] > 1:
            inside = f"{round(row['within_90'] * count):,} of {count:,}"
            text += f" The central 90% of members holds {inside}"
            text += f" ({percent(row['within_90'])})." if count >= FEW_POINTS else "."
        if row["shaped"]:
            text += f" This is not an independent test: {_shaped(row)}."
        yield text


def _shaped(row: pd.Series) -> str:
    return (
        f"{row['shaped']:,.0f} of the {counted(int(row['values']), 'value')} are from the times "
        f"whose samples set the case's {row['shaping']}"
    )


def _shaping_cautions(scores: Scores) -> list[str]:
    """On scored observations that the case was built from."""
    shaped = scores.skill[scores.skill["shaped"] > 0].reset_index()
    found = dict.fromkeys(f"{row['variable']}, {_shaped(row)}" for _, row in shaped.iterrows())
    text = (
        f"Some scores are no independent test of the models. Of {'; of '.join(found)}. To hold "
        "samples back, build the case with --outside-until and score later ones."
    )
    return [text] * bool(found)


def usage_findings(scores: Scores) -> Iterator[str]:
    observations, left = scores.observations, scores.left_out
    total = len(observations.values) + int((left["model"] == "").sum())
    by_outcome: dict[tuple[int, str], list[str]] = {}
    for model in scores.models:
        counts = left.loc[left["model"].isin(["", model]), "reason"].value_counts()
        reasons = "; ".join(f"{reason}, {count:,}" for reason, count in counts.items())
        by_outcome.setdefault((total - counts.sum(), reasons), []).append(model)
    for (used, reasons), models in by_outcome.items():
        share = f"{used:,}" if used else "none"
        yield (
            f"Of {counted(total, 'value')} in {observations.name}, {share} "
            f"could be compared with {listed(models)}." + f" Left out: {reasons}." * bool(reasons)
        )


def cautions(scores: Scores) -> Iterator[str]:
    skill, points, left = scores.skill.reset_index(), scores.points, scores.left_out
    yield from _shaping_cautions(scores)
    if few := list(dict.fromkeys(skill.loc[skill["n"] < FEW_POINTS, "variable"])):
        yield (
            f"There are fewer than {FEW_POINTS} observed points of {listed(few)}: too few to rank "
            "models or members, or to test the bands. Take the scores as a rough check."
        )
    if skill["members"].between(2, _FEW_MEMBERS - 1).any():
        yield (
            f"With fewer than {_FEW_MEMBERS} members the bands are narrower than the uncertainty "
            "they sample, so fewer observations fall within them."
        )
    if points["distance"].isna().any():
        yield (
            "Where observations or the model have no position, the observations are taken to be "
            "of the modelled water. If they are from elsewhere, the scores mean nothing."
        )
    if (points["distance"] > _NEAR).any():
        yield (
            f"Observations are up to {points['distance'].max():.0f} km from the model's water "
            "column, so part of the error is the difference between places. "
            "--max-distance sets the limit."
        )
    undetected = left.loc[left["reason"] == Reason.BELOW_DETECTION, "variable"]
    if censored := [name for name in undetected.unique() if name in set(skill["variable"])]:
        yield (
            f"Values of {listed(censored)} below detection are left out, so those scored are "
            "higher than the water's average."
        )
