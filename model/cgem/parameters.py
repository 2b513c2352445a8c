"""CGEM's parameters. Names, units and defaults are those of EPA's input file."""

from ..declaration.conditions import TRANSPORT, Condition, Situation, corrected, when
from ..declaration.epa_fields import unused
from ..declaration.fields import FINITE, FRACTION, POSITIVE, Bounds, Parameter, SinkingSpeed
from ..declaration.host import OFF, ON, SINKING
from ..defects import Defect
from ..lanes import Axis, Field, Group, Mask, Part, Record
from ..sediment.parameters import DIAGENESIS, SedimentParameters
from . import switches
from .switches import APPARENT, CAPPED, CLOERN, FLYNN, INHERENT, OPTIMUM, POLYNOMIAL, REGRESSION

ALGAE, GRAZERS = Axis(0, "phytoplankton type"), Axis(1, "zooplankton type")
CONCENTRATION = "mmol/m3"
_TEMPERATURES = Bounds(-10, 70)


def _starts_with(pool: str) -> Condition:
    def holds(run: Situation) -> Mask:
        found = getattr(run.water, pool)
        return getattr(found, "carbon", found) > 0

    return Condition(f"{pool} is not empty", holds)


_SETTLES = TRANSPORT & SINKING
_DEPOSITS = (TRANSPORT | POLYNOMIAL | DIAGENESIS) & SINKING
_OWN_DECAY = when("instant_remineralisation", OFF) | Condition(
    "there are several layers", lambda run: run.layers > 1
)
_R1, _R2, _BC1, _BC2 = map(_starts_with, ("OM1_R", "OM2_R", "OM1_BC", "OM2_BC"))
_A1, _A2, _Z1, _Z2 = map(_starts_with, ("OM1_A", "OM2_A", "OM1_Z", "OM2_Z"))


def _sinking(pool: str, default: float, acts: Condition) -> Parameter:
    plausible = (2, 20) if default else (0, 0.5)
    return SinkingSpeed(
        "m/d", f"Sinking speed of {pool}", default, bounds=FINITE, acts=acts, plausible=plausible
    )


def _ratio(ratio: str, pool: str, default: float, acts: Condition) -> Parameter:
    return Parameter("mol/mol", f"{ratio} of {pool}", default, bounds=POSITIVE, acts=acts)


class AlgaScratch(Record):
    """Intermediate results for one type, within the reactions of one cell.

    They lie among the parameters because compiled code can keep those in registers.
    """

    Qn = Field()  # the quotas as they limit growth; see `cache_quota_terms`
    Qp = Field()
    per_Qn = Field()
    per_Qp = Field()
    fSi = Field()
    grazed = Field()  # cells m-3 d-1
    vN = Field()  # uptake, mmol cell-1 d-1
    vP = Field()
    vSi = Field()


