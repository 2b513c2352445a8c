"""The priors that a model's declaration gives on one case."""

from typing import NamedTuple

from ..declaration.catalogue import Catalogue
from ..declaration.fields import Parameter
from ..declaration.host import HostParameters
from ..declaration.priors import OF_THE_CASE, Priors, spread_of
from ..inputs.setup import Setup
from ..members.settings import Members
from ..members.workspace import Workspace
from .advice import why_inert

_MOST_UNDECLARED = 14


class Prior(NamedTuple):
    """Log-uniform from `low` to `high` times the case's value."""

    names: tuple[str, ...]  # the others follow the first
    low: float
    high: float


def usual_priors(setup: Setup) -> list[Prior]:
    """For the case's factors and the model's `priors`, where they act and are not 0."""
    catalogue, work = setup.catalogue, Workspace(setup, Members())
    known = {entry.name for entry in catalogue.parameters}

    def factors(name: str) -> list[tuple[float, float]]:
        """Those that take each of its values to its bounds; none if no factor would act."""
        if name.partition("[")[0] not in known:  # a river's, in a case that has none
            return []
        setting = catalogue.setting(name)
        if why_inert(work, name, setting):
            return []
        values = (float(setup.input.parameters[entry.slot.offset]) for entry in setting.entries)
        low, high, _ = setting.field.bounds
        return [(min(ends := (low / x, high / x)), max(ends)) for x in values if x]

    def priors(declared: Priors) -> list[Prior]:
        found = []
        for key, spread in declared.items():
            if names := tuple(filter(factors, (key,) if isinstance(key, str) else key)):
                lows, highs = zip(*(ends for name in names for ends in factors(name)), strict=True)
                found.append(Prior(names, max(1 / spread, *lows), min(spread, *highs)))
        return [prior for prior in found if prior.low < prior.high]

    if (own := setup.model.priors) is None:
        return priors(OF_THE_CASE) + priors(_all_its_own(catalogue))[:_MOST_UNDECLARED]
    return priors({**OF_THE_CASE, **own})


def _all_its_own(catalogue: Catalogue) -> Priors:
    """Those with a plausible range come first."""
    hosts = {slot.field for slot in HostParameters.slots(catalogue.counts)}
    fields = {e.name: e.field for e in catalogue.parameters if e.field not in hosts}
    own = {name: field.plausible for name, field in fields.items() if isinstance(field, Parameter)}
    return {name: spread_of(own[name]) for name in sorted(own, key=lambda name: not own[name])}
