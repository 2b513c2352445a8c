"""cgem-uq init"""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...experiments import CASTS, SITE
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
            help="A design: sobol, morris, fast, lhs, random, factorial or table. Several models: "
            "intercomparison, intercomparison-matched, four-models or load-reduction. "
            "Or sediment, identifiability or demo. For build-case: site, or casts, which writes "
            "an invented site's FILE.csv.",
            autocompletion=completion.templates,
        ),
    ] = "sobol",
) -> None:
    """Write a commented experiment file to edit."""
    from ... import ensemble

    for path in ensemble.init(file, case=case, input=input, template=template):
        print(f"wrote {path}")
    quoted = shlex.quote(str(file))
    then = {SITE: f"build-case FILE... {quoted} -o DIR", CASTS: f"build-case {quoted} -o DIR"}
    print(f"next: cgem-uq {then.get(template, f'plan {quoted}')}")
