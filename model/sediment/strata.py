"""The layers of the sediment, and the properties of each that a run does not change."""

import numpy as np
from numpy.typing import NDArray

from ..lanes import Field, Lanes, Record, arithmetic_of
from .files import Profile
from .parameters import SedimentParameters
from .species import NO_GROUPS

LAYERS = 40
_FIRST = 0.01  # cm
_BISECTIONS = 60


class Stratum(Record):
    thickness = Field()  # cm
    centre = Field()  # cm
    porosity = Field()
    irrigation = Field()  # y-1
    dissolution = Field()  # y-1
    H = Field()  # mol L-1
    # At the top face:
    per_gap = Field()  # cm-1, to the centre above or to the surface
    face_porosity = Field()
    face_mixing = Field()  # cm2 y-1
    per_tortuosity = Field()


def thicknesses(total: Lanes) -> NDArray[np.float64]:
    """cm, growing geometrically to fill this depth; the layer is a new first axis."""

    def grown(ratio: Lanes) -> NDArray[np.float64]:
        factors = np.broadcast_to(ratio, (LAYERS - 1, *np.shape(ratio)))
        return _FIRST * np.concatenate([np.ones_like(factors[:1]), factors.cumprod(axis=0)])

    low, high = np.ones_like(total, float), np.full_like(total, 2.0, float)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = grown(middle).cumsum(axis=0)[-1] < total
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return grown(high)


def centres(total: Lanes) -> NDArray[np.float64]:
    thickness = thicknesses(total)
    return thickness.cumsum(axis=0) - thickness / 2


def porosity(x: Lanes, p: SedimentParameters) -> Lanes:
    return p.deep_porosity + (p.porosity - p.deep_porosity) * np.exp(-p.compaction * x)


def bioturbation(x: Lanes, p: SedimentParameters) -> Lanes:
    """cm2 y-1."""
    fading = (p.mixing_end - x) / np.maximum(p.mixing_end - p.mixed_depth, 1e-12)
    return p.mixing * np.where(x <= p.mixed_depth, 1.0, np.clip(fading, 0.0, 1.0))


def lay_out(p: SedimentParameters, pH: Profile) -> Stratum:
    """With axes (group, 1, layer, slot, lane)."""
    memory = arithmetic_of(p.memory).allocate(len(p.memory), 1, LAYERS, Stratum.fixed_size)
    strata = Stratum(memory, NO_GROUPS)
    thickness = np.moveaxis(thicknesses(p.thickness)[:, :, :, 0], 0, 2)
    top = thickness.cumsum(axis=2) - thickness
    strata.thickness, strata.centre = thickness, top + thickness / 2
    x = strata.centre
    strata.porosity = porosity(x, p)
    strata.irrigation = p.irrigation * np.clip((p.irrigated_depth - top) / thickness, 0.0, 1.0)
    dissolving = 1 - np.exp(-p.dissolution_by_mixing * bioturbation(x, p))
    strata.dissolution = p.dissolution * dissolving
    strata.H = 10.0 ** -np.interp(x, *pH)
    strata.per_gap = 1 / np.diff(x, axis=2, prepend=0.0)
    strata.face_porosity, strata.face_mixing = porosity(top, p), bioturbation(top, p)
    strata.per_tortuosity = 1 / (1 - 2 * np.log(strata.face_porosity))
    return strata


def layer_means(profile: Profile, strata: Stratum) -> NDArray[np.float64]:
    """The profile's exact mean over each layer."""
    depths, values = np.append(0.0, profile.depths), np.append(profile.values[0], profile.values)
    integrals = np.append(0.0, np.cumsum(np.diff(depths) * (values[1:] + values[:-1]) / 2))

    def down_to(x: Lanes) -> NDArray[np.float64]:
        n = np.maximum(depths.searchsorted(x, side="right") - 1, 0)
        rest = (x - depths[n]) * (values[n] + np.interp(x, depths, values)) / 2
        return np.asarray(integrals[n] + rest)

    half = strata.thickness / 2
    return (down_to(strata.centre + half) - down_to(strata.centre - half)) / strata.thickness
