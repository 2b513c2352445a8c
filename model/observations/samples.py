"""What needs the other values of the same sample: density, saturation, and repeated forms."""

from dataclasses import replace

import gsw
import numpy as np
from numpy.typing import NDArray

from .coordinates import Places
from .headings import LEVELS, Heading
from .layout import Layout
from .measurements import Measured
from .records import Reason

DENSITY = 1025.0  # kg/m3, where neither the file nor the user gives one


class Samples:
    """A sample is a row of a wide table, or the rows of a long one at one time and place."""

    def __init__(self, layout: Layout, parts: list[Measured], place: NDArray[np.intp]) -> None:
        self.layout, self.parts = layout, parts
        self.of_row = place if layout.long else np.arange(len(place))
        self.count = len(place) * (1 + len(LEVELS))

    def numbers(self, part: Measured) -> NDArray[np.intp]:
        """A heading such as Bottom DO makes a sample of its own."""
        return self.of_row[part.rows] + len(self.of_row) * ("", *LEVELS).index(part.about.level)

    def of(self, variable: str) -> list[Measured]:
        """The preferred first."""
        found = [part for part in self.parts if part.about.meaning == variable]
        return sorted(found, key=lambda part: part.about.rank)

    def beside(self, part: Measured, variable: str) -> NDArray[np.float64]:
        """Another variable in the same samples."""
        found = np.full(self.count, np.nan)
        for other in self.of(variable)[::-1]:
            found[self.numbers(other)[other.kept]] = other.value[other.kept]
        return found[self.numbers(part)]

    def _density(self, part: Measured) -> NDArray[np.float64]:
        """At the surface's pressure, kg/m3."""
        salinity = gsw.SR_from_SP(np.maximum(self.beside(part, "salinity"), 0))
        return gsw.rho_t_exact(salinity, self.beside(part, "temperature"), 0)

    def per_volume(self, part: Measured) -> None:
        """Turn values per kilogram into values per cubic metre."""
        density, given = self._density(part), self.layout.options.density
        known = np.isfinite(density)
        if (known & part.kept).any():
            self.layout.notes.append("Density is from each sample's temperature and salinity.")
        other = given or (float(np.median(density[known])) if known.any() else DENSITY)
        if (~known & part.kept).any():
            why = "as given" if given else "the others' median" if known.any() else "by assumption"
            self.layout.notes.append(
                f"Where {part.source} has no temperature and salinity, the density is "
                f"{other:.5g} kg/m3, {why}."
            )
        part.value *= np.where(known, density, other)

    def oxygen_from_saturation(self, places: Places) -> list[Measured]:
        """For the stations that have no concentration of oxygen."""
        if self.layout.options.columns.get("O2", "O2").lower() in ("", "none"):
            return []
        measured: set[str] = set()
        for part in self.of("O2"):
            filled = np.ones(len(part.rows), bool)
            for rows, reason, _ in part.dropped:
                filled[rows] = reason != Reason.MISSING
            measured.update(places["station"][part.rows[filled]])
        found = []
        for part in self.of("O2_saturation"):
            wanted = part.kept & ~part.undetected
            wanted &= np.array([name not in measured for name in places["station"][part.rows]])
            if not wanted.any():
                continue
            salinity = np.maximum(self.beside(part, "salinity"), 0)
            per_kg = gsw.O2sol_SP_pt(salinity, self.beside(part, "temperature"))  # umol/kg
            value = part.value / 100 * per_kg * self._density(part) / 1000
            if (lacking := wanted & np.isnan(value)).any():
                self.layout.notes.append(
                    f"{part.source} gives no concentration of oxygen where the temperature or the "
                    f"salinity is lacking: {lacking.sum():,} of {wanted.sum():,}."
                )
            if (own := wanted & ~lacking).any():
                self.layout.notes.append(
                    f"Oxygen is from {part.source}, with each sample's temperature and salinity "
                    "and the solubility of Garcia and Gordon at 1 atm."
                )
                found.append(
                    replace(
                        part,
                        about=Heading("O2", level=part.about.level, rank=part.about.rank),
                        rows=part.rows[own],
                        text=part.text[own],
                        value=value[own],
                        undetected=part.undetected[own],
                        kept=part.kept[own],
                        dropped=[],
                    )
                )
        return found

    def drop_repeats(self) -> None:
        """Of nitrate as N and as NO3, or of a bottle's oxygen and the sensor's, keep the first."""
        for variable in {part.about.meaning for part in self.parts} - {""}:
            if len(parts := self.of(variable)) > 1:
                best = np.full(self.count, np.inf)
                for part in parts:
                    numbers = self.numbers(part)
                    part.drop(best[numbers] < part.about.rank, Reason.REPEATED)
                    best[numbers[part.kept]] = part.about.rank
