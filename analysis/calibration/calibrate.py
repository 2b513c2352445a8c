"""From an experiment and its observations to a store of posterior members."""

import datetime as dt
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...ensemble import Experiment, JointPlan, Plan, make_executor
from ...ensemble.interface import (
    Attachment,
    DesignSection,
    ExecutorChoice,
    Progress,
    Rounds,
    StopSignals,
    Work,
    check_disk_space,
    check_new_store,
    folder_to_write,
    kept_case,
    load_cases,
    open_whole_store,
    plan_members,
    progress_line,
    read_attachment,
    rounds_folder,
    run_on,
)
from ...model.errors import InputError, RunFailure, announce
from ...model.files import PathLike
from ...model.interface import Measurements
from .diagnostics.verdict import doubts
from .errors import Likelihood
from .findings import findings, posterior_members
from .inference import AllRunsFailed, Inference, infer
from .planning import CalibrationPlan, plan_calibration, plan_priors, with_design
from .result import Calibration
from .resuming import CASE, discard_finished, holding_rounds, refuse_if_changed
from .withholding import limit_case, shaping


def calibrate(
    experiment: Experiment | PathLike,
    store: PathLike,
    *,
    observations: Measurements | None = None,
    withhold_from: dt.date | str | None = None,
    workers: int | None = None,
    executor: ExecutorChoice = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Any:
    """Fit an `experiment` to observations, and return the `store` of its posterior, as `run` does.

    Its parameters' distributions are the priors, and its switches and models the candidates.
    `observations`, as `read_observations` takes them, and `withhold_from` replace those of the
    experiment. `progress` is told the runs done and the runs expected in all. `workers`, `executor`
    and `overwrite` are as for `run`. The same call finishes an interrupted calibration.
    `open_calibration` gives the fit and the formulations' probabilities.

    >>> posterior = calibrate("study.toml", "fit.zarr", observations="cruise.csv")  # doctest: +SKIP
    """
    with progress_line("runs") as line:
        chosen = make_executor(executor, workers=workers)
        ran = calibrate_pending(
            experiment, store, observations, withhold_from, chosen, overwrite, progress or line
        )
    return None if ran is None else open_whole_store(store)


def calibrate_pending(
    experiment: Experiment | PathLike,
    store: PathLike,
    observations: Measurements | None,
    withhold_from: dt.date | str | None,
    executor: ExecutorChoice,
    overwrite: bool,
    progress: Progress | None,
) -> int | None:
    """`calibrate`, returning how many runs it made; None in a process that only worked."""
    path = folder_to_write(store)
    with StopSignals() as signals, make_executor(executor) as chosen:
        if chosen.serve():
            return None
        plan = plan_calibration(experiment, observations=observations, withhold_from=withhold_from)
        if check_new_store(path, overwrite):
            return _calibrate(plan, path, chosen, overwrite, progress)
        kept = _kept(plan, path)
        posterior = _plan_posterior(plan, replace(kept, case=kept_case(path)))
        ran = run_on(chosen, signals, posterior, path, False, progress, False)
        discard_finished(path, kept.record["inputs"])
        return ran


def calibration_work(experiment: PathLike, store: PathLike) -> Work:
    """Check that an `experiment` can be calibrated into `store`, and size the job.

    It is the `work` with which `write_job_script` writes a script that calibrates.

    >>> seconds = calibration_work("fit.toml", "fit.zarr").cpu_seconds  # doctest: +SKIP
    >>> write_job_script("fit.toml", "fit.zarr", work=calibration_work)  # doctest: +SKIP
    """
    plan, path = plan_calibration(experiment), folder_to_write(store)
    notes = [*plan.notes, *plan.data.notes]
    if not check_new_store(path, False):
        _kept(plan, path)
    name, seconds = plan.experiment.name, plan.cpu_seconds
    return Work("calibrate", name, seconds, plan.most_workers, notes, plan.warnings)


def _kept(plan: CalibrationPlan, path: Path) -> Attachment:
    """By a store that is there already, which must be of this calibration."""
    if (kept := read_attachment(path)) is None:
        raise InputError(
            f"{path}: is a store, but not of a calibration; choose another, or replace it "
            "with --overwrite"
        )
    refuse_if_changed(path, "holds", kept.record["inputs"], plan.inputs())
    return kept


def _calibrate(
    plan: CalibrationPlan,
    path: Path,
    executor: ExecutorChoice,
    overwrite: bool,
    progress: Progress | None,
) -> int:
    data, observed, inputs = plan.data, plan.observed, plan.inputs()
    likelihood = Likelihood(data.table, observed.errors, plan.settings.infer_errors)
    for part in plan.priors.parts:
        use = part.disk_use._replace(members=plan.members)
        check_disk_space(rounds_folder(path), {part.setup.model.name: use})
    with holding_rounds(path, inputs, overwrite) as folder:
        case, cautions = limit_case(plan.priors, observed.withhold_from, folder / CASE)
        priors = plan_priors(plan.experiment.on_case(case)) if case else plan.priors
        shaped, notes, more = shaping(data.table, priors, plan.priors, observed.withhold_from)
        announce([*plan.notes, *notes], [*plan.warnings, *cautions])
        with Rounds(priors, data.points, folder, executor=executor, runs=plan.runs) as rounds:
            inference, causes = _infer(plan, likelihood, rounds, progress)
            found = findings(plan, likelihood, inference, causes, shaped, notes, cautions + more)
            record = {
                "inputs": inputs,
                "doubts": doubts(found),
                "folder": str(plan.experiment.source.folder.resolve()),
                "experiment": plan.experiment.model_dump(exclude_none=True),
            }
            posterior = _plan_posterior(plan, found.attachment(record, case))
            shown = progress and (lambda done, n: progress(found.runs + done, found.runs + n))
            stored = rounds.run(posterior, path, overwrite=overwrite, progress=shown)
            rounds.discard()
    return rounds.computed + stored


def _infer(
    plan: CalibrationPlan, likelihood: Likelihood, rounds: Rounds, progress: Progress | None
) -> tuple[Inference, Counter[str]]:
    """Also how many runs failed for each cause."""
    causes = Counter[str]()

    def evaluate(asked: list[tuple[int, np.ndarray]]) -> list[np.ndarray]:
        chosen = ((plan.formulations[index], points) for index, points in asked)
        results = rounds.evaluate([(f.model, f.values(f.quantiles(at))) for f, at in chosen])
        causes.update(cause for each in results for cause in each.causes if cause)
        return [each.values for each in results]

    def before_round(stage: str, spent: int, expected: int) -> None:
        if progress:
            rounds.progress = lambda done, _: progress(spent + done, expected + plan.members)

    asked = plan.settings.model_dump(exclude={"infer_errors"})
    try:
        return infer(plan.candidates, likelihood, evaluate, progress=before_round, **asked), causes
    except AllRunsFailed as error:
        rounds.discard()
        why = "; ".join(cause for cause, _ in causes.most_common(3))
        raise RunFailure(f"{error}: {why or 'no likelihood is above zero'}") from None


def _plan_posterior(plan: CalibrationPlan, kept: Attachment) -> Plan | JointPlan:
    design = DesignSection(method="posterior", seed=plan.settings.seed)
    experiment = with_design(plan.experiment, design).on_case(kept.case).with_arithmetic("double")
    members = posterior_members(Calibration.from_attachment(kept), plan.formulations)
    posterior = plan_members(experiment, load_cases(experiment), given=members)
    return replace(posterior, attachment=kept)
