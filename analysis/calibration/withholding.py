"""Keeping withheld observations out of a built case, and saying where they are still in it."""

import datetime as dt
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...ensemble import JointPlan, Plan
from ...model.builder.limited_copy import REMADE_PARTS, write_limited_case
from ...model.errors import InputError, counted
from ...model.interface import Shaping
from ..observations.scoring import shaped_by


def limit_case(
    priors: Plan | JointPlan, until: dt.datetime | None, folder: Path
) -> tuple[Path | None, list[str]]:
    """A copy in `folder` of a case that measurements from `until` on have shaped; and cautions."""
    setup = priors.parts[0].setup
    uses = setup.provenance.uses if setup.provenance else []
    if not (until and any(use.part in REMADE_PARTS and use.last >= until for use in uses)):
        return None, []
    with tempfile.TemporaryDirectory() as scratch:  # since `folder` may be within the case
        try:
            copy = write_limited_case(setup.forcing.folder, Path(scratch, "case"), until)
        except InputError as error:
            return None, [f"The case could not be limited to the fitted period ({error})."]
        shutil.move(copy, folder)
    return folder, []


def shaping(
    table: pd.DataFrame,
    priors: Plan | JointPlan,
    original: Plan | JointPlan,
    until: dt.datetime | None,
) -> tuple[NDArray[np.bool_], list[str], list[str]]:
    """For each point, whether its quantity and time shaped the case; then notes and cautions."""
    uses, withheld = _uses(priors, original), table.withheld.to_numpy()
    shaped, parts = np.zeros(len(table), bool), dict[str, None]()
    for use in uses:
        for variable, own in table.groupby("variable").indices.items():
            within = shaped_by(use, str(variable), table.time.iloc[own]).to_numpy()
            shaped[own] |= within
            parts |= {use.part: None} if (within & withheld[own]).any() else {}
    notes, times = [], table.time[withheld]
    if priors is not original:
        notes.append(
            f"The case's {' and '.join(REMADE_PARTS)} were made again from the measurements "
            f"before {until:%Y-%m-%d}; the store keeps that copy of the case."
        )
    forcing = (u for u in uses if u.part == "forcing" and times.between(u.first, u.last).any())
    if quantities := dict.fromkeys(use.quantity for use in forcing):
        notes.append(
            f"The measured {' and '.join(quantities)} of the withheld times force the model, so "
            "its skill there is that of a model that is given the physics."
        )
    caution = (
        f"{counted(int((shaped & withheld).sum()), 'withheld point')} of {withheld.sum():,} also "
        f"shaped the case's {' and '.join(parts)}, so the skill on them may be overstated."
    )
    return shaped, notes, [caution] * bool(parts)


def _uses(priors: Plan | JointPlan, original: Plan | JointPlan) -> list[Shaping]:
    """An input file that is named by its own path is not the limited copy's."""
    setups = [part.setup for part in priors.parts]
    within = all(
        path.resolve().is_relative_to(setup.forcing.folder.resolve())
        for setup in setups
        for path in dict(setup.model_files).values()
    )
    built = (setups[0].provenance, original.parts[0].setup.provenance)
    uses, before = (record.uses if record else [] for record in built)
    return uses + [use for use in before if use.part == "attenuation" and not within]
