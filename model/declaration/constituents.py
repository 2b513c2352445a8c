"""What water can carry into a model, in terms that do not depend on the model."""

from collections.abc import Callable
from typing import Any, TypeAlias

from .common import CARBON, COMMON, NITROGEN, PHOSPHORUS, CommonQuantity

CONSTITUENTS = {
    name: COMMON[name] for name in ("nitrate", "ammonium", "DIP", "silicate", "O2", "chl")
} | {
    "DOC": CommonQuantity(CARBON, "Dissolved organic carbon"),
    "DON": CommonQuantity(NITROGEN, "Dissolved organic nitrogen"),
    "DOP": CommonQuantity(PHOSPHORUS, "Dissolved organic phosphorus"),
    "POC": CommonQuantity(CARBON, "Dead particulate carbon"),
    "PON": CommonQuantity(NITROGEN, "Dead particulate nitrogen"),
    "POP": CommonQuantity(PHOSPHORUS, "Dead particulate phosphorus"),
    "tracer": CommonQuantity("1", "Passive tracer"),
}
AT_THE_START = CONSTITUENTS | {
    "DIC": CommonQuantity(CARBON, "Dissolved inorganic carbon"),
    "alkalinity": CommonQuantity("mmol/m3", "Total alkalinity"),
}
"""What a case's initial profiles can hold."""

Intake: TypeAlias = Callable[[Any, Any], None]
"""(made, p): set in a cell record what one unit of a constituent makes, as transport holds it."""
