"""The figures of docs/emulator.md.

python benchmarks/emulator.py coverage [SEEDS]    intervals and advice, on functions
python benchmarks/emulator.py time                fitting and analysing one metric
python benchmarks/emulator.py runs FOLDER [CASE]  against Sobol, on the demo or on an EPA case
python benchmarks/emulator.py answer CASE         wall time to indices within 0.05 (performance.md)

`runs` keeps its stores in FOLDER, and runs only what they lack.
"""

import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from against_epa import cgem_uq
from scipy.stats import qmc

from cgem_uq.analysis import sensitivity
from cgem_uq.analysis.core.samples import Floats
from cgem_uq.analysis.emulation.inputs import Inputs, Prior
from cgem_uq.analysis.emulation.process import ACCURATE, fit_process
from cgem_uq.analysis.indices.convergence import samples_for
from cgem_uq.ensemble import Experiment, open_store, run
from cgem_uq.ensemble.experiment.toml_text import as_toml
from cgem_uq.ensemble.interface import Distribution

Function = Callable[[Floats], Floats]
TOLERANCE, SEEDS, REFERENCE_SAMPLES, STEP_SECONDS = 0.05, 5, 1024, 3600
RUNS = (32, 48, 64, 96, 128, 256, 512, 1024, 2048)


def ishigami(x: Floats) -> Floats:
    x = np.pi * (2 * x - 1)
    return np.asarray(np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2)


def sobol_g(x: Floats) -> Floats:
    weights = np.array([0, 1, 4.5, 9, 99, 99])[:, None]
    return np.asarray(np.prod((abs(4 * x - 2) + weights) / (1 + weights), axis=0))


def switched(x: Floats) -> Floats:
    """One of three forms of nutrient limitation, and one of two ways to combine it with light."""
    s = 4 * x[2]
    nutrient = np.choose(x[0].astype(int), [s / (1 + s), np.tanh(s), np.minimum(s / 2, 1)])
    return np.where(x[1] == 0, np.minimum(nutrient, x[3]), nutrient * x[3]) * (0.5 + x[4])


def capped(x: Floats) -> Floats:
    growth = 1.8 * 0.7 ** np.arange(12) @ (x[3:] - 0.5) + 0.4 * x[0] - 0.3 * (x[1] == 1)
    return np.asarray(np.minimum(np.exp(growth), 2 + x[2] + x[5]))


# With the number of options of each factor; 0 for one that is uniform from 0 to 1.
FUNCTIONS: dict[str, tuple[Function, list[int]]] = {
    "Ishigami": (ishigami, [0] * 3),
    "Sobol g": (sobol_g, [0] * 6),
    "Linear": (lambda x: 4 * x[0] + 2 * x[1] + x[2], [0] * 4),
    "Switches": (switched, [3, 2, 0, 0, 0]),
    "Threshold": (lambda x: np.maximum(x[0] + 0.6 * x[1] + 0.3 * x[2] - 1, 0), [0] * 4),
    "Jump": (lambda x: (x[0] > 0.6) * (1 + x[1]) + x[2], [0] * 4),
    "15 factors": (capped, [3, 3, 2] + [0] * 12),
}


def points(options: list[int], count: int, seed: int) -> Floats:
    shares = qmc.Sobol(len(options), rng=seed).random(count)
    return np.where(options, np.floor(shares * options), shares)


def inputs(options: list[int], count: int, seed: int) -> Inputs:
    uniform = Distribution(uniform=(0, 1))
    priors = tuple(
        Prior.switch(str(n), tuple("abc"[:size])) if size else Prior.of(str(n), uniform)
        for n, size in enumerate(options)
    )
    return Inputs(priors, points(options, count, seed), in_sequence=True)


def known_indices(function: Function, options: list[int]) -> Floats:
    """(S1 or ST, factor), by Saltelli's and Jansen's estimators from 2^17 samples."""
    a, b = np.split(points(options * 2, 2**17, 0).T.copy(), 2)
    at_a, at_b = function(a), function(b)
    mixed = (np.where(row[:, None], b, a) for row in np.eye(len(a), dtype=bool))
    changes = np.array([function(x) - at_a for x in mixed])
    parts = changes @ (at_b - at_b.mean()) / len(at_a), (changes**2).mean(axis=1) / 2
    return np.asarray(np.array(parts) / np.concatenate([at_a, at_b]).var())


def coverage(seeds: int) -> None:
    """Of S1 and ST, in the fits that are accurate enough to give them."""
    sizes = (32, 64, 128, 256)
    for name, (function, options) in FUNCTIONS.items():
        exact = known_indices(function, options)
        found = np.full((len(sizes), seeds, 2, *exact.shape), np.nan)
        for size, seed in np.ndindex(len(sizes), seeds):
            design = inputs(options, sizes[size], 100 + seed)
            process = fit_process(design, function(design.points.T))
            if process.left_out_r2 >= ACCURATE:
                own = process.indices()
                found[size, seed] = [own["S1"], own["ST"]], [own["S1_conf"], own["ST_conf"]]
        errors, widths = abs(found[:, :, 0] - exact), found[:, :, 1]
        covered = np.where(np.isnan(errors), np.nan, errors <= widths)
        widest = np.median(np.nan_to_num(widths[:, :, 1].max(axis=-1), nan=np.inf), axis=1)
        # From each size, the advice for the width that the largest has, over that size.
        advice = [
            samples_for("emulator", size, width / widest[-1]) / sizes[-1]
            for size, width in zip(sizes[:-1], widest[:-1], strict=True)
            if np.isfinite(width)
        ]
        print(f"{name}: {np.nanmean(covered):.1%} covered; at {sizes} runs")
        print("  determined", np.isfinite(errors).mean(axis=(1, 2, 3)).round(2))
        print("  covered   ", np.nanmean(covered, axis=(1, 2, 3)).round(3))
        print("  worst     ", np.nanmax(errors, axis=(1, 2, 3)).round(5))
        print("  widest    ", widest.round(5), "advice", np.round(advice, 2), flush=True)


