"""WQEM's state and diagnostics. Default initial values are those of EPA's example, but for the
internal pools, which hold the default ratios."""

from ..declaration.bottom_budget import BottomTotals
from ..declaration.fields import Diagnostic, State
from ..declaration.host import HostColumn, LivingCell
from ..lanes import Field, Part, Record, forced
from ..processes.seawater.oxygen import Aeration
from .switches import DROOP

C, N, P, SI, O2 = (f"kg-{element}/m3" for element in ("C", "N", "P", "Si", "O2"))


def _total(unit: str, meaning: str) -> Diagnostic:
    return Diagnostic(unit, f"{meaning} since the start")


def _factor(limit: str, group: str) -> Diagnostic:
    return Diagnostic("1", f"Factor of {limit} on the growth of {group}")


class TemperatureFactors(Record):
    """How temperature speeds each process; see `temperature`."""

    grazing = forced(Field())
    mineralisation = forced(Field())
    hydrolysis = forced(Field())
    dissolution = forced(Field())
    nitrification = forced(Field())


class Water(LivingCell):
    fT = Part(TemperatureFactors)
    PAR = Diagnostic("umol/m2/s", "Photosynthetically active light")

    DOC = State(C, "Dissolved organic carbon", 2.5e-3)
    DIA = State(C, "Diatoms", 8e-5)
    GRE = State(C, "Greens: all other algae", 8e-5)
    ZOO = State(C, "Zooplankton", 1.6e-5)
    LOC = State(C, "Labile particulate carbon", 2e-2)
    ROC = State(C, "Refractory particulate carbon", 2e-4)
    SRP = State(P, "Phosphate", 3e-6, nutrient="P")
    DOP = State(P, "Dissolved organic phosphorus", 4e-6)
    LOP = State(P, "Labile particulate phosphorus", 7e-6)
    ROP = State(P, "Refractory particulate phosphorus", 6e-6)
    NH4 = State(N, "Ammonium", 2.5e-5, nutrient="N")
    NO3 = State(N, "Nitrate", 3e-4, nutrient="N")
    DON = State(N, "Dissolved organic nitrogen", 5.5e-5)
    LON = State(N, "Labile particulate nitrogen", 1.1e-4)
    RON = State(N, "Refractory particulate nitrogen", 1.1e-4)
    SA = State(SI, "Dissolved silica", 9e-4)
    SU = State(SI, "Particulate silica", 1e-4)
    DO2 = State(O2, "Dissolved oxygen", 8e-3)
    TR = State("kg/m3", "Passive tracer", 1)
    DIAN = State(N, "Nitrogen in diatoms", 2e-5, acts=DROOP)
    DIAP = State(P, "Phosphorus in diatoms", 8e-7, acts=DROOP)
    GREN = State(N, "Nitrogen in greens", 2e-5, acts=DROOP)
    GREP = State(P, "Phosphorus in greens", 8e-7, acts=DROOP)

    SUM_DENITR = _total(N, "Nitrate denitrified in the water")
    SUM_DENITR_C = _total(C, "DOC used in denitrification")
    SUM_DOCPRD = _total(C, "DOC from grazing")
    SUM_DOCMET = _total(C, "DOC from the metabolism of algae")
    SUM_DOCZOO = _total(C, "DOC from dead zooplankton")
    PD = _total("kg-C", "Gross production of diatoms in the cell")
    PG = _total("kg-C", "Gross production of greens in the cell")
    NITDO2 = _total("kg-O2", "Oxygen used by nitrification in the cell")
    DOMETD = _total("kg-O2", "Oxygen used by diatoms in the cell")
    DOMETG = _total("kg-O2", "Oxygen used by greens in the cell")
    DOPREDD = _total("kg-O2", "Oxygen used by grazing on diatoms in the cell")
    DOPREDG = _total("kg-O2", "Oxygen used by grazing on greens in the cell")
    DOZOO = _total("kg-O2", "Oxygen used by dead zooplankton in the cell")
    DOMNLDOC = _total("kg-O2", "Oxygen used by mineralisation of DOC in the cell")
    PFD = _factor("phosphorus", "diatoms")
    SFD = _factor("silica", "diatoms")
    NFD = _factor("nitrogen", "diatoms")
    IFD = _factor("light", "diatoms")
    TFD = _factor("temperature", "diatoms")
    PFG = _factor("phosphorus", "greens")
    NFG = _factor("nitrogen", "greens")
    IFG = _factor("light", "greens")
    TFG = _factor("temperature", "greens")

    # W5; see `start.misplace_silica`.
    lacks_silica = Field()
    reports_bottom_silica = Field()


class Column(HostColumn):
    aeration = Part(Aeration)
    carried_carbon = Field()  # kg m-2 s-1 that the bed could not use in the last step
    keeps_settled = Field()  # 1 if `misplaced_settling` removes settled matter instead
    nitrogen_gained = Field()  # mmol m-2 from the bed, less what was denitrified
    phosphorus_gained = Field()
    silicon_gained = Field()
    bottom = Part(BottomTotals)


SIDE_BRANCHES = (
    (
        *("SUM_DENITR", "SUM_DENITR_C", "SUM_DOCPRD", "SUM_DOCMET", "SUM_DOCZOO", "PD", "PG"),
        *("NITDO2", "DOMETD", "DOMETG", "DOPREDD", "DOPREDG", "DOZOO", "DOMNLDOC"),
    ),
    ("SFD", *(f"{limit}F{group}" for group in "DG" for limit in "PNIT")),
    ("production", "respiration"),
)
RUNNING_TOTALS, GROWTH_FACTORS, METABOLISM = range(3)
