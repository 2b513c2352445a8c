"""CPU time per member of each model, on eight lanes and compiled for one.

python benchmarks/models.py CASE_DIR [MODEL ...] [--members 16] [--days 30]
"""

import argparse
import datetime as dt
import os
import subprocess
import sys
import time

import numpy as np

from cgem_uq.model import MODELS, Batch, Members, load_setup

TARGET = 3
REPEATS = 3


def cost(case: str, model: str, count: int, days: float) -> tuple[float, int]:
    """The least CPU seconds per member of a few runs, and a member's cell-steps."""
    clock = load_setup(case, model).clock
    setup = load_setup(case, model, end=min(clock.end, clock.start + dt.timedelta(days=days)))
    members = Members(count, {"warming": np.linspace(0, 2, count)})
    outputs = [setup.catalogue.output(name) for name in setup.catalogue.usual_outputs]
    next(Batch(setup, members).run(outputs))  # compiles or loads the code
    seconds = []
    for _ in range(REPEATS):
        began, batch = time.process_time(), Batch(setup, members)
        for _ in batch.run(outputs):
            pass
        seconds.append(time.process_time() - began)
        if batch.failures:
            raise SystemExit(f"members of {model} failed: {batch.failures}")
    return min(seconds) / count, setup.cell_steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("models", nargs="*", default=list(MODELS))
    parser.add_argument("--members", type=int, default=16)
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.measure:
        print(*cost(given.case, given.models[0], given.members, given.days))
        return

    def on_lanes(model: str, width: int) -> list[float]:
        """The width is fixed on import, so each takes a process."""
        words = [sys.executable, __file__, given.case, model, "--measure"]
        words += [f"--members={given.members}", f"--days={given.days}"]
        environment = os.environ | {"CGEM_UQ_LANES": str(width)}
        ended = subprocess.run(words, env=environment, stdout=subprocess.PIPE, check=False)
        if ended.returncode:
            raise SystemExit(ended.returncode)
        return [float(word) for word in ended.stdout.split()]

    print(f"{'':12}{'ms per member':>20}{'ns per cell-step':>20}")
    print(f"{'model':12}{'8 lanes':>10}{'1 lane':>10}{'8 lanes':>10}{'1 lane':>10}{'ratio':>8}")
    for model in given.models:
        (wide, work), (narrow, _) = on_lanes(model, 8), on_lanes(model, 1)
        figures = (1e3 * wide, 1e3 * narrow, 1e9 * wide / work, 1e9 * narrow / work)
        verdict = f"  below the target of {TARGET}" * (narrow / wide < TARGET)
        print(f"{model:12}{''.join(f'{x:10.1f}' for x in figures)}{narrow / wide:8.1f}{verdict}")


if __name__ == "__main__":
    main()
