"""One member of a store as the input files of EPA's program."""

import contextlib
import shlex
from dataclasses import dataclass
from pathlib import Path

from ...ensemble.interface import CASE_OPTIONS, stored_members
from ...model import builtin_case
from ...model.errors import InputError, announce
from ...model.files import PathLike, check_apart
from ...model.interface import ALL_DEFECTS, is_netcdf, member_inputs
from ..core.ensembles import open_ensembles
from ..core.origin import origin_of
from ..core.stored_model import catalogue_of, defect_ids, defects_of, is_epa_model, title_of
from ..core.study import StoreLike, Study, open_study
from ..core.writing import writing
from .export import chosen_members


@dataclass(frozen=True)
class MemberFiles:
    """The arguments of the `simulate` that repeats a member, also as one `command` for a shell.

    `input` and `initial` are its files, and `written` those that are new. `settings` are what the
    files cannot hold, and `options` any further flags. `model`, `case`, `reproduce_epa` and
    `keep_defects` are as for `simulate`.
    """

    model: str
    input: Path
    initial: Path | None  # the restart file if there was one; None if the case has no such file
    settings: dict[str, str]  # what EPA's files cannot hold
    reproduce_epa: bool
    case: Path | None  # None if the store does not say where the case is
    options: tuple[str, ...] = ()  # flags of `simulate`, which EPA's program lacks
    keep_defects: tuple[str, ...] = ()  # unless `reproduce_epa` keeps them all

    @property
    def written(self) -> list[Path]:
        paths = (self.input, self.initial)
        return [path for path in paths if path and not is_netcdf(path)]

    @property
    def command(self) -> str:
        words = ["cgem-uq", "simulate", str(self.case or "CASE_DIR"), "--model", self.model]
        words += ["--input", str(self.input)]
        words += ["--initial", str(self.initial)] if self.initial else []
        words += _set_flags(self.settings) + ["--reproduce-epa"] * self.reproduce_epa
        words += ["--keep-defects", ",".join(self.keep_defects)] * bool(self.keep_defects)
        return shlex.join([*words, *self.options, "-o", str(self.input.with_name("member.nc"))])


def export_member(
    store: StoreLike, member: int | None, folder: PathLike, *, force: bool = False
) -> MemberFiles:
    """Write the input files of one `member` of a `store` into `folder`, under EPA's names.

    Of a posterior, None is the member that fits best, whichever its model. The files may exist only
    with `force`. Settings that they cannot hold are warned of and noted in the input file. The
    result is a `MemberFiles`.

    >>> repeat = export_member("study.zarr", 3, "member-3").command
    """
    study, member = _best(store) if member is None else (open_study(store, whole=True), member)
    (row,) = chosen_members(study, [member])
    catalogue = catalogue_of(study)
    kept, names = defects_of(study), catalogue.files
    epa = kept == ALL_DEFECTS
    identity, stored_case = study.metadata("identity"), study.metadata("case")
    settings = stored_members(identity, 1, lambda name: study.dataset[name].values[row])
    title = f"Member {member} of {study.dataset.attrs['name']}"
    text, initial, left = member_inputs(
        catalogue, stored_case, identity["period and steps"], settings, kept, title
    )
    if left:  # on a line that is skipped in reading
        reminder = f"!This file lacks part of the member: {shlex.join(_set_flags(left))}"
        text = text.replace("\n\n", f"\n{reminder}\n", 1)
    input_path, initial_path = Path(folder, names.input_name), None
    texts = {input_path: text}
    if initial is not None:
        initial_path = Path(folder, names.initial_name)
        texts[initial_path] = initial
    check_apart(*texts)
    with contextlib.ExitStack() as stack:  # all the files are written, or none
        for path, text in texts.items():
            stack.enter_context(writing(path, force=force)).write_text(text, encoding="utf-8")

    options = tuple(f"--{n.replace('_', '-')}" for n in CASE_OPTIONS if identity.get(n))
    _announce_differences(study, row, left, epa, options)
    if stored_case.get("starts_within_season"):
        start, end = (date.replace(" ", "T") for date in identity["period and steps"][:2])
        options += ("--start", start, "--end", end)
    if restart := stored_case.get("restart"):
        initial_path = Path(restart)
    name, case = catalogue.model.name, _case_of(study)
    if not is_epa_model(study):
        name = study.metadata("declaration")["reference"] or "MODEL.py"
    ids = () if epa else tuple(defect_ids(study))
    return MemberFiles(name, input_path, initial_path, left, epa, case, options, ids)


