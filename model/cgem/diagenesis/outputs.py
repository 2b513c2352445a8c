"""The sediment's outputs, and how each is worked out."""

from collections.abc import Callable
from typing import Any

from ...bed_declaration import BedOutput
from ...lanes import Lanes, at_least
from ...sediment.cores import Cores, total_of
from ...sediment.parameters import PREFIX
from ...sediment.species import MILLIMOLAR, MMOL_PER_M2, NAMES, SOLIDS
from ..variables import Column
from .coupling import CoupledSite, oxygen_to_oxidise

Sediment = Cores[CoupledSite]
Recipe = Callable[[Sediment, Column], Lanes]

_FLUX, _AMOUNT = "mmol/m2/d", "mmol/m2"
_SPECIES = {
    "O2": "Oxygen",
    "NO3": "Nitrate",
    "NH4": "Ammonium",
    "Mn": "Manganese",
    "Fe": "Iron",
    "SO4": "Sulfate",
    "H2S": "Sulfide",
    "DOC": "Dissolved organic carbon",
    "DIC": "Inorganic carbon",
    "ALK": "Alkalinity",
    "G1": "Labile carbon",
    "G2": "Refractory carbon",
    "MnO2": "Manganese oxide",
    "FeOH3": "Iron hydroxide",
    "FeS": "Iron sulfide",
}
_DRAWN_FLUXES = ("O2", "NO3", "NH4", "DIC", "ALK")
_DRAWN_PROFILES = ("O2", "NO3", "NH4", "Fe", "H2S", "DIC", "G1", "G2", "FeS")

RECIPES: dict[BedOutput, Recipe] = {}


def _add(name: str, unit: str, meaning: str, recipe: Recipe, **more: Any) -> None:
    RECIPES[BedOutput(PREFIX + name, unit, meaning, **more)] = recipe


def _add_flux(name: str, meaning: str, amount: Callable[[CoupledSite], Lanes], title: str) -> None:
    _add(name, _FLUX, meaning, lambda s, _: s.rate_of(amount(s.site)), drawn_as=title)


def _add_species(name: str, title: str) -> None:
    slot = NAMES.index(name)
    if slot not in SOLIDS:
        drawn = f"{title} into the sediment" * (name in _DRAWN_FLUXES)
        _add_flux(f"{name}_flux", f"{title} into the sediment", lambda s: s.taken[slot], drawn)
    _add(
        name,
        "mmol/m3",
        f"{title} in the sediment's {'solids' if slot in SOLIDS else 'pore water'}",
        lambda s, _: s.state[slot] / MILLIMOLAR,
        is_profile=True,
        drawn_as=title * (name in _DRAWN_PROFILES),
    )


def _add_element(symbol: str, noun: str) -> None:
    n = "CNP".index(symbol)

    def held(s: Sediment, column: Column) -> Lanes:
        waiting = getattr(s.site, f"waiting_{symbol}", 0.0)
        return MMOL_PER_M2 * s.stock(symbol) + column.labile[n] + column.refractory[n] + waiting

    _add_flux(
        f"{symbol}_deposition",
        f"Organic {noun} settling on the sediment",
        lambda site: site.taken.G1[n] + site.taken.G2[n],
        "Deposition of carbon" * (symbol == "C"),
    )
    _add(f"{symbol}_stock", _AMOUNT, f"All {noun} in the sediment, or on its way in or out", held)
    _add(
        f"{symbol}_buried",
        _AMOUNT,
        f"All {noun} buried since the start",
        lambda s, _: MMOL_PER_M2 * total_of(symbol, s.site.buried),
    )


def _oxygen_debt(s: Sediment, column: Column) -> Lanes:
    waiting = (s.site.waiting_Fe, s.site.waiting_Mn, s.site.waiting_H2S)
    return oxygen_to_oxidise(*(at_least(amount, 0.0) for amount in waiting))


_add_flux(
    "O2_demand",
    "Oxygen into the sediment, and used by the Fe, Mn and sulfide that leave it",
    lambda site: site.taken.O2 + site.reoxidation,
    "Oxygen demand, with reoxidation",
)
_add(
    "O2_debt",
    _AMOUNT,
    "Oxygen that Fe, Mn and sulfide from the sediment await",
    _oxygen_debt,
    drawn_as="Demand that is waiting for oxygen",
)
for _name, _title in _SPECIES.items():
    _add_species(_name, _title)
_PHOSPHATE = "Phosphate into the sediment"
_add_flux("PO4_flux", _PHOSPHATE, lambda site: -site.phosphate, _PHOSPHATE)
for _symbol, _noun in {"C": "carbon", "N": "nitrogen", "P": "phosphorus"}.items():
    _add_element(_symbol, _noun)
_add(
    "N2",
    _AMOUNT,
    "Nitrogen denitrified in the sediment since the start",
    lambda s, _: MMOL_PER_M2 * s.site.nitrogen_gas,
    drawn_as="Denitrified since the start",
)
