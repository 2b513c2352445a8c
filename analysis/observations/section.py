"""A report's sections on observations: the scores, the assumptions, and what was left out."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from ...ensemble.interface import DEPTH_MARGIN, NEAR_BED
from ...model.errors import InputError, announce, counted
from ...model.files import PathLike, check_apart
from ...model.interface import (
    COMMON,
    Measurements,
    Observations,
    Reason,
    line_ranges,
    read_observations,
)
from ..core.ensembles import Ensemble
from ..core.study import Study
from ..core.writing import check_target
from ..reporting.document import Block, Paragraph, Section, Table, without_warnings
from ..reporting.taylor import taylor_picture
from ..reporting.wording import number, percent, pretty_unit
from . import answers
from .answers import FEW_POINTS
from .figures import against_observed, over_bands
from .fitted import fitted_cautions
from .scoring import LEFT_OUT_START, Scores, score

FEWEST_FOR_PATTERN = 10  # points, for a correlation to be shown at all
_BEST = 5
_SHAPED = "Shaped the case"
_RANGES = 8  # of lines, shown in a row of the table


def scores_for_page(
    observations: Measurements | Scores | None, ensembles: Mapping[str, Ensemble]
) -> Scores | None:
    """`ensembles` are by label. One that nothing could be compared with gets a warning."""
    if observations is None or isinstance(observations, Scores):
        return observations
    if not isinstance(observations, Observations):
        observations = read_observations(observations)
    with without_warnings():
        scores = score(observations, ensembles)
    announce(cautions=answers.unscored_warnings(scores))
    return scores


def check_left_out(
    left_out: PathLike | None, observed: bool, page: PathLike, figures: PathLike | None, force: bool
) -> None:
    """Before the work is done: that the list of values left out can be written beside the page."""
    if left_out and not observed:
        raise InputError("--left-out: given without --observations FILE")
    if left_out:
        check_apart(page, left_out, folder=figures)
        check_target(left_out, force=force, own_start=LEFT_OUT_START)


def observation_sections(scores: Scores | None, studies: Mapping[str, Study]) -> list[Section]:
    """Of the `studies`, by label. The first has the findings, and the verdict as its brief."""
    scored = Section("Observations")
    if scores is None:
        return [scored]
    scored.blocks += () if scores.points.empty else _score_blocks(scores)
    scored.findings = [*answers.skill_findings(scores), *answers.usage_findings(scores)]
    scored.cautions = [*(fitted := fitted_cautions(studies, scores)), *answers.cautions(scores)]
    scored.brief = [answers.verdict(scores, fitted=bool(fitted))]
    return [
        scored,
        Section("Observations: assumptions", list(_assumption_blocks(scores))),
        Section("Observations left out", list(_left_out_blocks(scores))),
    ]


def _score_blocks(scores: Scores) -> Iterator[Block]:
    for variable in scores.points["variable"].unique():
        yield over_bands(scores, variable)
    yield against_observed(scores)
    rows = [_skill_row(scores, m, name, row) for (m, name), row in scores.skill.iterrows()]
    if not scores.skill["shaped"].any():
        rows = [{key: text for key, text in row.items() if key != _SHAPED} for row in rows]
    caption = (
        "Skill of each model's median. Bias is model minus observed, and the SD ratio model over "
        "observed. The index of agreement (Willmott, 1981) and its neighbours need at least "
        f"{FEWEST_FOR_PATTERN} points."
    )
    yield Table(caption, rows, tuple(rows[0])[3:])
    enough = scores.skill[scores.skill["n"] >= FEW_POINTS].reset_index("variable")
    panels = {
        COMMON[name].meaning: own.to_dict("index")
        for name, own in enough.groupby("variable", sort=False)
    }
    if panels:
        caption = "Each model's median, with the observations as reference."
        yield taylor_picture("observed-taylor", panels, caption)
    yield _coverage(scores)
    for model, ranking in scores.ranking.items():
        if len(ranking) > 1:
            yield _best_members(scores, model, ranking)


def _skill_row(scores: Scores, model: str, variable: str, row: pd.Series) -> dict[str, str]:
    pattern = {"Correlation": "correlation", "Willmott": "willmott", "SD ratio": "sd_ratio"}
    shown = row if row["n"] >= FEWEST_FOR_PATTERN else pd.Series(float("nan"), row.index)
    return {
        "Model": model,
        "Variable": variable,
        "Unit": pretty_unit(scores.unit(variable)),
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
