"""What water can carry into a model, in terms that do not depend on the model."""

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
