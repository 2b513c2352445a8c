"""The split of variance, in sentences, a figure and a table."""

import pandas as pd

from ...model.errors import InputError, counted
from ..core.labels import lower_first
from ..reporting import style
from ..reporting.document import Block, Paragraph, Picture, Section, Table
from ..reporting.wording import listed, percent
from .comparison import Comparison
from .variance import INTERACTIONS, PARTS, variance_shares

_MAIN_COLOURS = (style.INK, style.RED, style.GREEN, style.SKY, style.YELLOW)
_COLOURS = (*_MAIN_COLOURS, style.PINK, style.GREY, style.PALE)  # then those of the interactions
_MENTIONED = 0.05


def variance_section(comparison: Comparison) -> Section:
    title = "What causes the spread?"
    if not (comparison.metrics and (comparison.others or comparison.scenarios)):
        return Section(title)
    try:
        split = variance_shares(comparison)
    except InputError as error:
        return Section(title, [Paragraph(f"Not available: {error}.")])
    shares = split.dropna().pivot(index="metric", columns="source", values="share")
    if shares.shape[1] < 2:
        return Section(title)
    shares = shares.filter(comparison.metrics, axis="index").filter(PARTS)
    names = {part: part.replace("model", comparison.noun) for part in PARTS}
    clauses: list[str] = []
    for metric, row in shares.iterrows():
        main = row.drop(list(INTERACTIONS), errors="ignore").rename(names)
        main = pd.concat([main, pd.Series({"interactions": 1 - main.sum()})])
        leading = main[main >= _MENTIONED].sort_values(ascending=False)
        causes = listed(f"{part} ({percent(share)})" for part, share in leading.items())
        clauses.append(f"{lower_first(comparison.meaning(metric))} comes from {causes}")
    estimated = "Roughly, the" if split.attrs["notes"] else "The"
    findings = [f"{estimated} variance of {clause}." for clause in clauses]
    rows = [
        {"Metric": str(metric)} | {names[p].capitalize(): f"{100 * s:.1f}" for p, s in row.items()}
        for metric, row in shares.iterrows()
    ]
    colours = {names[p]: c for p, c in zip(PARTS, _COLOURS, strict=True) if p in shares}
    figure = style.share_bars(shares.rename(index=comparison.meaning, columns=names), colours)
    blocks: list[Block] = [
        Paragraph(_explanation(comparison, split)),
        Picture("variance-split", figure, "The variance of each shared metric, by its cause."),
        Table("The shares as a table, in percent", rows, tuple(rows[0])[1:], folded=True),
    ]
    return Section(title, blocks, findings)


def _explanation(comparison: Comparison, split: pd.DataFrame) -> str:
    noun, members = comparison.noun, split.attrs["members"]
    used = listed(f"{counted(count, 'member')} of {label}" for label, count in members.items())
    equal = [noun] * bool(comparison.others) + ["scenario"] * bool(comparison.scenarios)
    text = f"Every {listed(equal)} weighs the same. " * bool(equal)
    if comparison.others:
        text += (
            f"Switches and parameters belong to their {noun}, so their shares are of the spread "
            f"within {noun}s, and the share of the {noun} is that of the gap between their means. "
        )
    text += f"The shares depend on the ranges and scenarios that were chosen. They use {used}"
    text += " under each scenario" * bool(comparison.scenarios)
    notes = split.attrs["notes"]
    return text + (f". {'. '.join(notes)}." if notes else ", and are exact for those members.")
