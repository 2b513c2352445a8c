"""What one unit of each measured constituent makes, where it is not just one variable.

Dead matter has fixed ratios here. It is taken by its nitrogen, so that a load of that is whole.
"""

from ..api import Intake, at_most
from .parameters import Parameters
from .variables import MG_N, Water


def _chlorophyll(made: Water, p: Parameters) -> None:
    """The stores hold as much again as the structure, as in the default state."""
    made.PHY, made.ZOO = 1 / p.chl_to_C, 0.0
    made.Q_N = at_most(p.Q_Nmax - 1, 1.0) * p.N_to_C * made.PHY
    made.Q_P = at_most(p.Q_Pmax - 1, 1.0) * p.P_to_C * made.PHY


def _nitrate(made: Water, p: Parameters) -> None:
    made.NO3, made.NO2 = MG_N, 0.0


def _particles(made: Water, p: Parameters) -> None:
    made.POM = MG_N / p.N_to_C


def _dissolved(made: Water, p: Parameters) -> None:
    made.DOM = MG_N / p.N_to_C


TAKES: dict[str, Intake | None] = {
    "chl": _chlorophyll,
    "nitrate": _nitrate,
    "PON": _particles,
    "DON": _dissolved,
    "POC": None,
    "DOC": None,
}
