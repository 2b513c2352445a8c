"""The 39 tracers of the water and of each sediment layer, and what lives on the bed."""

from typing import Any, NamedTuple

import numpy as np

from ..declaration.fields import Ambient, State
from ..lanes import Counts, Field, Part, Record, Slot, kernel
from .constants import RED_C, RED_P, USUAL_CHL

PHY_S, PHY_L, MPB, TRICHO, ALGAE = range(5)
SEAGRASSES = 3


class Alga(Record):
    N = Field()  # structure
    NR = Field()  # reserves
    PR = Field()
    CR = Field()
    Chl = Field()


class Pools(Record):
    """mg m-3. In sediment, particles are per whole volume, and solutes per volume of pore water."""

    PhyS = Part(Alga)
    PhyL = Part(Alga)
    MPB = Part(Alga)
    Tricho = Part(Alga)
    ZooS_N = Field()
    ZooL_N = Field()
    DetPL_N = Field()
    DetBL_N = Field()
    DetR_C = Field()
    DetR_N = Field()
    DetR_P = Field()
    PIP = Field()
    PIPI = Field()
    NH4 = Field()
    NO3 = Field()
    PO4 = Field()
    DIC = Field()
    alk = Field()
    DOR_C = Field()
    DOR_N = Field()
    DOR_P = Field()
    Oxygen = Field()
    COD = Field()


@kernel
def of_alga(record: Any, n: int) -> Any:
    """The part of any record that has one for each alga."""
    if n < MPB:
        return record.PhyS if n == PHY_S else record.PhyL
    return record.MPB if n == MPB else record.Tricho


class Tracer(NamedTuple):
    name: str
    unit: str
    meaning: str
    in_water: float  # at the start
    in_sediment: float = 0.0


C, N, P, O2, CHL = (f"mg-{of}/m3" for of in ("C", "N", "P", "O2", "Chla"))
HALF_FULL = (1.0, 0.5, RED_P / 2, RED_C / 2, USUAL_CHL)
"""An alga with its reserves half full, per structural nitrogen."""
_OF_AN_ALGA = (
    ("N", N, "Structural nitrogen"),
    ("NR", N, "Nitrogen reserves"),
    ("PR", P, "Phosphorus reserves"),
    ("CR", C, "Carbon reserves"),
    ("Chl", CHL, "Chlorophyll"),
)


def _alga(name: str, noun: str, in_water: float, in_sediment: float = 0.0) -> list[Tracer]:
    return [
        Tracer(f"{name}_{part}", unit, f"{what} of {noun}", share * in_water, share * in_sediment)
        for (part, unit, what), share in zip(_OF_AN_ALGA, HALF_FULL, strict=True)
    ]


TRACERS = (
    *_alga("PhyS", "small phytoplankton", 3.5),
    *_alga("PhyL", "large phytoplankton", 3.5),
    *_alga("MPB", "microphytobenthos", 0.1, 839),
    *_alga("Tricho", "Trichodesmium", 0.1),
    Tracer("ZooS_N", N, "Small zooplankton", 2),
    Tracer("ZooL_N", N, "Large zooplankton", 2),
    Tracer("DetPL_N", N, "Labile detritus of plankton", 10, 500),
    Tracer("DetBL_N", N, "Labile detritus of plants", 0, 500),
    Tracer("DetR_C", C, "Refractory detrital carbon", 56.8, 8000),
    Tracer("DetR_N", N, "Refractory detrital nitrogen", 10, 500),
    Tracer("DetR_P", P, "Refractory detrital phosphorus", 1.38, 1100),
    Tracer("PIP", P, "Adsorbed phosphorus", 0.1, 100),
    Tracer("PIPI", P, "Immobilised phosphorus", 0),
    Tracer("NH4", N, "Ammonium", 14, 200),
    Tracer("NO3", N, "Nitrate", 70, 500),
    Tracer("PO4", P, "Phosphate", 15, 100),
    Tracer("DIC", C, "Dissolved inorganic carbon", 24758.61, 24758.61),
    Tracer("alk", "mmol/m3", "Alkalinity", 2398.2, 2398.2),
    Tracer("DOR_C", C, "Dissolved organic carbon", 800, 500),
    Tracer("DOR_N", N, "Dissolved organic nitrogen", 70, 500),
    Tracer("DOR_P", P, "Dissolved organic phosphorus", 5, 500),
    Tracer("Oxygen", O2, "Dissolved oxygen", 7000, 6505),
    Tracer("COD", O2, "Chemical oxygen demand", 0),
)
"""In the order of the slots of `Pools`."""
NAMES = [tracer.name for tracer in TRACERS]
POOLS, PER_ALGA = Pools.fixed_size, Alga.fixed_size
_USUAL_ALGAE = np.array([TRACERS[n * PER_ALGA].in_water for n in range(ALGAE)])
USUAL_SHARES = _USUAL_ALGAE / _USUAL_ALGAE.sum()
LABILE, REFRACTORY, MINERAL, SOLUTES, OXYGEN = map(
    NAMES.index, ("DetPL_N", "DetR_C", "PIP", "NH4", "Oxygen")
)
SMALL = np.array([{C: 5.0, P: 0.1, CHL: 0.1, O2: 100.0}.get(t.unit, 1.0) for t in TRACERS])
"""The amount of each below which errors are judged as absolute, not relative."""


