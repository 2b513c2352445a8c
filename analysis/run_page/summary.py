"""What the figures need of a run, gathered record by record so that its fields need not be kept."""

import numpy as np
from numpy.typing import NDArray

from ...model import Setup
from ...model.interface import COMMON, HYPOXIA, Catalogue, Output, Snapshot
from ..core.samples import Floats
from ..core.units import Units

DRAWN = {
    "O2": "Oxygen",
    "chl": "Chlorophyll",
    "DIN": "Inorganic nitrogen",
    "DIP": "Inorganic phosphorus",
    "T": "Temperature",
    "S": "Salinity",
}
THICKNESS = Output(
    "layer thickness", "m", "Layer thickness", True, derive=lambda water, p: water.dz
)


def in_common_units(catalogue: Catalogue, name: str) -> Output:
    """The output for a common quantity, under the name that no other output has."""
    return catalogue.outputs[catalogue.common_names[name]]


def _drawn(catalogue: Catalogue) -> dict[str, Output]:
    """Those of `DRAWN` that the model has, with state variables in place of the others."""
    found = {name: in_common_units(catalogue, name) for name in DRAWN if name in catalogue.common}
    shown = [output.slot for output in found.values()]
    spare = [catalogue.slot_name(e.slot.offset) for e in catalogue.states if e.slot not in shown]
    for name in spare[: len(DRAWN) - 2 - len(found)]:
        found[f"own {name}"] = catalogue.outputs[name]
    return found | {name: catalogue.outputs[name] for name in ("T", "S")}


class RunSummary:
    """Series over the whole run, and whole fields at the record when bottom oxygen is worst."""

    def __init__(self, setup: Setup, units: Units) -> None:
        self.grid = grid = setup.grid
        self.drawn = _drawn(setup.catalogue)
        self.units = {name: units.of(output.unit) for name, output in self.drawn.items()}
        self.hypoxia = HYPOXIA * units.of(COMMON["O2"].unit).factor
        self.titles = {name: DRAWN.get(name, output.meaning) for name, output in self.drawn.items()}
        self.outputs = [*self.drawn.values(), THICKNESS]
        self.times = setup.clock.dates(setup.clock.ends(setup.clock.record_steps))
        records, self._days = len(self.times), np.diff(self.times) / np.timedelta64(1, "D")
        depth = setup.forcing.thickness(np.zeros(1, dtype=np.int64))[0].sum(axis=1)
        self.station = deepest(depth, np.arange(grid.columns))
        """The column whose profiles are kept."""

        self.surface = {name: np.empty(records) for name in self.drawn}  # means by area
        self.bottom = {name: np.empty(records) for name in self.drawn}
        self.lowest_oxygen = np.empty(records)  # of any bottom cell
        self.hypoxic_area = np.zeros(records)  # m2
        self.hypoxic_days = np.zeros(grid.columns)
        layers = grid.layers[self.station]
        self.profiles = {name: np.empty((records, layers)) for name in [*self.drawn, "dz"]}
        self.worst = 0
        """The record with most hypoxic bed, or else least oxygen; not 0 if there are others.
        Without oxygen, the last."""
        self.fields: dict[str, Floats] = {}
        """(column, k) at that record, with NaN below the bed; "dz" is the thickness."""
        self._worst_severity = (0.0, 0.0)

    def at_bed(self, values: Floats) -> Floats:
        return values[np.arange(self.grid.columns), self.grid.layers - 1]

    def add(self, snapshot: Snapshot) -> None:
        if snapshot.daily:
            return
        n, area = snapshot.number, self.grid.area
        fields = {
            name: np.where(self.grid.wet, snapshot.values[output.name][0], np.nan)
            for name, output in (self.drawn | {"dz": THICKNESS}).items()
        }
        for name in self.drawn:
            fields[name] *= self.units[name].factor
            self.surface[name][n] = fields[name][:, 0] @ area / area.sum()
            self.bottom[name][n] = self.at_bed(fields[name]) @ area / area.sum()
        for name, profile in self.profiles.items():
            profile[n] = fields[name][self.station, : profile.shape[1]]
        if "O2" not in self.drawn:
            self.worst, self.fields = n, fields
            return
        oxygen = self.at_bed(fields["O2"])
        low = oxygen < self.hypoxia
        self.lowest_oxygen[n], self.hypoxic_area[n] = oxygen.min(), area[low].sum()
        if n > 0:  # a record stands for the interval that it ends
            self.hypoxic_days += low * self._days[n - 1]
        severity = (self.hypoxic_area[n], -self.bottom["O2"][n])
        if n <= 1 or severity > self._worst_severity:
            self.worst, self.fields, self._worst_severity = n, fields, severity


def deepest(depth: Floats, columns: NDArray[np.int64]) -> int:
    """The deepest of these columns, and the middle one of any that tie."""
    tied = columns[depth[columns] >= depth[columns].max() * (1 - 1e-6)]
    return int(tied[len(tied) // 2])