def _best(store: StoreLike) -> tuple[Study, int]:
    """Under the baseline, which is what was fitted."""
    baselines = {each.model: each.study for each in reversed(open_ensembles(store))}.values()
    if not all(study.is_posterior for study in baselines):
        raise InputError("--epa needs exactly one --member, unless the store is a posterior")
    study = max(baselines, key=lambda own: float(own.dataset["log_likelihood"].max()))
    member = int(study.dataset["member"][study.dataset["log_likelihood"].values.argmax()])
    announce([f"member {member} of {title_of(study)} fits the observations best"])
    return study, member


def _set_flags(settings: dict[str, str]) -> list[str]:
    return [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]


def _case_of(study: Study) -> Path | None:
    case = study.metadata("experiment")["case"]
    if "builtin" in case:
        return builtin_case(case["builtin"])
    if folder := origin_of(study).get("case"):
        return Path(folder)
    # A relative path began at the experiment file, whose place is not stored.
    path = Path(case["path"])
    return path if path.is_absolute() and path.is_dir() else None


def _announce_differences(
    study: Study, row: int, left: dict[str, str], epa: bool, options: tuple[str, ...]
) -> None:
    case, epa_model = study.metadata("case"), is_epa_model(study)
    notes, cautions = [], []
    if not epa and epa_model:
        ids = ", ".join(defect_ids(study))
        notes.append(
            f"this member ran with EPA's defects corrected{f' except {ids}' * bool(ids)}, so "
            "EPA's program gives other numbers from the same files"
        )
    if case.get("starts_within_season"):
        cautions.append(
            "the input file has the case's own period, since the days in T.dat count from its "
            "start; `simulate` needs the member's as --start and --end"
        )
    if "keep_defects" not in study.dataset.attrs and not epa_model:
        cautions.append("this member was run by cgem-uq 0.1.0; only that is sure to repeat it")
    if left and epa_model:
        cautions.append(
            f"EPA's files cannot hold {', '.join(left)}, so its program cannot repeat this member; "
            f"`simulate` needs {shlex.join(_set_flags(left))}"
        )
    if bed := case.get("bed"):
        notes.append(
            f"the case's {', '.join(bed['files'])} are not written; keep them in its folder"
        )
    if epa_model and (files := case.get("open_water")):
        cautions.append(
            f"EPA's program does not read {' or '.join(files)}; it has no sideways exchange, and "
            "its rivers bring only the loads of its own nutrients, without their water"
        )
    if options and epa_model:
        cautions.append(f"EPA's program has no {' or '.join(options)}, which `simulate` needs")
    if restart := case.get("restart"):
        cautions.append(
            f"this member started from {restart}, which EPA's file of initial conditions cannot "
            "hold, so none is written; `simulate` needs that file as --initial"
        )
    elif case.get("initial_water"):
        notes.append(
            "this member started from the profiles of its case, so no initial conditions are "
            "written; EPA's program has only their means, in the case's own text file"
        )
    elif case.get("initial_by_cell"):
        cautions.append(
            "this member started from a matched state that differs between cells; the initial "
            "conditions written are its means, so these files do not repeat the member"
        )
    if study.failed[row]:
        cautions.append(f"this member failed: {study.dataset['failure'][row].values.item()}")
    announce(notes, cautions)
