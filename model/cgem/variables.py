"""CGEM's state, memory and diagnostics. Default initial values are those of EPA's examples."""

from ..declaration.bottom_budget import BottomTotals
from ..declaration.common import CARBON, NITROGEN, OXYGEN, PHOSPHORUS, SILICON
from ..declaration.fields import POSITIVE, Carried, CarriedOutput, Diagnostic, State
from ..declaration.host import HostColumn, LivingCell
from ..lanes import Field, Group, Part, Record, forced
from ..processes.seawater.oxygen import Aeration
from ..sediment.species import Organic
from .parameters import ALGAE, GRAZERS

SIDE_BRANCHES = (("pH",), ("RN2", "RO2A", "RO2Z", "RO2R", "RO2BC"), ("Primary_Production",))
PH, RUNNING_TOTALS, REPORTED_PRODUCTION = range(3)


class Alga(Record):
    A = State("cells/m3", "Cell density", 6e7, bounds=POSITIVE)
    Qn = State("mmol-N/cell", "Nitrogen quota", 3.0649887e-9, bounds=POSITIVE)
    Qp = State("mmol-P/cell", "Phosphorus quota", 1.9438481e-10, bounds=POSITIVE)
    Qsi = CarriedOutput("mmol-Si/cell", "Silicon taken up since the start")

    uN = Diagnostic("d-1", "Growth rate that nitrogen allows")
    uP = Diagnostic("d-1", "Growth rate that phosphorus allows")
    uSi = Diagnostic("d-1", "Growth rate that silica allows")
    uE = Diagnostic("d-1", "Growth rate that light allows")
    uA = Diagnostic("d-1", "Growth rate")
    Chl_C = Diagnostic("mg-Chla/mg-C", "Chlorophyll per carbon")

    fT = forced(Field())  # within a step


class Grazer(Record):
    Z = State("organisms/m3", "Density", 1505)


class Pool(Record):
    """Organic matter whose composition changes."""

    carbon = State(CARBON, "{1}", name="{2}")
    n_to_c = Field()  # as last stored, see `organic.advance_pool`; it outlasts emptying
    p_to_c = Field()
    nitrogen = Carried()  # mmol m-3
    phosphorus = Carried()
    s_x = Diagnostic("C:P (mmol/mmol)", "C:P of {2}", name="s_x{0}")
    s_y = Diagnostic("N:P (mmol/mmol)", "N:P of {2}", name="s_y{0}")


def _daily(name: str, unit: str, meaning: str) -> Diagnostic:
    return Diagnostic(unit, meaning, name=name, daily=True)


