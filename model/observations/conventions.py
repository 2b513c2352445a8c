"""How a publisher's layout is described: as data, which the one general reader follows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from .headings import Heading, name_and_unit, parse_heading
from .records import Reason
from .units import normalised


@dataclass(frozen=True)
class Scheme:
    """What the codes in a column of flags mean, as patterns. A blank flag is always good."""

    good: str = ""
    bad: str = ""  # given in place of `good` where all other codes are good
    below: str = ""  # the code means below detection
    below_mark: str = ""  # anywhere in a flag whose code is good, this means below detection
    uncalibrated: str = ""  # good enough for temperature and salinity
    usual: str = ""  # the scheme is only assumed if the file's commonest code is one of these
    of_row: bool = False  # the column is about the whole row, whatever its name and place
    reason: Reason = Reason.FLAG


IGNORED = Scheme(good=".*")
WOCE = Scheme(good="2|6|7", uncalibrated="1")
ODV = Scheme(good="0|1")
SEADATANET = Scheme(good="0|1|2|5", below="6|q")
# By patterns of the `normalised` headings that name their scheme, in whoever's file.
SCHEMES = {
    # The bottle leaked, did not trip, or was not sampled.
    "btlnbrflagw|bottlenumberqc": Scheme(bad="3|4|9", of_row=True),
    ".*flagw|qvwoce.*": WOCE,
    "qvodvsample": replace(ODV, of_row=True),
    "qvodv.*": ODV,
    "qv(seadatanet|sdn)sample": replace(SEADATANET, of_row=True),
    "qv(seadatanet|sdn).*": SEADATANET,
    ".*qctests": IGNORED,  # the digits of QARTOD's tests, which qc_agg sums up
    ".*(qcagg|qartod).*": Scheme(good="1|2"),
}


@dataclass(frozen=True)
class Convention:
    """Defaults, which a user's options override. Patterns are regular expressions."""

    name: str = ""
    signature: str = ""  # patterns, between spaces, that some heading of the file must each match
    opening: str = ""  # a pattern in the text of a file that has more than its table
    prepare: Callable[[str], tuple[str, dict[str, Any]]] | None = None
    """From such a text: its table, on the same lines, and the fields below that the rest gives."""

    names: dict[str, str] = field(default_factory=dict)
    """By patterns of headings or variables, as written or `normalised`, the preferred first: the
    role or quantity (or nothing), and after a space the unit or speciation if the file has none."""
    headings: dict[str, Heading] = field(default_factory=dict)  # by the exact heading
    complete: bool = False  # no other heading is to be recognised
    compiled: bool = False  # of many laboratories' results: an unreadable one does not stop it
    missing: str = ""  # a pattern of further marks for no value
    doubtful: str = ""  # a pattern of marks before a number that reject it
    schemes: dict[str, Scheme] = field(default_factory=dict)  # as `SCHEMES`
    station_once: bool = False  # a station's time and place are only in its first row
    time_zone: str | None = None  # LOCAL if the user must say
    station_zones: dict[str, str] = field(default_factory=dict)  # by patterns of stations
    date_order: str | None = None
    depth: str | None = None  # for stations that have none
    level: str = ""  # of every value
    notes: tuple[str, ...] = ()

    # What one file says of itself, outside its table.
    constants: dict[str, str] = field(default_factory=dict)  # by role
    by_station: dict[str, dict[str, str]] = field(default_factory=dict)  # then by role
    interval: float = 0.0  # seconds from row to row
    levels: dict[str, str] = field(default_factory=dict)  # by heading
    flags: dict[str, list[str]] = field(default_factory=dict)  # heading: those of its flags
    valid: dict[str, tuple[float, float]] = field(default_factory=dict)  # by heading
    upward: dict[str, bool] = field(default_factory=dict)  # by heading of depth

    def fits(self, header: list[str]) -> bool:
        forms = [*header, *map(normalised, header)]
        return bool(self.signature) and all(
            any(re.fullmatch(pattern, form) for form in forms) for pattern in self.signature.split()
        )

    def about(self, heading: str) -> Heading:
        """What a heading, or a name in a long table's column of variables, stands for."""
        if heading in self.headings:
            return self.headings[heading]
        name, unit = name_and_unit(heading)
        for rank, (pattern, said) in enumerate(self.names.items(), -len(self.names) - 1):
            whole = re.fullmatch(pattern, heading) or re.fullmatch(pattern, normalised(heading))
            if whole or re.fullmatch(pattern, normalised(name)):
                meaning, _, usual = said.partition(" ")
                species = usual if usual.startswith("as ") else ""
                unit = ("" if whole else unit) or usual.removeprefix(species)
                return Heading(meaning, unit, "", rank, parse_heading(heading).species or species)
        return parse_heading(heading)

    def names_it(self, heading: str) -> bool:
        return heading in self.headings or self.about(heading).rank < -1

    def scheme(self, heading: str) -> Scheme | None:
        known = [*self.schemes.items(), *SCHEMES.items()]
        return next((s for pattern, s in known if re.fullmatch(pattern, normalised(heading))), None)