def _state(tracer: Tracer) -> State:
    element = {"NH4": "N", "NO3": "N", "PO4": "P"}.get(tracer.name)
    state = State(tracer.unit, tracer.meaning, tracer.in_water, nutrient=element)
    state.attribute = tracer.name
    return state


_STATES = [Slot(_state(tracer), n) for n, tracer in enumerate(TRACERS)]


class WaterPools(Pools):
    """The pools that users see as state variables, each with its own name and initial value."""

    @classmethod
    def slots(cls, counts: Counts) -> list[Slot]:
        return _STATES


class Seagrass(Record):
    leaves = Field()
    roots = Field()


class Benthos(Record):
    """Plants and the coral host in g N m-2, and the symbionts in mg m-2."""

    MA = Field()
    SG = Part(Seagrass)
    SGH = Part(Seagrass)
    SGD = Part(Seagrass)
    host = Field()
    symbiont = Part(Alga)
    Xp = Field()
    Xh = Field()
    Qox = Field()
    Qred = Field()
    Qin = Field()
    ROS = Field()
    calcified = Field()  # mmol m-2 since the start; the only one that can be negative

    @classmethod
    def slots(cls, counts: Counts) -> list[Slot]:
        return _ON_THE_BED


@kernel
def of_seagrass(record: Any, n: int) -> Any:
    if n == 0:
        return record.SG
    return record.SGH if n == 1 else record.SGD


_PLANT, _CENTRES = "g-N/m2", "mmol/m2"
BENTHOS = (
    ("MA_N", _PLANT, "Macroalgae"),
    *(
        (f"{name}{part}_N", _PLANT, f"{what} of {noun}")
        for name, noun in (("SG", "Zostera"), ("SGH", "Halophila"), ("SGD", "deep Halophila"))
        for part, what in (("", "Leaves"), ("ROOT", "Roots"))
    ),
    ("CH_N", _PLANT, "Coral host"),
    *((t.name, t.unit.replace("m3", "m2"), t.meaning) for t in _alga("CS", "coral symbionts", 0)),
    ("CS_Xp", "mg/m2", "Xanthophyll that harvests light"),
    ("CS_Xh", "mg/m2", "Xanthophyll that sheds heat"),
    ("CS_Qox", _CENTRES, "Oxidised reaction centres"),
    ("CS_Qred", _CENTRES, "Reduced reaction centres"),
    ("CS_Qi", _CENTRES, "Inhibited reaction centres"),
    ("CS_RO", "mg-O2/m2", "Reactive oxygen"),
    ("calcified", "mmol-C/m2", "Net calcification since the start"),
)
"""Name, unit and meaning, in the order of the slots of `Benthos`."""
BENTHIC_POOLS = Benthos.fixed_size - 1
BENTHIC_SMALL = np.array([{_PLANT: 1e-3, _CENTRES: 1e-7}.get(row[1], 0.01) for row in BENTHOS])
_ON_THE_BED = [
    Slot(Ambient(unit, meaning, name=name), n) for n, (name, unit, meaning) in enumerate(BENTHOS)
]
