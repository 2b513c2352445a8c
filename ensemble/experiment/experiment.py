"""The experiment file. Names in it are checked later, against the case, by `plan`."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from ...model import MODELS, Model, get_model
from ...model.errors import MOST_PROBLEMS, InputError, refuse_if_any, suggestion
from ...model.files import PathLike
from ...model.interface import (
    ARITHMETICS,
    Section,
    Source,
    describe_errors,
    lower_keys,
    names_a_file,
    parse_defects,
    pickle_model,
    unpickle_model,
)
from .calibration import CalibrationSection, ObservationsSection
from .distributions import Distribution
from .metrics import Metric
from .places import Places, Region, Station
from .scenarios import Adjustment, with_baseline
from .sections import AUTO, NEEDS_STORE, CaseSection, DesignSection, OutputSection


def _parse_options(given: Any) -> tuple[str, ...]:
    options = given if isinstance(given, list | tuple | range) else [given]
    if not options or any(isinstance(option, dict | list) for option in options):
        raise ValueError('expected an option, a list of options, or "all"')
    return tuple(str(int(option) if isinstance(option, bool) else option) for option in options)


def _check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,99}", name):
        raise ValueError("expected a name of letters, digits and underscores")
    return name


def _parse_models(given: Any) -> str | tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError("expected a model's name in quotes, or a list of them")
    cleaned = tuple(name.strip() if names_a_file(name) else name.strip().lower() for name in names)
    if len(set(cleaned)) < len(cleaned):
        raise ValueError("a model is listed twice")
    return cleaned if len(cleaned) > 1 else cleaned[0]


def _parse_defects(given: Any) -> tuple[str, ...]:
    ids = given if isinstance(given, list | tuple | set | frozenset) else [given]
    if not all(isinstance(text, str) for text in ids):
        raise ValueError('expected a list of ids in quotes, such as ["C15", "T13"]')
    try:
        return tuple(defect.name for defect in sorted(parse_defects(ids)))
    except InputError as error:
        raise ValueError(str(error)) from None


def _qualified(entries: Any, leaf: type[Section] | None = None) -> Any:
    """[parameters.wqem] PMD = ... as the entry "wqem.PMD".

    The name of a user's model is not known until its code is loaded. So if the section of one
    entry is given as `leaf`, any table that has none of its keys is taken for a model's.
    """
    if not isinstance(entries, dict):
        return entries

    def is_a_models(name: str, table: dict[str, Any]) -> bool:
        if leaf is None:
            return name in MODELS
        return bool(table) and lower_keys(table, leaf).keys().isdisjoint(leaf.model_fields)

    flat: dict[str, Any] = {}
    for name, given in entries.items():
        if isinstance(given, dict) and is_a_models(model := str(name).lower(), given):
            flat |= {f"{model}.{inner}": value for inner, value in given.items()}
        else:
            flat[name] = given
    return flat


class _ModelObject:
    """A model that was given as an object. It is pickled with its code, for workers."""

    def __init__(self, model: Model | bytes) -> None:
        self.model = unpickle_model(model) if isinstance(model, bytes) else model

    def __reduce__(self) -> tuple[Any, ...]:
        return _ModelObject, (pickle_model(get_model(self.model)),)


def _with_model_names(sections: dict[str, Any]) -> tuple[dict[str, Any], dict[str, _ModelObject]]:
    """The sections with text for each `Model` or path, and the objects by name."""
    given = sections.get("model", "cgem")
    listed = list(given) if isinstance(given, list | tuple) else [given]
    names = [
        m.name if isinstance(m, Model) else os.fspath(m) if isinstance(m, os.PathLike) else m
        for m in listed
    ]
    sections = sections | ({"model": names} if names != listed else {})
    if len(names) > 1 and not all(str(name).strip().lower() in MODELS for name in names):
        for key in sections.keys() & {"switches", "parameters"}:
            leaf = Distribution if key == "parameters" else Section
            sections[key] = _qualified(sections[key], leaf)
        if isinstance(scenarios := sections.get("scenarios"), dict):
            sections["scenarios"] = {n: _qualified(s, Adjustment) for n, s in scenarios.items()}
    return sections, {str(m.name).lower(): _ModelObject(m) for m in listed if isinstance(m, Model)}


def _with_posteriors_case(sections: dict[str, Any]) -> dict[str, Any]:
    """In a forecast that names no case, the path of the posterior stands for the one it fitted."""
    design, case = sections.get("design"), sections.get("case", {})
    if not (isinstance(design, dict) and isinstance(case, dict)):
        return sections
    design, case = lower_keys(design, DesignSection), lower_keys(case, CaseSection)
    if str(design.get("method")).lower() != "posterior" or case.keys() & {"path", "builtin"}:
        return sections
    store = design.get("store")
    if not (store and isinstance(store, str | os.PathLike)):
        raise InputError(NEEDS_STORE)
    return sections | {"case": case | {"path": store}}


_ByModel = BeforeValidator(lambda entries: _qualified(entries))
_Name = Annotated[str, AfterValidator(_check_name)]
_Options = Annotated[tuple[str, ...], BeforeValidator(_parse_options)]
_Scenario = Annotated[dict[str, Adjustment], _ByModel]


class Experiment(Section):
    """What to vary, on which case, and what to keep: the argument of `plan` and `run`.

    Keyword arguments are the keys and sections of an experiment file, which `Experiment.load`
    reads. Only `case` is required. Relative paths start from the working folder. A malformed entry
    raises `InputError` here; names of switches, parameters and outputs are checked by `plan`.

        Experiment(
            case={"builtin": "box"},
            parameters={"umax": {"uniform": [0.6, 1.6]}},
            design={"method": "lhs", "samples": 32},
        )
    """

    name: str = "experiment"
    model: Annotated[str | tuple[str, ...], BeforeValidator(_parse_models)] = "cgem"
    reproduce_epa: bool = False
    keep_defects: Annotated[tuple[str, ...], BeforeValidator(_parse_defects)] = ()
    arithmetic: Literal["double", "single"] = "double"
    case: CaseSection
    switches: Annotated[dict[str, _Options], _ByModel] = Field({})
    parameters: Annotated[dict[str, Distribution], _ByModel] = Field({})
    scenarios: Annotated[dict[_Name, _Scenario], AfterValidator(with_baseline)] = Field({})
    groups: dict[str, tuple[str, ...]] = Field({})
    design: DesignSection = DesignSection()
    stations: dict[_Name, Station] = Field({})
    regions: dict[_Name, Region] = Field({})
    output: OutputSection = OutputSection()
    metrics: dict[_Name, Metric] | None = None
    observations: ObservationsSection | None = None
    calibration: CalibrationSection | None = None

    _source: Source = PrivateAttr(Source())
    _objects: dict[str, _ModelObject] = PrivateAttr({})
    _case_copy: Path | None = PrivateAttr(None)

    def __init__(self, source: Source | None = None, /, **sections: Any) -> None:
        source = source or Source()
        problems = []
        sections, objects = _with_model_names(sections)
        with source.at("design"):
            sections = _with_posteriors_case(sections)
        try:
            super().__init__(**sections)
        except ValidationError as error:
            problems = describe_errors(error, Experiment, source)
        refuse_if_any(problems)
        self._source, self._objects = source, objects
        if not self.design.store:  # a forecast also has the places of its calibration
            self.check_places()

    def check_places(self) -> None:
        uses: list[tuple[tuple[str, ...], str, str | None]] = [
            (("output", "stations"), "station", name) for name in self.output.stations or ()
        ]
        uses.append((("output", "region"), "region", self.output.region))
        for name, metric in (self.metrics or {}).items():
            uses += [(("metrics", name), k, getattr(metric, k)) for k in ("station", "region")]
        problems: list[str] = []
        for keys, kind, place in uses:
            known = getattr(self, f"{kind}s")
            if place is not None and place not in known and len(problems) <= MOST_PROBLEMS:
                hint = suggestion(place, known) or f"; expected a name from [{kind}s]"
                text = f"{'.'.join(keys)}: there is no {kind} {place!r}{hint}"
                problems.append(self.source.problem(keys, text))
        refuse_if_any(problems)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read an experiment file. Paths in it are relative to the file."""
        source, sections = read_sections(path)
        return cls(source, **sections)

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        case, names = self.case, self.models
        if len(names) > 1 and (case.input or case.initial):
            each = ", ".join(f'{name} = "..."' for name in names)
            key = "input" if case.input else "initial"
            raise ValueError(f"with several models, name each one's file: {key} = {{ {each} }}")
        unknown = {*case.inputs, *case.initials} - set(names)
        if unknown and not any(map(names_a_file, names)):
            raise ValueError(f"[case] names a file for {unknown.pop()}, which is not a model here")
        if case.match_initial is True and len(names) == 1:
            raise ValueError("with one model, match_initial names the model to take the state from")
        return self

    @property
    def models(self) -> tuple[str, ...]:
        return (self.model,) if isinstance(self.model, str) else self.model

    def load_model(self, name: str) -> Model:
        """One of `models`, or any other. For a user's own, this runs their code."""
        given = self._objects.get(name)
        return get_model(given.model if given else name, self.source.folder)

    @property
    def places(self) -> Places:
        kept = self.output
        stations = tuple(dict.fromkeys(kept.stations or ()))
        return Places(self.stations, self.regions, kept.layers or (), stations, kept.region)

    def with_absolute_paths(self) -> Self:
        """A copy whose relative paths mean the same from any working folder."""
        copy = self.model_copy()
        copy._source = replace(self._source, base=self._source.base.absolute())
        return copy

    def with_step(self, seconds: int) -> Self:
        case = self.case.model_copy(update={"step_seconds": seconds})
        return self.model_copy(update={"case": case})

    def with_arithmetic(self, name: str | None) -> Self:
        """In place of its own, if there is a name."""
        chosen = (name or self.arithmetic).strip().lower()
        if chosen not in ARITHMETICS:
            raise InputError(f"arithmetic: expected {' or '.join(ARITHMETICS)}, found {name!r}")
        return self.model_copy(update={"arithmetic": chosen})

    def with_samples(self, samples: int) -> Self:
        design = self.design.model_copy(update={"samples": samples})
        return self.model_copy(update={"design": design})

    def refuse_automatic_step(self, work: str) -> None:
        if self.case.step_seconds == AUTO:
            text = f'step_seconds = "{AUTO}" is not for {work}'
            raise InputError(self.source.problem(("case", "step_seconds"), text))

    def on_case(self, folder: Path | None) -> Self:
        """A copy that runs on this copy of its case, such as one that a calibration limited."""
        copy = self.model_copy()
        copy._case_copy = folder and folder.absolute()
        return copy

    @property
    def case_folder(self) -> Path | None:
        """None for a built-in case."""
        return self._case_copy or self.case.path

    @property
    def is_calibration(self) -> bool:
        return bool(self.observations or self.calibration)

    @property
    def on_posteriors_case(self) -> bool:
        """Whether it is a forecast that names no case of its own."""
        return bool(self.design.store) and self.case.path == Path(self.design.store or "")

    @property
    def has_design(self) -> bool:
        return "design" in self.model_fields_set

    def for_model(self, model: str, **sections: Any) -> Self:
        """This model's part of the experiment, whose messages still point into the file."""
        part = self.model_copy(update={"model": model, **sections})
        part._source = replace(self._source, model=model)
        return part

    @property
    def source(self) -> Source:
        return self._source


def read_sections(path: PathLike) -> tuple[Source, dict[str, Any]]:
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder; expected an experiment file, as `init` writes")
    source = Source.read(Path(path))
    return source, {"name": Path(path).stem} | lower_keys(source.parse(), Experiment)
