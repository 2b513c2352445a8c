"""An experiment on several models, as one experiment for each.

A name such as "wqem.PMD" belongs to that model. A bare name goes to every model that has it; if
there are several, it is shared, and its samples are the same for all of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...model import Setup
from ...model.errors import InputError, Problems, suggestion
from ...model.interface import COMMON, USUAL_OUTPUTS, Setting, Switch, split_amount
from ..experiment.experiment import Experiment
from ..experiment.metrics import usual_metrics
from .sample_table import Samples, read_samples
from .table_sources import open_table


@dataclass(frozen=True)
class Router:
    setups: Mapping[str, Setup]

    def routes(self, name: str) -> dict[str, str]:
        """The models that a name is for, each with its own form of the name."""
        model, _, bare = name.partition(".")
        if bare:
            if model.lower() not in self.setups:
                raise InputError(f"{name}: the experiment has no model {model}")
            self.setups[model.lower()].catalogue.setting(bare)
            return {model.lower(): bare}
        found, complaints = {}, []
        for model, setup in self.setups.items():
            try:
                setup.catalogue.setting(name)
                found[model] = name
            except InputError as error:
                complaints.append(str(error))
        if not found:
            raise InputError(max(complaints, key=lambda text: "did you mean" in text))
        return found

    def settings(self, name: str) -> list[Setting]:
        routes = self.routes(name).items()
        return [self.setups[model].catalogue.setting(bare) for model, bare in routes]

    def setting(self, name: str) -> Setting:
        """As a catalogue does, for reading a table of samples."""
        return self.settings(name)[0]

    def check_shareable(self, name: str, options: tuple[str, ...], relative: bool) -> None:
        """One value must mean the same to every model that gets it."""
        meanings = set()
        for declared in (setting.field for setting in self.settings(name)):
            if isinstance(declared, Switch):
                everything = not options or [word.lower() for word in options] == ["all"]
                chosen = declared.options if everything else map(declared.option, options)
                meanings.add(str([declared.options[number] for number in chosen]))
            else:
                meanings.add("" if relative else declared.unit)
        if len(meanings) > 1:
            each = " and ".join(f"{model}.{name}" for model in self.routes(name))
            raise InputError(f"{name} has other units or options in each model; give {each}")

    def tables(self, experiment: Experiment) -> dict[str, Samples]:
        """Each model's columns of the table of samples, if there is one."""
        if not (given := experiment.design.table):
            return {model: Samples() for model in self.setups}
        table, catalogues = (
            open_table(given, experiment.source.folder),
            [setup.catalogue for setup in self.setups.values()],
        )
        known = {entry.name for c in catalogues for entry in c.parameters + c.states}
        known |= {switch.epa_name for c in catalogues for switch in c.switches.values()}
        setting = self.setting if len(catalogues) > 1 else catalogues[0].setting
        samples = read_samples(table, setting, sorted(known), experiment.design.ignore_columns)
        if len(catalogues) == 1:
            return dict.fromkeys(self.setups, samples)
        tables = {
            model: Samples({}, set(), samples.notes, samples.warnings) for model in self.setups
        }
        for name, column in samples.columns.items():
            described, marked = experiment.parameters.get(name), name in samples.relative
            self.check_shareable(name, (), marked or bool(described and described.relative))
            for model, bare in self.routes(name).items():
                tables[model].columns[bare] = column
                tables[model].relative.update([bare] * marked)
        if idle := [model for model, own in tables.items() if not own.columns]:
            raise InputError(f"{table.path}: has no column for {idle[0]}")
        return tables

    def common_name(self, name: str) -> str:
        """A common quantity, given by its own name or by that of an output in the same unit."""
        known = {common.lower(): common for common in COMMON}
        for setup in self.setups.values():
            for output in setup.catalogue.outputs.values():
                if output.common and output.common_factor == 1:
                    known.setdefault(output.name.lower(), output.common)
        if name.lower() not in known:
            raise InputError(
                f"{name!r} is not a quantity that the models have in common"
                + (suggestion(name, COMMON) or f"; expected one of {', '.join(COMMON)}")
            )
        found = known[name.lower()]
        if lacking := [
            m for m, setup in self.setups.items() if found not in setup.catalogue.common
        ]:
            shared = ", ".join(self.shared_quantities()) or "no quantity"
            raise InputError(f"{lacking[0]} has no {found}; the models share {shared}")
        return found

    def shared_quantities(self) -> list[str]:
        return [n for n in COMMON if all(n in s.catalogue.common for s in self.setups.values())]


def split(experiment: Experiment, router: Router) -> tuple[dict[str, Experiment], set[str]]:
    """Each model's experiment, and the names that models share."""
    if len(router.setups) == 1:
        return dict.fromkeys(router.setups, experiment), set()
    source, problems = experiment.source, Problems()
    shared: set[str] = set()

    def route(entries: Mapping[str, Any], *keys: str) -> dict[str, dict[str, Any]]:
        routed: dict[str, dict[str, Any]] = {model: {} for model in router.setups}
        for name, given in problems.among(entries.items()):
            with problems, source.at(*keys, name):
                routes = router.routes(name)
                if len(routes) > 1 and keys[0] != "groups":
                    router.check_shareable(name, *_options_and_relative(given))
                    shared.update([name] * (keys[0] != "scenarios"))
                for model, bare in routes.items():
                    if bare in routed[model]:
                        raise InputError(f"{bare} is given both for {model} and for all models")
                    routed[model][bare] = given
        return routed

    def common(name: str, *keys: str) -> str:
        with problems, source.at(*keys):
            return router.common_name(name)
        return name

    switches, parameters = (route(getattr(experiment, s), s) for s in ("switches", "parameters"))
    scenarios = {n: route(each, "scenarios", n) for n, each in experiment.scenarios.items()}
    groups = {n: route(dict.fromkeys(names), "groups", n) for n, names in experiment.groups.items()}
    offered = router.shared_quantities()
    if not offered:
        text = "the models share no common quantity; declare one under `common` in each"
        problems.found.append(source.problem(("model",), text))
    usual = [name for name in USUAL_OUTPUTS if name in offered] or offered
    kept = usual if experiment.output.variables is None else experiment.output.variables
    variables = tuple(common(name, "output", "variables") for name in problems.among(kept))
    asked = experiment.metrics
    if asked is None:
        grid = next(iter(router.setups.values())).grid
        asked = usual_metrics(grid.columns, {name: name for name in offered}, usual)
    metrics = {
        name: metric.model_copy(update={"variable": common(metric.variable, "metrics", name)})
        for name, metric in problems.among(asked.items())
    }
    problems.refuse()
    parts = {
        model: experiment.for_model(
            model,
            switches=switches[model],
            parameters=parameters[model],
            scenarios={name: routed[model] for name, routed in scenarios.items()},
            groups={name: tuple(routed[model]) for name, routed in groups.items() if routed[model]},
            output=experiment.output.model_copy(update={"variables": variables}),
            metrics=metrics,
        )
        for model in router.setups
    }
    return parts, shared


def _options_and_relative(given: Any) -> tuple[tuple[str, ...], bool]:
    """Of a list of options, a distribution or a scenario's adjustment.

    A value with a unit counts as relative, since it too means the same to every model.
    """
    if isinstance(given, tuple):
        return given, False
    if hasattr(given, "relative"):
        return (), given.relative or given.tied is not None or given.unit is not None
    option = given.option or (None if given.value is None else str(given.value))
    has_unit = (split_amount(option or given.plus) or (0, ""))[1]
    return ((option,) if option else ()), given.times is not None or bool(has_unit)
