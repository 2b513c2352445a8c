"""WaterBody.txt: the `Site` of a built case, for the models that have no input file in it."""

from pathlib import Path

from ..case.text import TextReader
from ..declaration.site import Site

SITE_FILE = "WaterBody.txt"
_LINES = {  # meaning, and limits
    "cold": ("temperature of the surface in the cold season, degC", (-5, 60)),
    "warm": ("temperature of the surface in the warm season, degC", (-5, 60)),
    "salinity": ("mean salinity of the surface", (0, 400)),
    "depth": ("mean depth, m", (0, 12_000)),
    "attenuation": ("attenuation of light by all but algae, 1/m", (0, 100)),
}


def format_site(site: Site) -> str:
    lines = (f"{getattr(site, name):g}  !{meaning}\n" for name, (meaning, _) in _LINES.items())
    return "!Models with no input file in this case choose their defaults by these\n" + "".join(
        lines
    )


def read_site(path: Path) -> Site:
    reader, values = TextReader(path), {}
    reader.skip_headings()
    for name, (meaning, limits) in _LINES.items():
        (values[name],) = reader.numbers(1, f"the {meaning}")
        reader.check_within(values[name], f"the {meaning},", limits)
    return Site(**values)