def timing() -> None:
    function, options = FUNCTIONS["15 factors"]
    for count in (64, 512, 32768):
        design, start = inputs(options, count, 1), time.process_time()
        fit_process(design, function(design.points.T)).indices()
        print(f"{count} runs of 15 factors: {time.process_time() - start:.2f} CPU-seconds")


def sections(case: str | None) -> dict[str, Any]:
    """The demo's, or those of five switches and ten parameters on a case."""
    demo = tomllib.loads(files("cgem_uq.experiments").joinpath("demo.toml").read_text())
    demo |= {"case": {"builtin": "shelf"}, "output": {"variables": []}}
    if case:
        rates = ("umax", "mA", "alpha", "respg", "Kn", "Kp", "Zm", "ZKa", "KG1", "KG2")
        demo["case"] = {"path": Path(case).resolve()}
        demo["switches"] = dict.fromkeys(
            ("temperature", "uptake", "quota", "light", "growth"), "all"
        )
        demo["switches"]["temperature"] = [1, 2, 3]
        demo["parameters"] = {name: {"uniform": [0.7, 1.3], "relative": True} for name in rates}
    demo["case"]["step_seconds"] = STEP_SECONDS
    return demo


def runs(folder: Path, case: str | None = None) -> None:
    def store(method: str, samples: int, seed: int) -> xr.Dataset:
        path = folder / f"{Path(case or 'demo').name}-{method}-{seed}.zarr"
        design = {"method": method, "samples": samples, "seed": seed}
        run(Experiment(**sections(case) | {"design": design}), path, workers=1)
        return open_store(path).load()

    def worst(members: xr.Dataset) -> Floats:
        """By metric. An index that is not determined is a miss."""
        members = members.assign_coords(sample=members["sample"] - members["sample"].values[0])
        errors = abs(sensitivity(members)["ST"].sel(factor=exact["factor"]) - exact).fillna(np.inf)
        return np.asarray(errors.max("factor"))

    def show(method: str, count: int, errors: list[Floats]) -> None:
        within = np.less_equal(errors, TOLERANCE).sum(axis=0)
        text = f"{within} of {len(errors)} within {TOLERANCE}; worst {np.max(errors, 0).round(3)}"
        print(f"{method}, {count} runs: {text}", flush=True)

    reference = store("sobol", REFERENCE_SAMPLES, 1)
    indices = sensitivity(reference)
    exact, total = indices["ST"], reference.sizes["member"]
    print(f"{total} runs, {indices.attrs['cautions']}\n{exact.to_pandas().T.round(3)}")
    print("widest interval", indices["ST_conf"].max("factor").values.round(3))
    for parts in (16, 8, 4, 2):  # each such part of a Sobol sequence is a design too
        size = total // parts
        blocks = (slice(n * size, (n + 1) * size) for n in range(min(parts, SEEDS)))
        show("sobol", size, [worst(reference.isel(member=block)) for block in blocks])
    stores = [store("emulator", RUNS[-1], 2 + seed) for seed in range(SEEDS)]
    for count in RUNS:
        show("emulator", count, [worst(each.isel(member=slice(count))) for each in stores])


def answer(case: str) -> None:
    """`run` and `analyze` as a user gives them, with the automatic step, on two workers."""
    study = sections(case)
    study["case"] = {"path": str(study["case"]["path"]), "step_seconds": "auto"}
    study["design"] = {"method": "emulator", "precision": TOLERANCE, "max_runs": 4096}
    del study["metrics"]["lowest_o2"]  # which no design here determines
    for arithmetic in ("double", "single"):
        with tempfile.TemporaryDirectory() as scratch:
            file, store = Path(scratch, "study.toml"), Path(scratch, "study.zarr")
            entries = (study | {"arithmetic": arithmetic}).items()
            file.write_text("\n".join(f"{key} = {as_toml(value)}" for key, value in entries))
            costs = cgem_uq("run", file, "-o", store, "--workers", 2), cgem_uq("analyze", store)
            found = open_store(store)
            widest = sensitivity(found)["ST_conf"].max("factor").to_pandas().round(3).to_dict()
            print(*(line for line in costs[0].printed.splitlines() if "pilots" in line), sep="\n")
            wall = sum(cost.wall_seconds for cost in costs)
            print(f"{arithmetic}: {wall:.0f} s, {found.sizes['member']} runs, intervals {widest}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    match sys.argv[1:]:
        case ["coverage", *seeds]:
            coverage(int(seeds[0]) if seeds else 12)
        case ["time"]:
            timing()
        case ["runs", folder, *case]:
            runs(Path(folder), *case)
        case ["answer", case_folder]:
            answer(case_folder)
        case _:
            sys.exit(__doc__)
