"""The state and the diagnostics."""

from ..api import FINITE, Diagnostic, Field, LivingCell, State, SunlitColumn, Swimmer

C, N, P = (f"mg-{element}/m3" for element in "CNP")
MG_C, MG_N, MG_P = 12.01, 14.01, 30.97  # in a mmol
MMOL_O2 = 31.25  # per m3, in 1 mg/L


class Water(LivingCell):
    PHY = State(C, "Phytoplankton", 50)
    ZOO = Swimmer(C, "Zooplankton", 10)
    Q_N = State(N, "Nitrogen stored in phytoplankton, beyond their structure's", 7.2)
    Q_P = State(P, "Phosphorus stored in phytoplankton, beyond their structure's", 1.2)
    NH4 = State(N, "Ammonium", 14, nutrient="N")
    NO2 = State(N, "Nitrite", 3, nutrient="N")
    NO3 = State(N, "Nitrate", 70, nutrient="N")
    DIP = State(P, "Phosphate", 15, nutrient="P")
    POM = State(C, "Particulate organic matter", 100)
    DOM = State(C, "Dissolved organic matter", 1000)
    DO = State("mg-O2/L", "Dissolved oxygen; below 0, an oxygen debt", 7, bounds=FINITE)

    PAR = Diagnostic("W/m2", "Photosynthetically active light at mid-layer")
    f_T = Diagnostic("1", "Factor of temperature on growth")
    f_I = Diagnostic("1", "Factor of light on growth")
    f_Q = Diagnostic("1", "Factor of the scarcer store on growth")


class Column(SunlitColumn):
    N_buried = Diagnostic("mg-N/m2", "Nitrogen that has sunk through the bed since the start")
    P_buried = Diagnostic("mg-P/m2", "Phosphorus that has sunk through the bed since the start")
    N_released = Field()  # mg m-2 from the sediment since the start
    P_released = Field()
