"""What one unit of each measured constituent makes, where it is not just one variable."""

from functools import partial

from ..declaration.constituents import Intake
from .constants import MG_C, MG_N, MG_O2, MG_P, USUAL_CHL
from .parameters import Parameters
from .pools import USUAL_SHARES, of_alga
from .start import half_fill
from .variables import Water

_MG = {"C": MG_C, "N": MG_N, "P": MG_P}


def _chlorophyll(made: Water, p: Parameters) -> None:
    """The algae in their usual shares, with half-full reserves."""
    for n, share in enumerate(USUAL_SHARES):
        half_fill(of_alga(made.pools, n), share / USUAL_CHL)
    made.pools.ZooS_N = made.pools.ZooL_N = 0.0


def _particles(X: str, made: Water, p: Parameters) -> None:
    """They are refractory, as labile detritus has fixed ratios."""
    setattr(made.pools, f"DetR_{X}", _MG[X])
    if X == "N":
        made.pools.DetPL_N = made.pools.DetBL_N = 0.0
    elif X == "P":
        made.pools.PIP = made.pools.PIPI = 0.0


def _oxygen(made: Water, p: Parameters) -> None:
    made.pools.Oxygen, made.pools.COD = MG_O2, 0.0


TAKES: dict[str, Intake] = {
    "chl": _chlorophyll,
    "O2": _oxygen,
    "DIC": lambda made, p: setattr(made.pools, "DIC", MG_C),
    "alkalinity": lambda made, p: setattr(made.pools, "alk", 1.0),
} | {f"PO{X}": partial(_particles, X) for X in _MG}