class AlgaTraits(Record):
    Tref = Parameter(
        "degC",
        "Reference temperature of growth",
        17,
        bounds=_TEMPERATURES,
        plausible=(15, 29),
        acts=switches.OWN_TREF,
    )
    KTg1 = Parameter(
        "1/degC2", "Fall in growth below the reference temperature", 0.0035, acts=OPTIMUM
    )
    KTg2 = Parameter(
        "1/degC2", "Fall in growth above the reference temperature", 0.001, acts=OPTIMUM
    )
    Ea = Parameter("eV", "Activation energy of growth", 0.61, acts=switches.ARRHENIUS)
    umax = Parameter("1/d", "Maximum growth rate", 1.12, plausible=(0.6, 2))
    CChla = Parameter(
        "g/g", "Fixed ratio of carbon to chlorophyll", 181.477, bounds=POSITIVE, plausible=(40, 200)
    )
    alpha = Parameter(
        "cm2 s/quanta/d",
        "Initial slope of growth against light",
        3.96e-16,
        plausible=(1e-16, 6e-16),
        acts=switches.OWN_ALPHA,
    )
    beta = Parameter("cm2 s/quanta/d", "Photoinhibition", 1.1e-18, acts=switches.INHIBITED)
    respg = Parameter(
        "1", "Respiration of algae per unit growth, at 0.25/d or more", 0.1, plausible=(0.05, 0.3)
    )
    respb = Parameter("1/d", "Basal respiration of algae", 0.02)
    QminN = Parameter("mmol/cell", "Minimum nitrogen quota", 1.53e-10, bounds=POSITIVE)
    QminP = Parameter("mmol/cell", "Minimum phosphorus quota", 1.07e-11, bounds=POSITIVE)
    QmaxN = Parameter("mmol/cell", "Maximum nitrogen quota", 6.85e-9, bounds=POSITIVE, acts=CAPPED)
    QmaxP = Parameter(
        "mmol/cell", "Maximum phosphorus quota", 4.28e-10, bounds=POSITIVE, acts=CAPPED | REGRESSION
    )
    Kn = Parameter(CONCENTRATION, "Half-saturation of nitrogen uptake", 1.13)
    Kp = Parameter(CONCENTRATION, "Half-saturation of phosphorus uptake", 0.51)
    Ksi = Parameter(CONCENTRATION, "Half-saturation for silica; 0 if none is needed", 1.13)
    KQn = Parameter("1", "Curvature of Flynn's nitrogen factor", 5, acts=FLYNN)
    KQp = Parameter("1", "Curvature of Flynn's phosphorus factor", 0.2, acts=FLYNN)
    nfQs = Parameter("1", "Exponent of Geider's uptake", 1, acts=switches.GEIDER)
    vmaxN = Parameter("mmol/cell/d", "Maximum nitrogen uptake", 1.33e-9, plausible=(6e-10, 3e-9))
    vmaxP = Parameter(
        "mmol/cell/d", "Maximum phosphorus uptake", 4.07e-10, plausible=(2e-10, 8e-10)
    )
    vmaxSi = Parameter("mmol/cell/d", "Maximum silica uptake", 1.33e-9)
    aN = Parameter("1", "How much the scarcest nutrient slows uptake of the others", 1)
    volcell = Parameter("um3", "Cell volume", 513, bounds=POSITIVE)
    Qc = Parameter("mmol/cell", "Carbon per cell", 4.54e-8, bounds=POSITIVE, plausible=(2e-8, 9e-8))
    Athresh = Parameter("cells/m3", "Density below which cells are not grazed", 7e7)
    sink_A = SinkingSpeed(
        "m/d", "Sinking speed of algae", 0.29, bounds=FINITE, plausible=(0.1, 1), acts=_SETTLES
    )
    mA = Parameter("1/d", "Mortality of algae", 0.11, plausible=(0.03, 0.2))
    A_wt = Parameter(
        "1",
        "Share of the initial chlorophyll",
        1,
        acts=REGRESSION & Condition("there are several types", lambda run: len(run.p.algae) > 1),
    )

    # Constant through a run; see `prepare`.
    chl_to_carbon = Field()
    light_slope = Field()  # alpha / umax
    inhibition_slope = Field()  # beta / umax
    refuge = Field()  # cells m-3 that are never grazed
    overfull_sign = Field()  # (-1) ** nfQs, or 0 where that is not a real number

    scratch = Part(AlgaScratch)


class Diet(Record):
    ediblevector = Parameter(
        "1", "Edibility, as [zooplankton type, phytoplankton type]", 0.5, plausible=(0.25, 1)
    )


class GrazerTraits(Record):
    Tref = unused("Zooplankton entry of Tref", (22, 26))
    KTg1 = unused("Zooplankton entry of KTg1", 0.0035)
    KTg2 = unused("Zooplankton entry of KTg2", 0.001)
    Ea = unused("Zooplankton entry of Ea", 0.61)
    diet = Group(Diet, ALGAE)
    Zeffic = Parameter("1", "Share of swallowed food that is assimilated", 0.4, bounds=FRACTION)
    Zslop = Parameter(
        "1", "Share of grazed food lost by sloppy feeding", (0.25, 0), bounds=FRACTION
    )
    Zvolcell = unused("Volume of an individual", (2.98e7, 6.74e5))
    ZQc = Parameter("mmol/individual", "Carbon in a grazer", (3.13e-4, 7.08e-7), bounds=POSITIVE)
    ZQn = Parameter(
        "mmol/individual",
        "Nitrogen in a grazer",
        (6.95e-5, 1.57e-7),
        bounds=POSITIVE,
        plausible=(4e-5, 1e-4),
    )
    ZQp = Parameter(
        "mmol/individual", "Phosphorus in a grazer", (3.77e-6, 8.53e-9), bounds=POSITIVE
    )
    ZKa = Parameter("um3/m3", "Half-saturation of grazing", 1.12e12, plausible=(5e11, 2.5e12))
    Zrespg = Parameter("1", "Respiration of grazers per unit growth", (0.2, 0.3))
    Zrespb = Parameter("1/d", "Basal respiration of grazers", (0.1, 0.416))
    Zumax = Parameter(
        "um3/individual/d", "Maximum grazing rate", (9.45e8, 2.98e7), plausible=(5e8, 2e9)
    )
    Zm = Parameter(
        "m3/individual/d", "Quadratic mortality of grazers", 7.2e-4, plausible=(2e-4, 3e-3)
    )

    growth_per_C = Field()  # individuals per mmol caught
    growth_per_N = Field()
    growth_per_P = Field()
    swallowed_share = Field()  # of what is caught
    unassimilated_share = Field()


