"""CPU seconds per column-year per member of an ensemble, with and without sediment diagenesis.

python benchmarks/sediment.py CASE_DIR [--members 32]
"""

import argparse
import time

import numpy as np

from cgem_uq.model import Batch, Members, Setup, load_setup

TARGET = 0.3
YEAR = 365 * 86400
VARIED = ("KG1", "umax", "sed_mixing", "sed_irrigation", "sed_k_Fe_O2", "sed_k_NH4_O2")


def cost(setup: Setup, count: int, treatment: str) -> tuple[float, float]:
    """The whole run, and the spin-up within it. Parameters span their plausible ranges."""
    catalogue, random = setup.catalogue, np.random.default_rng(1)
    values = {
        name: random.uniform(*catalogue.setting(name).field.plausible_range(), count)
        for name in VARIED
    }
    members = Members(
        count, values | {"sediment": catalogue.switches["sediment"].option(treatment)}
    )
    outputs = [catalogue.output("O2"), catalogue.output("sed_O2_demand")]
    next(Batch(setup, members.take(np.arange(2))).run(outputs))  # compiles or loads the code
    began = time.process_time()
    batch = Batch(setup, members)
    for _ in batch.run(outputs):
        pass
    seconds = time.process_time() - began
    if batch.failures:
        raise SystemExit(f"members failed: {batch.failures}")
    years = count * setup.grid.columns * setup.clock.steps * setup.clock.step_seconds / YEAR
    return seconds / years, batch.seconds_spinning_up / years


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--members", type=int, default=32)
    arguments = parser.parse_args()
    setup = load_setup(arguments.case)
    water, _ = cost(setup, arguments.members, "none")
    both, spin_up = cost(setup, arguments.members, "diagenesis")
    print("CPU s per column-year per member")
    print(f"  water alone         {water:.3f}")
    print(f"  water and sediment  {both:.3f}  (target: at most {TARGET})")
    print(f"  of which spin-up    {spin_up:.3f}")
    raise SystemExit(both > TARGET)


if __name__ == "__main__":
    main()
