"""Time and peak memory of the analyses of a field, on a synthetic store of a given size.

    python benchmarks/analysis.py --gigabytes 5
    python benchmarks/analysis.py --samples 1024

The store has the layout of a Sobol study of 12 factors, with a field of 350 records and 20 layers.
It is built in a temporary folder and deleted. Each analysis runs in a process of its own, and its
figures include starting Python. The operating system may still hold the store in its cache.
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FACTORS, RECORDS, LAYERS = 12, 350, 20
SAMPLE_BYTES = 8 * (FACTORS + 2) * RECORDS * LAYERS
ANALYSES = {
    "field_indices": "field_indices(store, 'O2')",
    "quantile_bands": "quantile_bands(store, 'O2')",
    "quantile_bands, one layer": "quantile_bands(store, 'O2', layer='bottom')",
    "crossing_probability": "crossing_probability(store, 'O2', 62.5)",
    "with_metrics": "with_metrics(store, {'low': {'variable': 'O2', 'reduce': 'min'}})",
}
WITHOUT_DISK = {
    "quantile_bands, no disk": "streaming.MOST_PASSES = 10**6; quantile_bands(store, 'O2')",
}
PREAMBLE = """
import sys
import dask
from cgem_uq.analysis import crossing_probability, field_indices, quantile_bands, with_metrics
from cgem_uq.analysis.core import streaming
dask.config.set(num_workers=64)  # as on a large node
store = sys.argv[1]
"""


def build(path: Path, samples: int, chunk: int) -> None:
    # Imported here, so that the parent stays small: a child inherits its peak memory.
    import dask.array
    import numcodecs
    import numpy as np
    import xarray as xr
    from SALib.sample import sobol

    from cgem_uq.ensemble.interface import DONE, FORMAT_VERSION

    names = [f"x{number}" for number in range(FACTORS)]
    problem = {"num_vars": FACTORS, "names": names, "bounds": [[0, 1]] * FACTORS}
    points = sobol.sample(problem, samples, calc_second_order=False, seed=1)
    effects = np.random.default_rng(1).normal(0, 0.3, (FACTORS, RECORDS, LAYERS))
    field = dask.array.from_array(points, (chunk, -1)).map_blocks(
        lambda block: 100 * np.exp(np.tensordot(block, effects, 1)),
        chunks=(dask.array.core.normalize_chunks(chunk, (len(points),))[0], RECORDS, LAYERS),
        new_axis=2,
        meta=np.empty((0, 0, 0)),
    )
    times = np.datetime64("2006-01-01", "s") + np.arange(RECORDS) * np.timedelta64(1, "D")
    records = {
        "experiment": {"case": {}, "design": {}},
        "input_checksums": {},
        "case": {"counts": []},
        "versions": dict.fromkeys(("cgem-uq", "numpy", "scipy", "SALib"), ""),
        "design": {"method": "sobol", "samples": samples, "second_order": False},
        "factors": [{"name": name, "variables": [name]} for name in names],
        "identity": {
            name: {} for name in ("design", "metrics", "fixed values", "ties", "scenarios")
        }
        | {"period and steps": [str(times[0])], "switches and parameters": []},
    }
    dataset = xr.Dataset(
        {
            "O2": (("member", "time", "k"), field, {"role": "field", "units": "mmol-O2/m3"}),
            "dz": (("time", "k"), np.ones((RECORDS, LAYERS))),
            "status": ("member", np.full(len(points), DONE, np.int8)),
            "failure": ("member", np.full(len(points), "")),
        },
        {
            "member": np.arange(len(points)),
            "sample": ("member", np.arange(len(points)) // (FACTORS + 2)),
            "time": times,
            "k": np.arange(1, LAYERS + 1),
            "area": 1.0,
        },
        {"cgem_uq_format": FORMAT_VERSION, "name": "synthetic", "model": "cgem", "method": "sobol"}
        | {"behaviour": "corrected"}
        | {name: json.dumps(content) for name, content in records.items()},
    )
    compressor = numcodecs.Blosc("lz4", clevel=5, shuffle=numcodecs.Blosc.SHUFFLE)
    dataset.to_zarr(path, zarr_format=2, encoding={"O2": {"compressors": compressor}})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    size = parser.add_mutually_exclusive_group(required=True)
    size.add_argument("--gigabytes", type=float, help="size of the field before compression")
    size.add_argument("--samples", type=int, help="base samples")
    parser.add_argument("--chunk", type=int, help="members per chunk; by default as a run chooses")
    parser.add_argument("--no-disk", action="store_true", help="also try without a temporary file")
    parser.add_argument("--build", type=Path, help="only build the store, here")
    asked = parser.parse_args()
    samples = asked.samples or math.ceil(asked.gigabytes * 1e9 / SAMPLE_BYTES)
    members, field_bytes = samples * (FACTORS + 2), samples * SAMPLE_BYTES
    chunk = asked.chunk or min(1024, max(8, 2 ** math.ceil(math.log2(members / 256))))
    if asked.build:
        build(asked.build, samples, chunk)
        return
    if shutil.disk_usage(tempfile.gettempdir()).free < 2.5 * field_bytes:
        sys.exit(f"{tempfile.gettempdir()} needs {2.5 * field_bytes / 1e9:.1f} GB free; set TMPDIR")

    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "synthetic.zarr")
        # In a child, because a process inherits the peak memory of its parent.
        builder = [sys.executable, "-W", "ignore", __file__, *sys.argv[1:], "--build", str(store)]
        subprocess.run(builder, check=True)
        on_disk = sum(path.stat().st_size for path in store.rglob("*"))
        print(
            f"{samples:,} samples, {members:,} members in chunks of {chunk}, "
            f"{RECORDS * LAYERS:,} outputs: {field_bytes / 1e9:.2f} GB, {on_disk / 1e9:.2f} on disk"
        )
        print(f"{'':28}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
        for name, call in (ANALYSES | (WITHOUT_DISK if asked.no_disk else {})).items():
            began = time.monotonic()
            child = subprocess.Popen([sys.executable, "-c", PREAMBLE + call, str(store)])
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit(f"{name} failed")
            wall, cpu = time.monotonic() - began, usage.ru_utime + usage.ru_stime
            print(f"{name:28}{wall:8.1f}{cpu:8.1f}{usage.ru_maxrss * 1024 / 1e6:9.0f}", flush=True)


if __name__ == "__main__":
    main()
