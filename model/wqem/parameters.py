"""WQEM's parameters. Names, units and defaults are those of EPA's input file."""

from ..declaration.conditions import ALWAYS, TRANSPORT, Condition, corrected, keeping, when
from ..declaration.epa_fields import unused
from ..declaration.fields import FINITE, FRACTION, POSITIVE, Bounds, Parameter, SinkingSpeed
from ..declaration.host import HAS_RIVERS, SINKING
from ..defects import Defect
from ..lanes import Part
from . import switches
from .constants import Constants
from .fractions import Fractions
from .switches import APPARENT, DROOP, MONOD, REACHES_BED, REMINERALISING, Limitation, Switches

_Range = tuple[float, float] | None


def _is_positive(*names: str) -> Condition:
    return Condition(
        f"{' or '.join(names)} is above 0", lambda run: sum(getattr(run.p, n) for n in names) > 0
    )


_INHERENT = when("optics", switches.Optics.INHERENT)
_LINEAR = APPARENT & when("attenuation", switches.Attenuation.CHLOROPHYLL)
SETTLES = (TRANSPORT | REACHES_BED) & SINKING
_NITROGEN_LIMITS = MONOD & when("limitation", Limitation.PRODUCT, Limitation.MINIMUM)
_SINKS_APART = SETTLES & DROOP & keeping(Defect.W12)
_DENITRIFYING = _is_positive("KDENITR")
_SPEEDS_N = _is_positive("KDNALG", "KLNALG", "KRNALG")
_SPEEDS_P = _is_positive("KDPALG", "KLPALG", "KRPALG")


def _rate(meaning: str, default: float, plausible: _Range = None) -> Parameter:
    return Parameter("1/s", meaning, default, plausible=plausible)


def _algal_term(rate: str, default: float = 0) -> Parameter:
    plausible = None if default else (0, 1e-3)
    return Parameter("m3/kg/s", f"Rise in {rate} with algal carbon", default, plausible=plausible)


def _half(of: str, default: float, acts: Condition = ALWAYS, plausible: _Range = None) -> Parameter:
    meaning = f"Half-saturation of {of}"
    return Parameter("kg/m3", meaning, default, bounds=POSITIVE, acts=acts, plausible=plausible)


def _temperature(meaning: str, default: float, plausible: _Range = (15, 25)) -> Parameter:
    return Parameter("degC", meaning, default, bounds=Bounds(-10, 70), plausible=plausible)


def _warming(process: str, default: float) -> Parameter:
    meaning = f"Rise in {process} with temperature"
    return Parameter("1/degC", meaning, default, bounds=Bounds(0, 1), plausible=(0.04, 0.11))


def _fall(meaning: str, default: float) -> Parameter:
    return Parameter("1/degC2", f"Fall in {meaning}", default)


def _slope(group: str) -> Parameter:
    meaning = f"Initial slope of production against light, {group}"
    return Parameter("gC/gChl/h/(umol/m2/s)", meaning, 0.05, plausible=(0.014, 0.1))


def _saturated(group: str) -> Parameter:
    meaning = f"Light-saturated production of {group}; only its ratio to ALPHA matters"
    return Parameter("gC/gChl/h", meaning, 4.3, bounds=POSITIVE)


def _carbon_to_chlorophyll(group: str) -> Parameter:
    meaning = f"Ratio of carbon to chlorophyll in {group}"
    return Parameter("kg/kg", meaning, 40, bounds=POSITIVE, plausible=(25, 100))


def _quota(meaning: str, default: float) -> Parameter:
    return Parameter("kg/kgC", meaning, default, acts=DROOP)


def _uptake(meaning: str, default: float) -> Parameter:
    return Parameter("kg/kgC/s", f"Maximum uptake of {meaning}", default, acts=DROOP)


def _speed(pool: str, default: float, plausible: _Range, acts: Condition = SETTLES) -> Parameter:
    meaning = f"Sinking speed of {pool}"
    return SinkingSpeed("m/s", meaning, default, bounds=FINITE, acts=acts, plausible=plausible)


def _river_factor(nutrient: str) -> Parameter:
    return Parameter(
        "1", f"Factor on river loads of {nutrient}", 1, acts=corrected(Defect.T7) & HAS_RIVERS
    )


