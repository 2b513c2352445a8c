"""cgem-uq init"""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...experiments import CALIBRATION, CASTS, FORECAST, SITE
from .. import completion, options


def init(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The experiment file to write.")],
    case: Annotated[
        Path | None, Option(metavar="DIR", help="An EPA case folder; a built-in case by default.")
    ] = None,
    input: options.InputFile = None,
    template: Annotated[
        str,
        Option(
            metavar="NAME",
            help="A design: emulator, sobol, morris, fast, lhs, random, factorial or table. "
            "Several models: intercomparison, intercomparison-matched, four-models or "
            "load-reduction. Or calibration, forecast, sediment, identifiability or demo. "
            "For build-case: site, or casts, which writes an invented site's FILE.csv.",
            autocompletion=completion.templates,
        ),
    ] = "emulator",
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="For calibration: the model, or several with commas; or your own FILE.py.",
            autocompletion=completion.models,
        ),
    ] = None,
    observations: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="For calibration; by default a built case's own. Repeatable."),
    ] = None,
    withhold_from: Annotated[
        str | None,
        Option(metavar="DATE", help="For calibration; by default the case's --outside-until."),
    ] = None,
    posterior: Annotated[
        Path | None,
        Option(metavar="STORE", help="For forecast: what `calibrate` wrote; posterior.zarr."),
    ] = None,
) -> None:
    """Write a commented experiment file to edit."""
    from ... import ensemble
    from ...model.errors import InputError

    if template != FORECAST and posterior:
        raise InputError("--posterior goes with --template forecast")
    if template == FORECAST:
        if input or model or observations or withhold_from:
            raise InputError("--template forecast takes only --posterior and --case")
        written = ensemble.init_forecast(file, posterior or "posterior.zarr", case=case)
    else:
        written = ensemble.init(
            file,
            case=case,
            input=input,
            template=template,
            model=model or (),
            observations=observations or (),
            withhold_from=withhold_from,
        )
    for path in written:
        print(f"wrote {path}")
    quoted = shlex.quote(str(file))
    then = {SITE: f"build-case FILE... {quoted} -o DIR", CASTS: f"build-case {quoted} -o DIR"}
    then[CALIBRATION] = f"calibrate {quoted} -o {shlex.quote(str(file.with_suffix('.zarr')))}"
    print(f"next: cgem-uq {then.get(template, f'plan {quoted}')}")