class Water(LivingCell):
    algae = Group(Alga, ALGAE)
    grazers = Group(Grazer, GRAZERS)
    NO3 = State(NITROGEN, "Nitrate", 5, nutrient="N")
    NH4 = State(NITROGEN, "Ammonium", 1.090392, nutrient="N")
    PO4 = State(PHOSPHORUS, "Phosphate", 1.8085415, nutrient="P")
    DIC = State(CARBON, "Dissolved inorganic carbon", 2134)
    O2 = State(OXYGEN, "Dissolved oxygen", 172)
    OM1_A = Part(Pool, "1A", "Particulate matter from phytoplankton", "OM1_A")
    OM2_A = Part(Pool, "2A", "Dissolved matter from phytoplankton", "OM2_A")
    OM1_Z = Part(Pool, "1Z", "Particulate matter from zooplankton", "OM1_Z")
    OM2_Z = Part(Pool, "2Z", "Dissolved matter from zooplankton", "OM2_Z")
    OM1_R = State(CARBON, "Particulate matter from rivers", sourceless=True)
    OM2_R = State(CARBON, "Dissolved matter from rivers", sourceless=True)
    CDOM = State("ppb", "Coloured dissolved organic matter", 20.237488)
    Si = State(SILICON, "Silica", 71.4)
    OM1_BC = State(CARBON, "Particulate matter from the start and the boundaries", sourceless=True)
    OM2_BC = State(CARBON, "Dissolved matter from the start and the boundaries", sourceless=True)
    ALK = State("mmol/m3", "Alkalinity", 2523.1409)
    Tr = State("1", "Passive tracer", 1)
    opal = CarriedOutput(SILICON, "Silica of dead and grazed cells")

    irradiance = Diagnostic("photons/cm2/s", "Photosynthetically active light", sampled=True)
    irradiance_fraction = Diagnostic("%", "Light as a share of that at the surface")
    Chla_mg_tot = Diagnostic("mg-Chla/m3", "Chlorophyll", sampled=True)
    pH = Diagnostic("1", "pH on the total scale")
    reported_sample = Field()
    Primary_Production = Diagnostic(
        "mmol-C/m3/d", "Gross production, mean since the last record", sample_sum=reported_sample
    )
    RN2 = Diagnostic(NITROGEN, "Nitrogen denitrified since the start")
    RO2A = Diagnostic(OXYGEN, "Change in oxygen from decay of OM1_A and OM2_A since the start")
    RO2Z = Diagnostic(OXYGEN, "Change in oxygen from decay of OM1_Z and OM2_Z since the start")
    RO2R = Diagnostic(OXYGEN, "Change in oxygen from decay of OM1_R and OM2_R since the start")
    RO2BC = Diagnostic(OXYGEN, "Change in oxygen from decay of OM1_BC and OM2_BC since the start")
    Q10 = forced(Field())  # 1 at 25 degC, doubling with every 10 degrees
    reported_production_sum = Field()  # over the steps since the last record
    light_today = Field()  # mol m-2 so far
    light_yesterday = Field()  # mol m-2 d-1

    morning_O2 = _daily("O2", OXYGEN, "Oxygen at 06:00")
    morning_NO3 = _daily("NO3", NITROGEN, "Nitrate at 06:00")
    morning_NH4 = _daily("NH4", NITROGEN, "Ammonium at 06:00")
    morning_PO4 = _daily("PO4", PHOSPHORUS, "Phosphate at 06:00")
    morning_algae = _daily("Total_Phytoplankton", NITROGEN, "Phytoplankton nitrogen at 06:00")
    day_production_sum = Field()
    day_respiration_sum = Field()


class DailyMean(Record):
    mean = Diagnostic("{1}", "{2}", name="{0}", daily=True)
    total = Field()


class Column(HostColumn):
    aeration = Part(Aeration)
    gravity = Field()  # see seawater.density.gravity_term
    surface_H = Field()  # mol kg-1, as last solved for CO2 exchange
    next_surface_H = Field()  # extrapolated from it, as the next step's first guess
    CO2_flux = Field()  # mmol m-2 d-1 from the air, as last worked out
    bed_light = Field()  # quanta cm-2 s-1
    sediment_store = Field()  # g O2 m-2 of demand
    bottom_RO2 = Field()  # mmol m-3 d-1 from decay and nitrification in this step
    nitrogen_gained = Field()  # mmol m-2 from the bed, less what was denitrified
    phosphorus_gained = Field()
    silicon_gained = Field()
    carbon_gained = Field()  # from air and bed
    labile = Part(Organic)  # mmol m-2 that have settled since the last step of diagenesis
    refractory = Part(Organic)

    production = _daily("Primary_Production", "mmol-O2/m2/d", "Production above the bottom layer")
    respiration = _daily(
        "Water_Column_Respiration", "mmol-O2/m2/d", "Oxygen use above the bottom layer"
    )
    air_sea_O2 = Part(DailyMean, "Air_Sea_O2_Flux", "mmol-O2/m2/d", "Oxygen from the air")
    FO2 = Part(DailyMean, "FO2", "mmol-O2/m2/d", "Net reaction of oxygen in the bottom layer")
    FNO3 = Part(DailyMean, "FNO3", "mmol-N/m2/d", "Net reaction of nitrate in the bottom layer")
    FNH4 = Part(DailyMean, "FNH4", "mmol-N/m2/d", "Net reaction of ammonium in the bottom layer")
    FPO4 = Part(DailyMean, "FPO4", "mmol-P/m2/d", "Net reaction of phosphate in the bottom layer")
    FPOM = Part(DailyMean, "FPOM", "mmol-N/m2/d", "Detritus sinking into the bottom layer")
    bottom = Part(BottomTotals)
