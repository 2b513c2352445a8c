"""Starting an experiment file from one of the shipped examples."""

import datetime as dt
import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import resources
from pathlib import Path

from ...experiments import CALIBRATION, CASTS, FORECAST, SITE, template_names
from ...model import load_setup
from ...model.errors import InputError, suggestion
from ...model.files import PathLike, check_apart, check_writable, replacing
from .calibration_template import calibration_text
from .loads import with_load_cut
from .toml_text import as_toml, path_from

_EXAMPLES = resources.files("cgem_uq.experiments")
SITE_TEMPLATE = resources.files("cgem_uq.model.builder") / "site.toml"


def init(
    path: PathLike,
    *,
    case: PathLike | None = None,
    input: PathLike | None = None,
    template: str = "emulator",
    model: str | Sequence[str] = (),
    observations: PathLike | Sequence[PathLike] = (),
    withhold_from: str | dt.date | None = None,
) -> list[Path]:
    """Write a commented experiment file, and any table it needs. Returns the files written.

    `path` is the .toml file to write; existing files are never replaced. `case` is an EPA case
    folder, by default a built-in one, and `input` its input file if that has an unusual name.
    `template` names the shipped example to start from, as in `cgem-uq init`; "site" writes a
    site.toml for `build_case` instead, and "casts" a .csv file of an invented site's casts.

    "calibration" writes priors for each `model`. For a built case, `observations` are by default
    the files that it was built from, if they lie beside it or here, and `withhold_from` is its
    `outside_until`.

    >>> written = init("screening.toml", template="morris")
    """
    target, known = Path(path), [*template_names(), CALIBRATION, FORECAST, SITE, CASTS]
    if template == FORECAST:
        raise InputError("`init_forecast` writes this template, from a posterior")
    if template not in known:
        raise InputError(
            f"there is no template {template!r}; expected one of {', '.join(known)}"
            + suggestion(template, known)
        )
    if target.suffix.lower() != (suffix := ".csv" if template == CASTS else ".toml"):
        raise InputError(f"{target}: expected the name of a {suffix} file to write")
    if template != CALIBRATION and (model or observations or withhold_from):
        raise InputError(
            f"a model, observations and a date to withhold from go with the template {CALIBRATION}"
            f"; for {template}, edit the file that is written"
        )
    if own := {SITE: SITE_TEMPLATE, CASTS: _EXAMPLES / "casts.csv"}.get(template):
        if case or input:
            raise InputError("a site's file is for building a case, so it names no case or input")
        return write_new({target: own.read_text(encoding="utf-8")})
    if input and not case:
        raise InputError("an input file can only be named together with its case folder")
    if template == CALIBRATION:
        names = model.split(",") if isinstance(model, str) else model
        models = list(dict.fromkeys(name.strip() for name in names))
        given = [observations] if isinstance(observations, str | os.PathLike) else observations
        return write_new(
            {target: calibration_text(target, case, input, models, given, withhold_from)}
        )
    text = _EXAMPLES.joinpath(f"{template}.toml").read_text(encoding="utf-8")
    text = _replace_line(text, "name", f"name = {as_toml(target.stem)}")
    if case:
        setup = load_setup(case, input=input)
        lines = f"path = {as_toml(path_from(target, case))}"
        if setup.input_path != Path(case, setup.catalogue.files.input_name):
            named = as_toml(path_from(target, setup.input_path))
            if not isinstance(tomllib.loads(text)["model"], str):  # it lists several
                named = f"{{ {setup.model.name} = {named} }}"
            lines += f"\ninput = {named}"
        text = with_load_cut(_replace_line(text, "builtin", lines), setup)
        text = re.sub(r"(?m)^(# start = )[\d-]{10}", rf"\g<1>{setup.clock.start:%Y-%m-%d}", text)

    files = {}
    if (table := _EXAMPLES.joinpath(f"{template}.csv")).is_file():
        files[target.with_suffix(".csv")] = table.read_text(encoding="utf-8")
        text = _replace_line(text, "table", f"table = {as_toml(target.with_suffix('.csv').name)}")
    return write_new({target: text} | files)


def write_new(files: dict[Path, str]) -> list[Path]:
    for file in files:
        check_writable(file)
        if file.exists():
            raise InputError(f"{file}: already exists; choose another name, or delete it")
    check_apart(*files)
    with ExitStack() as stack:  # all the files are written, or none
        for file, content in files.items():
            stack.enter_context(replacing(file)).write_text(content, "utf-8", "surrogateescape")
    return list(files)


def _replace_line(text: str, key: str, replacement: str) -> str:
    return re.sub(rf"^{key} = .*$", lambda _: replacement, text, count=1, flags=re.MULTILINE)