_CELLS, _DETRITUS = (1e-6, 1e-5), (1e-6, 1e-4)


class Parameters(Switches):
    # Light.
    PARfac = Parameter("1", "Factor on light entering the water", 1, plausible=(0.7, 1.1))
    KE = Parameter("1/m", "Attenuation by all but chlorophyll", 0.15, acts=_LINEAR)
    KECHL = Parameter("m2/kg", "Attenuation by chlorophyll", 1.7e4, acts=_LINEAR)
    astar490 = Parameter(
        "m2/mg", "Absorption by chlorophyll", 0.0375, plausible=(0.02, 0.06), acts=_INHERENT
    )
    aw490 = Parameter("1/m", "Absorption by sea water", 0.015, acts=_INHERENT)
    astarOMA = Parameter(
        "ppb", "Constant CDOM, which absorbs above 0.538", 0, plausible=(0, 20), acts=_INHERENT
    )
    astarOMZ = Parameter("m2/g", "Absorption by zooplankton", 0.01, acts=_INHERENT)
    astarOMR = Parameter(
        "m2/g", "Absorption by refractory particulate carbon", 0.01, acts=_INHERENT
    )
    astarOMBC = Parameter("m2/g", "Absorption by labile particulate carbon", 0.01, acts=_INHERENT)

    # Algae.
    PMD = _rate("Maximum growth rate of diatoms", 2.9e-5, (1.2e-5, 4e-5))
    PMG = _rate("Maximum growth rate of greens", 2.6e-5, (1.2e-5, 4e-5))
    ALPHA_DIA = _slope("diatoms")
    ALPHA_GRE = _slope("greens")
    PBMAX_DIA = _saturated("diatoms")
    PBMAX_GRE = _saturated("greens")
    CCHLD = _carbon_to_chlorophyll("diatoms")
    CCHLG = _carbon_to_chlorophyll("greens")
    TMD = _temperature("Best temperature for diatoms", 18, (16, 30))
    TMG = _temperature("Best temperature for greens", 18, (16, 30))
    KTGD1 = _fall("growth of diatoms below their best temperature", 0.025)
    KTGD2 = _fall("growth of diatoms above their best temperature", 0.006)
    KTGG1 = _fall("growth of greens below their best temperature", 0.025)
    KTGG2 = _fall("growth of greens above their best temperature", 0.006)
    BMRD = _rate("Metabolic loss of diatoms; at TRD", 8.6e-7, (3e-7, 2e-6))
    BMRG = _rate("Metabolic loss of greens; at TRG", 8.6e-7, (3e-7, 2e-6))
    TRD = _temperature("Reference temperature of the metabolic loss of diatoms", 20)
    TRG = _temperature("Reference temperature of the metabolic loss of greens", 20)
    KTBD = _warming("metabolic loss of diatoms", 0.074)
    KTBG = _warming("metabolic loss of greens", 0.074)
    ANCP = Parameter("kg/kgC", "Nitrogen in plankton", 0.25, plausible=(0.12, 0.28))
    APCP = Parameter("kg/kgC", "Phosphorus in plankton", 0.01, plausible=(0.008, 0.025))
    ASCD = Parameter("kg/kgC", "Silicon in diatoms", 2.3)
    AVFRACDON = Parameter("1", "Share of DON that algae can use", 0.05, bounds=FRACTION)
    AVFRAC = Parameter("1", "Share of DOP that algae can use", 0.05, bounds=FRACTION)
    KHND = _half("diatoms' growth in nitrogen", 2.5e-5, _NITROGEN_LIMITS, (5e-6, 5e-5))
    KHNG = _half("greens' growth in nitrogen", 2.5e-5, _NITROGEN_LIMITS, (5e-6, 5e-5))
    KHPD = _half("diatoms' growth in phosphorus", 5e-6, MONOD, (5e-7, 1.5e-5))
    KHPG = _half("greens' growth in phosphorus", 5e-6, MONOD, (5e-7, 1.5e-5))
    KHSD = _half("diatoms' growth in silica", 6e-6)

    # Droop kinetics.
    QMINND = _quota("Minimum nitrogen quota of diatoms", 0.088)
    QMINNG = _quota("Minimum nitrogen quota of greens", 0.088)
    QMINPD = _quota("Minimum phosphorus quota of diatoms", 0.0122)
    QMINPG = _quota("Minimum phosphorus quota of greens", 0.0122)
    QMAXND = _quota("Nitrogen quota at which diatoms stop uptake", 0.88)
    QMAXNG = _quota("Nitrogen quota at which greens stop uptake", 0.88)
    QMAXPD = _quota("Phosphorus quota at which diatoms stop uptake", 0.122)
    QMAXPG = _quota("Phosphorus quota at which greens stop uptake", 0.122)
    UPNMAXD = _uptake("nitrogen by diatoms", 9.17e-7)
    UPNMAXG = _uptake("nitrogen by greens", 9.17e-7)
    UPPMAXD = _uptake("phosphorus by diatoms", 1.27e-7)
    UPPMAXG = _uptake("phosphorus by greens", 1.27e-7)
    KHINTND = _half("diatoms' uptake of nitrogen", 2e-5, DROOP)
    KHINTNG = _half("greens' uptake of nitrogen", 2e-5, DROOP)
    KHINTPD = _half("diatoms' uptake of phosphorus", 2e-5, DROOP)
    KHINTPG = _half("greens' uptake of phosphorus", 2e-5, DROOP)
    ILMUL = Parameter("1", "Factor on uptake at night", 1, plausible=(0.2, 1), acts=DROOP)

    # Zooplankton.
    CGZ = _rate("Maximum grazing rate; at TZREF", 1.16e-5, (4e-6, 2.3e-5))
    KSZ = _half("grazing in algal carbon", 7.5e-5, plausible=(4e-5, 7.5e-4))
    TZREF = _temperature("Reference temperature of grazing", 20)
    ZTHET = Parameter(
        "1", "Factor on grazing per degree", 1.05, bounds=Bounds(0.3, 3), plausible=(1.02, 1.1)
    )
    GREFF = Parameter(
        "1", "Share of grazed carbon assimilated", 0.2, bounds=FRACTION, plausible=(0.15, 0.6)
    )
    ZDTH = Parameter("m3/kg/s", "Quadratic mortality of zooplankton", 0.15, plausible=(0.03, 0.4))
    FSAP = Parameter(
        "1", "Share of grazed silica that dissolves at once", 0, bounds=FRACTION, plausible=(0, 0.5)
    )

    fractions = Part(Fractions)

    # Decay.
    KDC = _rate("Mineralisation of DOC", 1.45e-7, (5e-8, 6e-7))
    KDN = _rate("Mineralisation of DON", 1.67e-7, (6e-8, 6e-7))
    KDP = _rate("Mineralisation of DOP", 5.79e-7)
    KLC = _rate("Hydrolysis of labile particulate carbon", 1e-7, (5e-8, 1e-6))
    KLN = _rate("Hydrolysis of labile particulate nitrogen", 3.47e-7)
    KLP = _rate("Hydrolysis of labile particulate phosphorus", 2.3e-7)
    KRC = _rate("Hydrolysis of refractory particulate carbon", 1e-7)
    KRN = _rate("Hydrolysis of refractory particulate nitrogen", 3.47e-8)
    KRP = _rate("Hydrolysis of refractory particulate phosphorus", 5.7e-8)
    KDCALG = _algal_term("the mineralisation of DOC", 4e-4)
    KDNALG = _algal_term("the mineralisation of DON")
    KDPALG = _algal_term("the mineralisation of DOP")
    KLCALG = _algal_term("the hydrolysis of labile carbon")
    KLNALG = _algal_term("the hydrolysis of labile nitrogen")
    KLPALG = _algal_term("the hydrolysis of labile phosphorus", 6e-3)
    KRCALG = _algal_term("the hydrolysis of refractory carbon")
    KRNALG = _algal_term("the hydrolysis of refractory nitrogen")
    KRPALG = _algal_term("the hydrolysis of refractory phosphorus")
    KHN = _half("the fall in nitrogen's algal terms with NH4 and NO3", 2.5e-5, _SPEEDS_N)
    KHP = _half("the fall in phosphorus's algal terms with phosphate", 5e-7, _SPEEDS_P)
    KHODOC = _half("mineralisation of DOC in oxygen", 5e-4)
    TRMNL = _temperature("Reference temperature of mineralisation", 20)
    KTMNL = _warming("mineralisation", 0.074)
    TRHDR = _temperature("Reference temperature of hydrolysis", 20)
    KTHDR = _warming("hydrolysis", 0.099)
    KSUA = _rate("Dissolution of particulate silica; at TRSUA", 2.5e-6)
    TRSUA = _temperature("Reference temperature of the dissolution of silica", 20)
    KTSUA = _warming("dissolution of particulate silica", 0.069)
    RCDO = Parameter("kg/kgC", "Oxygen per carbon", 2.67, bounds=POSITIVE, plausible=(2.67, 3.5))

    # Nitrification and denitrification.
    NTM = Parameter("kg/m3/s", "Maximum nitrification", 2.5e-11, plausible=(1e-11, 1e-10))
    KHNNT = Parameter(
        "kg/m3", "Half-saturation of nitrification in NH4; 0 or less for none", 1e-5, bounds=FINITE
    )
    KHDONT = _half("nitrification in oxygen", 1e-3)
    TMNT = _temperature("Best temperature for nitrification", 30, (25, 35))
    KTNT1 = _fall("nitrification below its best temperature", 0.004)
    KTNT2 = _fall("nitrification above its best temperature", 0.004)
    RNTO = Parameter("kg/kgN", "Oxygen used in nitrification", 4.33, plausible=(4.2, 4.57))
    KDENITR = _rate("Denitrification of DOC, in water with at most 2 mg/L of O2", 0, (0, 1e-6))
    KHDENITR = _half("denitrification in NO3", 1e-3, _DENITRIFYING)

    # The bed.
    KHODOC_SED = _half("oxidation of settled carbon in oxygen", 1e-3, REMINERALISING)
    KHDONT_SED = _half("nitrification in the bed in oxygen", 1e-3, REMINERALISING)
    DENIT_CN_RATIO = Parameter(
        "kg/kgN",
        "Carbon used in denitrification",
        1.07,
        bounds=POSITIVE,
        acts=REMINERALISING | (_DENITRIFYING & corrected(Defect.W15)),
    )
    VDIA = _speed("diatoms", 2e-6, _CELLS)
    VDIAN = _speed("the nitrogen in diatoms", 5.79e-6, _CELLS, _SINKS_APART)
    VDIAP = _speed("the phosphorus in diatoms", 5.79e-6, _CELLS, _SINKS_APART)
    VGRE = _speed("greens", 4e-6, _CELLS)
    VGREN = _speed("the nitrogen in greens", 5.79e-6, _CELLS, _SINKS_APART)
    VGREP = _speed("the phosphorus in greens", 5.79e-6, _CELLS, _SINKS_APART)
    VLOC = _speed("labile particulate carbon", 2e-6, _DETRITUS)
    VROC = _speed("refractory particulate carbon", 2e-6, _DETRITUS)
    VLON = _speed("labile particulate nitrogen", 2e-6, _DETRITUS)
    VRON = _speed("refractory particulate nitrogen", 2e-6, _DETRITUS)
    VLOP = _speed("labile particulate phosphorus", 2e-6, _DETRITUS)
    VROP = _speed("refractory particulate phosphorus", 2e-6, _DETRITUS)
    VSU = _speed("particulate silica", 8e-5, (1e-5, 1e-4))
    VTR = _speed("the tracer", 0, None)

    rcNO3 = _river_factor("nitrate")
    rcNH4 = _river_factor("ammonium")
    rcPO4 = _river_factor("phosphate")
    rcSi = unused("Factor on river loads of silica", 1)
    Which_Outer_BC = unused("Kind of outer boundary", 1)
    KCOD = unused("Oxidation of chemical oxygen demand", 1e-10)
    KHOCOD = unused("Half-saturation of that oxidation", 1e-3)
    KRDO = unused("Velocity of reaeration", 2.77e-5)

    fixed = Part(Constants)