class Parameters(switches.Switches):
    Kw = Parameter("1/m", "Attenuation by water", 0.146, acts=APPARENT)
    Kcdom = Parameter("1/m/ppb", "Attenuation by CDOM", 0.001, acts=APPARENT)
    Kspm = Parameter("m2/g", "Attenuation by particles", 0.029, acts=APPARENT)
    Kchla = Parameter("m2/mg", "Attenuation by chlorophyll", 0.024, acts=APPARENT)
    astar490 = Parameter(
        "m2/mg", "Absorption by chlorophyll", 0.0375, plausible=(0.02, 0.06), acts=INHERENT
    )
    aw490 = Parameter("1/m", "Absorption by sea water", 0.015, acts=INHERENT)
    astarOMA = Parameter("m2/g", "Absorption by particles from algae", 0.01, acts=INHERENT)
    astarOMZ = Parameter("m2/g", "Absorption by particles from grazers", 0.01, acts=INHERENT)
    astarOMR = Parameter("m2/g", "Absorption by particles from rivers", 0.01, acts=INHERENT & _R1)
    astarOMBC = Parameter("m2/g", "Absorption by background particles", 0.01, acts=INHERENT & _BC1)
    PARfac = Parameter("1", "Factor on light entering the water", 1, plausible=(0.7, 1.1))
    CF_SPM = Parameter(
        "g/g",
        "Carbon share of river particles",
        0.018,
        bounds=POSITIVE,
        acts=_R1 & (corrected(Defect.C6) | CLOERN),
    )
    KGcdom = Parameter("1/d", "Decay of CDOM", 0.01)
    sink_CDOM = _sinking("CDOM", 0, _SETTLES)

    algae = Group(AlgaTraits, ALGAE)
    grazers = Group(GrazerTraits, GRAZERS)

    KG1 = Parameter(
        "1/yr",
        "Decay of particles from plankton",
        30,
        plausible=(10, 90),
        acts=_OWN_DECAY | DIAGENESIS,
    )
    KG2 = Parameter(
        "1/yr",
        "Decay of dissolved matter from plankton",
        30,
        plausible=(10, 90),
        acts=_OWN_DECAY | DIAGENESIS,
    )
    KG1_R = Parameter("1/yr", "Decay of particles from rivers", 11, acts=_R1)
    KG2_R = Parameter("1/yr", "Decay of dissolved matter from rivers", 3.7, acts=_R2)
    KG1_BC = Parameter("1/yr", "Decay of background particles", 1, acts=_BC1)
    KG2_BC = Parameter("1/yr", "Decay of background dissolved matter", 1, acts=_BC2)
    KG_bot = Parameter(
        "1/yr",
        "Decay in the bottom layer; for KG1 and KG2, and idle once a step empties the pools (C12)",
        92000,
        acts=when("instant_remineralisation", ON),
    )
    KNH4 = Parameter(CONCENTRATION, "Half-saturation of nitrification", 1)
    nitmax = Parameter("mmol/m3/d", "Maximum nitrification", 0.52, plausible=(0.1, 1.5))
    KO2 = Parameter(CONCENTRATION, "Half-saturation of oxygen use", 10, plausible=(3, 30))
    KstarO2 = Parameter(CONCENTRATION, "Oxygen that halves denitrification", 10, plausible=(3, 30))
    KNO3 = Parameter(CONCENTRATION, "Half-saturation of denitrification", 5)
    pCO2 = Parameter("ppm", "CO2 in the air", 380, acts=switches.CO2_EXCHANGE)
    stoich_x1R = _ratio("C:P", "particles from rivers", 51, _R1)
    stoich_y1R = _ratio("N:P", "particles from rivers", 4.5, _R1)
    stoich_x2R = _ratio("C:P", "dissolved matter from rivers", 700, _R2)
    stoich_y2R = _ratio("N:P", "dissolved matter from rivers", 50, _R2)
    stoich_x1BC = _ratio("C:P", "background particles", 106, _BC1)
    stoich_y1BC = _ratio("N:P", "background particles", 16, _BC1)
    stoich_x2BC = _ratio("C:P", "background dissolved matter", 106, _BC2)
    stoich_y2BC = _ratio("N:P", "background dissolved matter", 16, _BC2)
    Stoich_x1_init = _ratio("Initial C:P", "particles from algae", 106, _A1)
    Stoich_y1_init = _ratio("Initial N:P", "particles from algae", 16, _A1)
    Stoich_x2_init = _ratio("Initial C:P", "dissolved matter from algae", 106, _A2)
    Stoich_y2_init = _ratio("Initial N:P", "dissolved matter from algae", 16, _A2)
    Stoich_x1Z_init = _ratio("Initial C:P", "particles from grazers", 106, _Z1)
    Stoich_y1Z_init = _ratio("Initial N:P", "particles from grazers", 16, _Z1)
    Stoich_x2Z_init = _ratio("Initial C:P", "dissolved matter from grazers", 106, _Z2)
    Stoich_y2Z_init = _ratio("Initial N:P", "dissolved matter from grazers", 16, _Z2)
    sink_OM1_A = _sinking("particles from algae", 10, _DEPOSITS)
    sink_OM2_A = _sinking("dissolved matter from algae", 0, _SETTLES)
    sink_OM1_Z = _sinking("particles from grazers", 10, _DEPOSITS)
    sink_OM2_Z = _sinking("dissolved matter from grazers", 0, _SETTLES)
    sink_OM1_R = _sinking("particles from rivers", 10, _DEPOSITS & _R1)
    sink_OM2_R = _sinking("dissolved matter from rivers", 0, _SETTLES & _R2)
    sink_OM1_BC = _sinking("background particles", 10, _DEPOSITS & _BC1)
    sink_OM2_BC = _sinking("background dissolved matter", 0, _SETTLES & _BC2)
    m_OM_init = Parameter(
        "1",
        "Factor on the regressions for background organic matter",
        0,
        plausible=(0, 1),
        acts=REGRESSION,
    )

    dT_sed = Parameter(
        "s",
        "Step of sediment diagenesis, rounded down to whole steps of the water",
        8640,
        bounds=FINITE,
        acts=DIAGENESIS,
    )
    sed = Part(SedimentParameters)

    Which_Outer_BC = unused("Kind of outer boundary", 0)
    wt_pl = unused("Weight of plankton at lateral boundaries", 0)
    wt_po = unused("Weight of plankton at the open boundary", 1)
    wt_l = unused("Weight at lateral boundaries", 0.5)
    wt_o = unused("Weight at the open boundary", 0.5)
    m_OM_BC = unused("Factor on background organic matter at lateral boundaries", 0)
    m_OM_sh = unused("Factor on background organic matter at the shelf boundary", 0)

    # Constant through a run; see `prepare`.
    river_particles = Field()  # g of particles per mmol of OM1_R
    fastest_decay = Field()  # y-1, the largest constant of any pool
    keeps_C16 = Field()  # 1 or 0
    has_R = Field()  # 0 if OM1_R and OM2_R are empty everywhere, as they then stay
    has_BC = Field()
    n_to_c_1R = Field()
    p_to_c_1R = Field()
    n_to_c_2R = Field()
    p_to_c_2R = Field()
    n_to_c_1BC = Field()
    p_to_c_1BC = Field()
    n_to_c_2BC = Field()
    p_to_c_2BC = Field()
