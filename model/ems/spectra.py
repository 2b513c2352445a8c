"""The 24 wavebands, and what absorbs and scatters in each. NOTICE.md has units and sources."""

import csv
from importlib import resources

import numpy as np
from numpy.typing import NDArray

_TABLE = (resources.files(__package__) / "spectra.csv").read_text(encoding="utf-8")
_ROWS = list(csv.DictReader(_TABLE.split()))


def _column(name: str) -> NDArray[np.float64]:
    return np.array([float(row[name]) for row in _ROWS])


WAVELENGTH = _column("wavelength_nm")
BANDS = len(WAVELENGTH)
BLUE, CYAN, GREEN = (WAVELENGTH.tolist().index(nm) for nm in (440, 490, 550))
VISIBLE = ((WAVELENGTH > 400) & (WAVELENGTH < 700)).astype(np.float64)
PHOTONS = 8.359335857e-9 * WAVELENGTH  # mol in a joule
SUN = _column("solar_fraction")

A_WATER, B_WATER = _column("a_water"), _column("b_water")
A_MINERAL, B_MINERAL = _column("a_mineral"), _column("b_mineral")
A_CARBONATE, B_CARBONATE = _column("a_carbonate"), _column("b_carbonate")

PIGMENTS = np.array([_column(f"gamma_{name}") for name in ("small", "large", "large", "tricho")])
PER_PIGMENTS = 1 / np.maximum(PIGMENTS, 1e-30)
SYMBIONT = _column("gamma_symbiont")
DIADINOXANTHIN, DIATOXANTHIN = _column("diadinoxanthin"), _column("diatoxanthin")
LEAVES = np.array([_column(f"A_{n}") for n in ("macroalgae", "zostera", "halophila", "halophila")])
