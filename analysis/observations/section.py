"""What a report says about observations: findings, cautions and sections."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ...ensemble.interface import DEPTH_MARGIN, NEAR_BED
from ...model.errors import counted
from ...model.interface import COMMON, Reason, line_ranges
from ..reporting.document import Block, Paragraph, Picture, Section, Table
from ..reporting.style import house_style
from ..reporting.taylor import TAYLOR_CAPTION, taylor_figure
from ..reporting.wording import listed, number, percent, pretty_unit, quantity
from .figures import against_observed, over_bands
from .scoring import Scores

FEW_POINTS = 20  # fewer cannot rank members or test a band
FEWEST_FOR_PATTERN = 10  # points, for a correlation to be shown at all
_FEW_MEMBERS = 20  # fewer do not outline a 90% band
_NEAR = 10.0  # km
_BEST = 5
_SHAPED = "Shaped the case"
_RANGES = 8  # of lines, shown in a row of the table


def observation_sections(scores: Scores) -> tuple[list[str], list[str], list[Section]]:
    """Findings, cautions and sections, to add to a `Document`."""
    findings = [*_skill_findings(scores), *_usage_findings(scores)]
    with house_style():
        scored = [] if scores.points.empty else list(_score_blocks(scores))
    sections = [
        Section("Observations", scored or [Paragraph(finding) for finding in findings]),
        Section("Observations: assumptions", list(_assumption_blocks(scores))),
        Section("Observations left out", list(_left_out_blocks(scores))),
    ]
    return findings, list(_cautions(scores)), sections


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


def _skill_findings(scores: Scores) -> Iterator[str]:
    for (model, variable), row in scores.skill.iterrows():
        unit, count = COMMON[variable].unit, int(row["n"])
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


def _usage_findings(scores: Scores) -> Iterator[str]:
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


def _cautions(scores: Scores) -> Iterator[str]:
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


def _score_blocks(scores: Scores) -> Iterator[Block]:
    for variable in scores.points["variable"].unique():
        yield over_bands(scores, variable)
    yield against_observed(scores)
    rows = [_skill_row(model, variable, row) for (model, variable), row in scores.skill.iterrows()]
    if not scores.skill["shaped"].any():
        rows = [{key: text for key, text in row.items() if key != _SHAPED} for row in rows]
    caption = (
        "Skill of each model's median. Bias is model minus observed, and the SD ratio model over "
        f"observed. The last three columns need at least {FEWEST_FOR_PATTERN} points."
    )
    yield Table(caption, rows, tuple(rows[0])[3:])
    enough = scores.skill[scores.skill["n"] >= FEW_POINTS].reset_index("variable")
    panels = {name: own.to_dict("index") for name, own in enough.groupby("variable", sort=False)}
    if panels:
        caption = f"Each model's median, with the observations as reference. {TAYLOR_CAPTION}"
        yield Picture("observed-taylor", taylor_figure(panels), caption)
    yield _coverage(scores)
    for model, ranking in scores.ranking.items():
        if len(ranking) > 1:
            yield _best_members(scores, model, ranking)


def _skill_row(model: str, variable: str, row: pd.Series) -> dict[str, str]:
    pattern = {"Correlation": "correlation", "Willmott": "willmott", "SD ratio": "sd_ratio"}
    shown = row if row["n"] >= FEWEST_FOR_PATTERN else pd.Series(float("nan"), row.index)
    return {
        "Model": model,
        "Variable": variable,
        "Unit": pretty_unit(COMMON[variable].unit),
        "Values": f"{row['values']:,.0f}",
        _SHAPED: f"{row['shaped']:,.0f}",
        "Points": f"{row['n']:,.0f}",
        "Bias": number(row["bias"]),
        "RMSE": number(row["rmse"]),
    } | {heading: number(shown[name], 2) for heading, name in pattern.items()}


def _coverage(scores: Scores) -> Table:
    rows = []
    for (model, variable), points in scores.points.groupby(["model", "variable"], sort=False):
        if (members := scores.skill.loc[(model, variable), "members"]) > 1:
            observed = points["observed"]
            where = {
                "In the 50% band": observed.between(points["q25"], points["q75"]),
                "In the 90% band": observed.between(points["q05"], points["q95"]),
                "Below it": observed < points["q05"],
                "Above it": observed > points["q95"],
            }
            rows.append(
                {"Model": model, "Variable": variable, "Members": f"{members:,}"}
                | {name: f"{held.sum():,} ({percent(held.mean())})" for name, held in where.items()}
            )
    caption = (
        "Observed points within each ensemble's bands. A band holds only the uncertainty that the "
        "experiment sampled, and no error of measurement or of place."
    )
    return Table(caption, rows, tuple(rows[0])[2:] if rows else ())


def _best_members(scores: Scores, model: str, ranking: pd.DataFrame) -> Table:
    rmse = scores.members.xs(model)["rmse"].unstack("variable").add_prefix("RMSE ")
    best = ranking.head(_BEST)
    best = pd.concat(
        [best.iloc[:, :1].add_prefix("Scaled "), rmse.loc[best.index], best.iloc[:, 1:]], axis=1
    )
    rows = [
        {"Member": str(member)}
        | {n: v if isinstance(v, str) else number(v) for n, v in row.items()}
        for member, row in best.iterrows()
    ]
    caption = (
        f"The best of {counted(len(ranking), 'member')} of {model}, with their factors' values. "
        "The scaled error is the RMSE over the spread of the observed points, combined over "
        f"variables; its median is {number(ranking['error'].median())}. This is not a calibration: "
        "other values may fit as well."
    )
    return Table(caption, rows, ("Member", *best.select_dtypes("number")))


def _assumption_blocks(scores: Scores) -> Iterator[Block]:
    observations = scores.observations
    caption = f"How the {counted(observations.rows, 'row')} of {observations.name} were read."
    yield Table(caption, [{"Assumption": note} for note in observations.notes])
    yield Paragraph(
        "The model's clock is taken as UTC. Each observation goes to the nearest water column "
        f"within {scores.max_distance:g} km. The model is interpolated linearly between records "
        "and between the centres of its layers at that time; production and respiration are the "
        "mean of the interval that holds the observation. Depths down to "
        f"{percent(DEPTH_MARGIN)} below the model's bed take its bottom layer, and so do readings "
        f"that are marked as bottom or are within {NEAR_BED:g} m of their station's own bed. "
        "A date alone takes the day's mean."
    )
    yield Paragraph(
        "Observations in one interval between records, one layer and one place are averaged into "
        "one point, and so is the model at their times and depths. Replicates and frequent "
        "readings therefore count once. Records are instants, so daily ones miss the daily cycle."
    )


def _left_out_blocks(scores: Scores) -> Iterator[Block]:
    left, lines = scores.left_out, f"{scores.observations.line_word.capitalize()}s"
    if left.empty:
        yield Paragraph("Every value was scored.")
        return
    # Models that leave out the same lines share a row.
    groups: dict[tuple[str, str, tuple[int, ...]], tuple[list[str], str]] = {}
    keys, several = ["model", "file", "source", "reason"], len(scores.observations.paths) > 1
    for (model, file, name, reason), own in left.groupby(keys, sort=False):
        source = f"{name} in {Path(file).name}" if several else name
        models, _ = groups.setdefault((source, reason, tuple(own["line"])), ([], _details(own)))
        models.append(model)
    rows = [
        {
            "For": "all" if models in ([""], scores.models) else "; ".join(models),
            "Variable": source,
            "Reason": reason,
            "Values": f"{len(numbers):,}",
            lines: line_ranges(numbers, _RANGES),
            "Detail": detail,
        }
        for (source, reason, numbers), (models, detail) in groups.items()
    ]
    caption = (
        "Values left out, each under the first reason that applies. --left-out FILE.csv lists them."
    )
    yield Table(caption, rows, ("Values",))
    if any(row[lines].endswith("more") for row in rows):
        whole = [
            {name: row[name] for name in ("For", "Variable", "Reason")}
            | {lines: line_ranges(numbers)}
            for row, (_, _, numbers) in zip(rows, groups, strict=True)
        ]
        yield Table(f"All the {lines.lower()} left out", whole, folded=True)


def _details(rows: pd.DataFrame) -> str:
    details = rows.loc[rows["detail"] != "", "detail"]
    if rows["reason"].iloc[0] == Reason.TOO_FAR:
        return f"the nearest is {min(details, key=lambda text: float(text.split()[0]))} away"
    common = details.value_counts().index
    return "; ".join(common[:3]) + " and others" * (len(common) > 3)
