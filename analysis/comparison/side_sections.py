"""A report's sections on one store, gathered over the sources of a comparison."""

from dataclasses import replace

from ..core.ecosystem import describe_losses
from ..core.labels import lower_first
from ..reporting.document import Heading, Picture, Section
from ..reporting.ecosystem_section import ecosystem_section
from ..reporting.forcing_section import forcing_section
from ..reporting.wording import listed
from .comparison import Comparison
from .run_files import is_run_file


def ecosystem_of_sides(comparison: Comparison) -> Section:
    """Under the baselines; a scenario's losses get a caution."""
    sides = {label: s for label, s in comparison.sides.items() if not is_run_file(s.study)}
    section = _gathered({label: ecosystem_section(s.study, None) for label, s in sides.items()})
    for label, side in sides.items():
        for name in side.changes:
            study = side.ensembles[name].study
            if (losses := describe_losses(study, None)) and losses != describe_losses(
                side.study, None
            ):
                change = comparison.change(name, label)
                section.cautions.append(f"In {label} with {change}, {lower_first(losses)}")
    return section


def forcing_of_sides(comparison: Comparison) -> Section:
    """Once for the sources of which it says the same."""
    groups: dict[tuple[str, ...], tuple[Section, list[str]]] = {}
    for label, side in comparison.sides.items():
        if not is_run_file(side.study):
            section = forcing_section(side.study)
            groups.setdefault(tuple(section.findings), (section, []))[1].append(label)
    return _gathered({listed(labels): section for section, labels in groups.values()})


def _gathered(by_label: dict[str, Section]) -> Section:
    """As one section, with what is said of each under its label."""
    first = next(iter(by_label.values()), Section(""))
    if len(by_label) < 2:
        return first
    whole = Section(first.title)
    for label, own in by_label.items():
        for part in ("findings", "cautions", "brief"):
            getattr(whole, part).extend(f"In {label}, {lower_first(t)}" for t in getattr(own, part))
        whole.blocks += [Heading(label)] * bool(own.blocks)
        whole.blocks += [
            replace(block, name=f"{block.name}-{label}") if isinstance(block, Picture) else block
            for block in own.blocks
        ]
    return whole
