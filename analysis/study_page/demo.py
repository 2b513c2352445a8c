"""The built-in study."""

from pathlib import Path

from ...ensemble import init
from ...ensemble.interface import Progress
from ...model.errors import InputError
from ...model.files import PathLike, check_writable
from ..indices.precision import run
from ..reporting.document import check_destinations
from .report import report

STORE_NAME = "demo.zarr"


def demo(folder: PathLike = "cgem-uq-demo", *, progress: Progress | None = None) -> Path:
    """Study what decides summer hypoxia on the built-in shelf, and return its report's path.

    `folder` receives demo.toml, demo.zarr and report.html. An interrupted study is resumed.
    `progress` is called with the members finished and the members in all.

    >>> demo("first-study")  # doctest: +SKIP
    """
    experiment, store = Path(folder, "demo.toml"), Path(folder, STORE_NAME)
    check_writable(page := Path(folder, "report.html"))
    try:
        check_destinations(page, None, force=False)
    except InputError:
        raise InputError(f"{page}: already exists; choose another folder, or move it") from None
    if not experiment.exists():
        init(experiment, template="demo")
    run(experiment, store, progress=progress)
    return report(store, page)
