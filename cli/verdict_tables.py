"""What `calibrate` prints at its end."""

import textwrap

from ..analysis.calibration.diagnostics.verdict import verdict
from ..analysis.calibration.result import Calibration
from ..analysis.reporting.wording import number, percent
from ..model.errors import counted
from .display import print_table

_FORMULATIONS_SHOWN, _CAUTIONS_SHOWN = 8, 5


def print_calibration(found: Calibration) -> None:
    judged = verdict(found)
    skill = judged.skill.xs(judged.model).reset_index()
    skill = skill.drop_duplicates(["variable", "sample"], keep="last")  # in the unit that is judged
    rows = [
        {"Quantity": row.variable, "Unit": row.unit, "Data": row.sample, "Points": f"{row.n:,}"}
        | {"Bias": number(row.bias, 2), "RMSE": number(row.rmse, 3)}
        | {"Prior": number(row.prior_rmse, 3), "Climatology": number(row.climatology_rmse, 3)}
        | {"In 90%": percent(row.within_90)}
        for row in skill.itertuples()
    ]
    print_table("Skill of the posterior median, beside two other RMSEs", rows, list(rows[0])[3:])
    ranked = found.formulations.sort_values(["probability", "log_evidence"], ascending=False)
    if len(ranked) > 1:
        rows = [
            {"Model": row.model, "Formulation": row.label}
            | {"Probability": percent(row.probability), "Members": f"{row.members:,}"}
            | {"Log evidence": _evidence(row.log_evidence, row.evidence_error, row.approximate)}
            for row in ranked.head(_FORMULATIONS_SHOWN).itertuples()
        ]
        print_table(f"Formulations, {len(rows)} of {len(ranked)}", rows, list(rows[0])[2:])
    more = len(judged.cautions) - _CAUTIONS_SHOWN
    lines = [
        *judged.sentences,
        _points(found),
        f"Method: {ranked.method.iloc[0]}, {counted(found.runs, 'run')}. {ranked.quality.iloc[0]}",
        *(f"Caution: {text}" for text in judged.cautions[:_CAUTIONS_SHOWN]),
        *[f"The report has {counted(more, 'more caution')}."] * (more > 0),
    ]
    print("", *(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines), sep="\n")


def _points(found: Calibration) -> str:
    points, reasons = found.points, found.left_out["reason"].value_counts()
    text = (
        f"Points: {(~points.withheld).sum():,} fitted, {points.withheld.sum():,} withheld, "
        f"{points.conflict.sum():,} beyond the priors' reach."
    )
    if censored := points.censored.sum():
        text += f" Below detection: {censored:,}, each counted by its chance of being in the band."
    listed = "; ".join(f"{count:,} {reason}" for reason, count in reasons.items())
    return text + f" Values left out: {listed}." * bool(listed)


def _evidence(log: float, error: float, approximate: bool) -> str:
    if log == float("-inf"):
        return "all runs failed"
    return f"roughly {log:,.0f}" if approximate else f"{log:,.1f} +/- {error:.1f}"
