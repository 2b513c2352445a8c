"""One model on one case for one period: everything that members share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..case.clock import Clock
from ..case.forcing import Forcing
from ..case.grid import Grid
from ..case.provenance import Provenance, read_provenance
from ..declaration.bed import BedInput
from ..declaration.catalogue import Catalogue
from ..declaration.model import Model, behaviour_label
from ..defects import ALL_DEFECTS, Kept, defect_names
from ..files import checksum, located
from ..lanes import DOUBLE, Arithmetic
from .initial_profiles import InitialWater
from .input_file import InputFile

INPUT_ROLE, INITIAL_ROLE = "input file", "initial conditions"
MODEL_SOURCE = "model source"


@dataclass(frozen=True)
class Setup:
    model: Model
    catalogue: Catalogue
    grid: Grid
    clock: Clock
    forcing: Forcing
    input_path: Path
    """The model's own input file, which need not exist if the case has another model's.
    For a model with no files, the case folder."""
    input: InputFile
    """Its content, with whatever was taken from another model."""
    initial_path: Path
    initial: NDArray[np.float64] | None
    """One value per state variable, read or matched; None if there is neither."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    model_files: Mapping[str, Path] = field(default_factory=dict)
    """The input files and initial conditions that were read, by role."""
    initial_profiles: Mapping[int, NDArray[np.float64]] = field(default_factory=dict)
    """By slot, (column, k, 1) values of a matched or restarted state that differs between cells.
    They take the place of `initial`, which then holds their means."""
    initial_water: InitialWater | None = None
    """Constituents that each member turns into its state. `initial` then gives only the rest."""
    keep_uniform: bool = False
    """Whether unaccounted water has a cell's own concentrations, in members that use the flows."""
    uniform_without_flows: bool = False
    """Whether it also has in those whose `advection` turns the flows off."""
    bed: BedInput = field(default_factory=BedInput)
    """Its values are also in `input`."""
    matched_model: Model | None = None
    """The one whose initial state it took."""
    arithmetic: Arithmetic = DOUBLE

    def __repr__(self) -> str:
        period = f"{self.clock.start} to {self.clock.end}"
        return f"<Setup of {self.model.title} from {self.input_path}, {period}>"

    @property
    def kept(self) -> Kept:
        """The defects of EPA's program that are not corrected."""
        return self.forcing.kept

    @property
    def reproduce_epa(self) -> bool:
        return self.kept == ALL_DEFECTS

    @property
    def keep_defects(self) -> list[str]:
        """The ids of those that concern this model, as stores and output files list them."""
        return defect_names(self.kept, self.model.defect_letter)

    @property
    def heading(self) -> str:
        """The model's title, and how far it is corrected."""
        return f"{self.model.title}, {behaviour_label(self.model, self.kept)}"

    @property
    def gridded(self) -> bool:
        """Whether it needs the grid's time loop, instead of that of lone columns."""
        size = self.grid.dimensions
        rivers = size.rivers and not self.forcing.open_water.flows.size  # as EPA's program has them
        linked = size.im * size.jm > 1 or rivers or size.boundary_cells or self.keep_uniform
        return self.grid.has_transport and bool(linked or self.grid.sigma)

    @property
    def provenance(self) -> Provenance | None:
        """Where the case came from, if `build_case` made it."""
        return read_provenance(self.forcing.folder)

    @property
    def cell_steps(self) -> int:
        """The work in one member."""
        return int(self.grid.layers.sum()) * self.clock.steps

    def checksums(self, with_bed: bool = False) -> dict[str, str]:
        """SHA-256 of every file that was read, by its role or its name within the case."""
        folder = self.forcing.folder
        files = {name: located(folder / name) for name in self.grid.files}
        files |= {path.relative_to(folder).as_posix(): path for path in self.forcing.files}
        files |= self.bed.files if with_bed else {}
        sums = {name: checksum(path) for name, path in (files | dict(self.model_files)).items()}
        models = {MODEL_SOURCE: self.model, "matched model's source": self.matched_model}
        return sums | {role: m.origin.checksum for role, m in models.items() if m and m.origin}
