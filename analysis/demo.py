"""The built-in study."""

from pathlib import Path

import pandas as pd

from ..ensemble import init, run
from ..ensemble.runner import Progress
from ..model.files import PathLike
from .sobol import analyze


def demo(folder: PathLike = "cgem-uq-demo", *, progress: Progress | None = None) -> pd.DataFrame:
    """Run a Sobol study of summer hypoxia on the built-in shelf, and return its indices.

    The folder receives demo.toml and demo.zarr. If it already has them, the study is resumed.
    """
    experiment, store = Path(folder, "demo.toml"), Path(folder, "demo.zarr")
    if not experiment.exists():
        init(experiment, template="demo")
    run(experiment, store, progress=progress)
    return analyze(store)
