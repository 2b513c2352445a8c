"""How constituents, which are the same for all models, become each member's variables."""

from ..declaration.constituents import CONSTITUENTS
from ..declaration.intake import Weights, intake_weights
from .workspace import Workspace


def constituent_weights(work: Workspace) -> Weights:
    """By constituent and slot, how much of a transported variable one unit makes in each member.

    Values have the shape of a parameter. A slot with weight 0 belongs to the constituent and leaves
    with it. Constituents can share a slot, as nitrate and ammonium do in a model with one nutrient.
    One that the model cannot take is left out; `intake.not_taken` names those.
    """
    return intake_weights(work.setup.catalogue, work.p, CONSTITUENTS)
