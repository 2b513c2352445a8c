"""What `plan`, `run` and `status` print about an experiment."""

from ..ensemble import Status
from ..ensemble.experiment.scenarios import describe_changes
from ..ensemble.experiment.wording import scenario_phrase
from ..ensemble.planning.plan import Plan
from ..ensemble.planning.time_step import StepCheck
from ..model.errors import counted
from .display import duration, print_table

_FAILURES_SHOWN = 10


def print_factors(part: Plan, of_model: str) -> None:
    factors, ranges = part.design.factors, part.ranges
    headings = ("Members have", "The case has", "Unit") if ranges else ()
    varied = (
        {"Name": f.name, "Varies over": str(f)}
        | dict(zip(headings, map(str, ranges.get(f.name, ("", "", ""))), strict=False))
        for f in factors.varied
    )
    print_table(f"Factors{of_model}", varied)
    held = {name: f"{v:g}{'x' * (name in factors.relative)}" for name, v in factors.fixed.items()}
    held |= {name: f"tied to {tie.leader}" for name, tie in factors.ties.items()}
    print_table(f"Fixed or tied{of_model}", ({"Name": n, "Value": v} for n, v in held.items()))
    scenarios = (
        {"Name": name, "Changes": scenario_phrase(changes, part.setup.catalogue)}
        | {"Settings": describe_changes(changes) if changes else ""}
        for name, changes in factors.scenarios.items()
    )
    print_table(f"Scenarios{of_model}", scenarios)


def print_step_trials(step: StepCheck, seconds: float) -> None:
    """`seconds` is what the members take at the plan's step."""
    rows = (
        {
            "Step": f"{trial.seconds} s",
            "Members take": duration(seconds * step.seconds / trial.seconds),
            "Largest error": trial.problem or f"{trial.error:.1%} of the spread of {trial.metric}",
            "Used": "yes" * (trial.seconds == step.seconds),
        }
        for trial in step.trials
    )
    print_table("Time step, tried on pilot members", rows)


def print_status(found: Status) -> None:
    print(
        f"{found.name}: {counted(found.members, 'member')}, {found.done} done, "
        f"{found.failed} failed, {found.pending} pending"
    )
    if found.running:
        print(f"  being run by {found.running}")
    for name, part in found.models.items():
        print(f"  {name}: {part.done} done, {part.failed} failed, {part.pending} pending")
    for cause, count in found.causes.items():
        print(f"  {count} failed from {cause}")
    for member, cause in list(found.failures.items())[:_FAILURES_SHOWN]:
        print(f"  member {member}: {cause}")
    if found.failed > _FAILURES_SHOWN:
        print(f"  and {found.failed - _FAILURES_SHOWN} more; `status --json` lists them all")
