"""What one unit of each measured constituent makes, where it is not just one variable."""

from functools import partial

from ..declaration.constituents import Intake
from ..lanes import at_least, at_most
from .matter import MG_PER_MMOL
from .parameters import Parameters
from .variables import Water


def _chlorophyll(made: Water, p: Parameters) -> None:
    """Equal numbers of each type, with Redfield's ratios as far as their quotas allow."""
    cells = 1 / sum(MG_PER_MMOL * traits.Qc / traits.CChla for traits in p.algae)
    for alga, traits in zip(made.algae, p.algae, strict=True):
        alga.A, alga.Qsi = cells, 0.0
        alga.Qn = cells * at_least(at_most(traits.Qc * 16 / 106, traits.QmaxN), traits.QminN)
        alga.Qp = cells * at_least(at_most(traits.Qc / 106, traits.QmaxP), traits.QminP)
    for grazer in made.grazers:
        grazer.Z = 0.0


def _dead(size: int, element: str, made: Water, p: Parameters) -> None:
    """It joins the matter from algae, as the pools from rivers and boundaries have fixed ratios."""
    setattr(getattr(made, f"OM{size}_A"), element, 1.0)
    setattr(getattr(made, f"OM{size}_Z"), element, 0.0)
    if element == "carbon":
        setattr(made, f"OM{size}_R", 0.0)
        setattr(made, f"OM{size}_BC", 0.0)
        if size == 1:
            made.opal = 0.0


TAKES: dict[str, Intake] = {
    "chl": _chlorophyll,
    "DIC": lambda made, p: setattr(made, "DIC", 1.0),
    "alkalinity": lambda made, p: setattr(made, "ALK", 1.0),
} | {
    f"{form}O{element[0].upper()}": partial(_dead, size, element)
    for size, form in ((1, "P"), (2, "D"))
    for element in ("carbon", "nitrogen", "phosphorus")
}
