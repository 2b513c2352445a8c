"""What one unit of each measured constituent makes, where it is not just one variable."""

from functools import partial

from ..declaration.constituents import Intake
from .parameters import Parameters
from .start import fill_internal_pools
from .units import KG_C, KG_N, KG_P
from .variables import Water

_LABILE_SHARE = 0.9  # as in the regression
_KG = {"C": KG_C, "N": KG_N, "P": KG_P}


def _chlorophyll(made: Water, p: Parameters) -> None:
    """Equal carbon in both groups."""
    made.DIA = made.GRE = 1e-6 / (1 / p.CCHLD + 1 / p.CCHLG)
    made.ZOO = 0.0
    fill_internal_pools(made, p)


def _particles(X: str, made: Water, p: Parameters) -> None:
    setattr(made, f"LO{X}", _LABILE_SHARE * _KG[X])
    setattr(made, f"RO{X}", (1 - _LABILE_SHARE) * _KG[X])
    if X == "C":
        made.SU = 0.0


TAKES: dict[str, Intake] = {
    "chl": _chlorophyll,
    "DON": lambda made, p: setattr(made, "DON", KG_N),
    "DOP": lambda made, p: setattr(made, "DOP", KG_P),
} | {f"PO{X}": partial(_particles, X) for X in _KG}
