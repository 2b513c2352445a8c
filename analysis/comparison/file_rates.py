"""Production and respiration, from what EPA's program writes in their place."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...model.wqem.units import KG_C, KG_O2
from ..samples import Floats

_REPORTED = "Primary_Production"  # mmol C m-3 d-1, since the last record
_TOTALS = {  # kg in the cell since the start, and kg in a mmol
    "production": (("PD", "PG"), KG_C),
    "respiration": (
        ("NITDO2", "DOMETD", "DOMETG", "DOPREDD", "DOPREDG", "DOZOO", "DOMNLDOC"),
        KG_O2,
    ),
}
RATE_SOURCES = {_REPORTED, *(name for names, _ in _TOTALS.values() for name in names)}


def file_rates(
    outputs: Mapping[str, Floats], frame: xr.Dataset, attributes: Mapping[str, Any], has_area: bool
) -> tuple[dict[str, Floats], list[str]]:
    """The rates, flat like the outputs along (time, water cell), and remarks on them."""
    epa, records = attributes.get("behaviour") != "corrected", frame.sizes["time"]
    intervals, remarks = {}, []
    if _REPORTED in outputs:
        one_type = "A1" in outputs and "A2" not in outputs and np.size(attributes.get("Qc", 0)) == 1
        if epa and not one_type:  # C13
            remarks.append(
                f"Its {_REPORTED} is not used: unless there is only one type of phytoplankton, "
                "EPA's program counts some types several times."
            )
        else:
            intervals["production"] = outputs[_REPORTED].reshape(records, -1)[1:]
            lack = ", which in EPA's program lacks the run's first step" * epa  # C14
            remarks.append(f"Production is its {_REPORTED}{lack}.")
    volume = (frame["dz"][0] * frame["area"]).values[frame["dz"][0].notnull().values]  # m3
    days = np.diff(frame["time"].values)[:, None] / np.timedelta64(1, "D")
    # T10: EPA's times are not those of the records unless the step divides the interval.
    true_times = not (epa and attributes.get("dT_out", 0) % attributes.get("dT", 1))
    for rate, (names, kg) in _TOTALS.items():
        if has_area and true_times and all(name in outputs for name in names):
            total = np.sum([outputs[name] for name in names], axis=0).reshape(records, -1)
            total[0] = np.nan_to_num(total[0])  # EPA's program leaves this 0 unwritten
            intervals[rate] = np.diff(total, axis=0) / (kg * volume * days)
            remarks.append(
                f"{rate.capitalize()} is the rise in {' + '.join(names)}, over the cell's volume "
                "at the start."
            )
    # As in a store, the first record has no interval and repeats the second.
    return {name: np.vstack([own[:1], own]).ravel() for name, own in intervals.items()}, remarks
