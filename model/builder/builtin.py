"""Small idealised cases that need no files of the user's. They describe no real water body."""

import datetime as dt
import hashlib
import itertools
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..case.clock import DAY
from ..errors import InputError, suggestion
from ..files import PathLike, cache_folder, checksum, filling, scratch_in
from .builtin_estuary import write_estuary
from .case_writing import YEAR, Settings, write_field, write_grid, write_models


def _box(folder: Path) -> None:
    """One well-mixed cell, 2 m deep, for a month."""
    write_grid(folder, 1, 0, algae=1)
    (folder / "d.dat").write_text("depth\n2\n")
    (folder / "T.dat").write_text("!Temperature\n26  !highest\n18  !lowest\n60  !day of highest\n")
    (folder / "S.dat").write_text("!Salinity\n33\n")
    write_models(folder, "Idealised box", dt.datetime(YEAR, 5, 1), 30, {"wqem": {"o2_exchange": 1}})


# Invented types: spring diatoms that sink, summer flagellates, small cells for poor, warm water.
_SHELF_ALGAE: dict[str, tuple[float, ...]] = {
    "umax": (1.4, 1.1, 0.9),
    "Tref": (17, 24, 27),
    "alpha": (5e-16, 4e-16, 3e-16),
    "CChla": (60, 100, 150),
    "Kn": (1.8, 1.0, 0.4),
    "Kp": (0.6, 0.4, 0.15),
    "Ksi": (1.13, 0, 0),
    "vmaxSi": (1.33e-9, 0, 0),
    "sink_A": (1.0, 0.2, 0),
    "mA": (0.11, 0.1, 0.09),
    "initial_A": (6e7, 3e7, 3e7),
}


def _shelf(folder: Path) -> None:
    """A 24 m column that stratifies in summer, until its bottom water runs short of oxygen."""
    layers, thickness = 12, 2.0
    write_grid(folder, layers, 1, algae=3)
    day = np.arange(-1.0, 367.0)[:, None]
    top = np.arange(layers) * thickness
    above_pycnocline = 0.5 * (1 - np.tanh((top + thickness / 2 - 10) / 3))
    stratified = np.exp(-(((day - 195) / 75) ** 4))
    season = -np.cos(2 * np.pi * (day - 35) / 365)
    barrier = stratified * np.exp(-(((top - 10) / 4) ** 2))
    fields = {
        "Temp": 23 + 4 * season + 4 * stratified * above_pycnocline,
        "Salt": 35 - 6 * stratified * above_pycnocline,
        "Ev": 10 ** (-2.7 - 2.3 * barrier),
        "LayerDepth": np.full_like(barrier, thickness),
        "WaterDepth": np.full(len(day), layers * thickness),
    } | dict.fromkeys(("UFlow", "VFlow", "WFlow"), np.zeros_like(barrier))
    (folder / "INPUT").mkdir()
    for name, values in fields.items():
        write_field(folder / f"INPUT/{name}.nc", day[:, 0] * DAY, values[..., None, None])
    cgem: dict[str, float] = {
        "initial_NO3": 12,
        "initial_O2": 220,
        "initial_CDOM": 5,
        "sediment_oxygen": 1,
    }
    for name, values in _SHELF_ALGAE.items():
        cgem |= {f"{name}[{number}]": value for number, value in enumerate(values, 1)}
    settings: Settings = {"cgem": cgem, "wqem": {"o2_exchange": 1, "sediment_oxygen": 1}}
    write_models(folder, "Idealised shelf", dt.datetime(YEAR, 4, 1), 183, settings)


BUILTIN_CASES: dict[str, Callable[[Path], None]] = {
    "box": _box,
    "shelf": _shelf,
    "estuary": write_estuary,
}
_digests: dict[str, str] = {}  # of those that this process has written, so that once is enough


def write_builtin_case(name: str, folder: PathLike) -> Path:
    """Write an idealised case into a new or empty folder, in EPA's formats, and return the folder.

    `name` is "box" (one cell), "shelf" (a column that stratifies) or "estuary" (a 3-D grid with
    rivers). Each has input files for CGEM and WQEM, which can be edited.

    >>> case = write_builtin_case("shelf", "my_shelf")
    """
    if name not in BUILTIN_CASES:
        raise InputError(
            f"there is no built-in case {name!r}; expected one of {', '.join(BUILTIN_CASES)}"
            + suggestion(name, BUILTIN_CASES)
        )
    with filling(Path(folder)) as scratch:
        BUILTIN_CASES[name](scratch)
    return Path(folder)


def builtin_case(name: str) -> Path:
    """The folder of a built-in case. It is in the cache, under a name that follows its content.

    A copy that has been damaged or edited is left alone, and another is made beside it.
    """
    if wanted := _digests.get(name):
        with suppress(OSError):
            if _digest(folder := cache_folder() / f"{name}-{wanted}") == wanted:
                return folder
    with scratch_in(cache_folder()) as scratch:
        wanted = _digests[name] = _digest(write_builtin_case(name, scratch))
        for copy in itertools.count():
            folder = cache_folder() / f"{name}-{wanted}{f'-{copy}' * bool(copy)}"
            try:
                return scratch.rename(folder)
            except OSError:
                if not os.path.lexists(folder):
                    raise
            with suppress(OSError):
                if _digest(folder) == wanted:
                    break
    return folder


def _digest(folder: Path) -> str:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    listing = [(path.relative_to(folder).as_posix(), checksum(path)) for path in files]
    return hashlib.sha256(ascii(listing).encode()).hexdigest()[:12]
