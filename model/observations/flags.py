"""Columns of flags, qualifiers and remarks: whose they are, and what they say of each value."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..parsing.columns import Cells
from .conventions import IGNORED, Scheme
from .headings import name_and_unit, parse_heading
from .layout import Layout
from .quantities import QUANTITIES
from .records import Reason
from .units import normalised

BELOW = r"<.*|bdl|nd|lod|dl|mdl|bql|non-?detect|not detected|below detection.*"
_GOOD = "good|ok|pass|passed|accepted|approved|valid|="
_BAD = ">.*|bad|fail|failed|suspect|questionable|rejected|invalid|missing"
_NO_FLAG = ("nan", "na", "n/a", "#n/a", "null", "none", "-")
# The words that mark such a column, once its heading is in lower case with spaces between words.
_MARK = re.compile(
    r"^f (?=.)|\b(flag w|qv \w+|qc (agg|tests)|qartod.*|(data )?quality(?= (flag|code)|$)|flags?|"
    r"q[acf](flag)?|qaqc|qual|qualifiers?|rmk|censored)( (codes?|cd))?\b|(?<=\w)flag$| (cd|q)$"
)
_REMARK = re.compile(r"\b(remarks?|comments?|notes?|status|code|sign)( (codes?|cd))?\b")
_QC_SAMPLES = Scheme(bad=r".*\b(blank|spike)\b.*", of_row=True, reason=Reason.NOT_A_SAMPLE)
_ROW = -1


class Verdict(NamedTuple):
    """Of one column of flags, for every row."""

    flags: Cells
    rejected: NDArray[np.bool_]
    undetected: NDArray[np.bool_]
    reason: Reason


def flag_code(flag: str) -> str:
    """0 from SWMP's `<0> [SDO]`, 1 from 1.0 or 1e+00, and nothing from NA."""
    found = re.match(r"<\s*(-?\d+)\s*>", flag)
    code = found[1] if found else re.sub(r"[.,]0+$", "", flag.lower())
    code = f"{float(code):g}" if re.fullmatch(r"-?\d(\.\d*)?e[-+]\d\d?", code) else code
    return "" if code in _NO_FLAG else code


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|Q[AC])", " ", heading[:200])
    return " ".join(re.sub(r"[\W_]", " ", spaced.replace("%", " pct")).lower().split())


class Flags:
    """Finds a table's columns of flags. One that names no other column is for the whole row."""

    def __init__(self, layout: Layout) -> None:
        self.layout, header = layout, layout.header
        self.schemes = [layout.convention.scheme(heading) for heading in header]
        self.owners: dict[int, set[int]] = {}  # by position
        self._verdicts: dict[tuple[int, bool], Verdict] = {}
        if "flag" in layout.options.columns:
            self.owners = {header.index(h): {_ROW} for h in layout.roles.get("flag", [])}
            return
        stems = {n: stem for n in range(len(header)) if (stem := self._stem(n)) is not None}
        self.data = [n for n in range(len(header)) if n not in stems]
        bare = [n for n, stem in stems.items() if not stem and not self._of_row(n)]
        # As in PANGAEA and ODV, where each variable is followed by a column named only Flag or QF.
        following = layout.convention.station_once or any(n - 1 not in stems for n in bare[1:])
        following &= not layout.long
        for n, stem in stems.items():
            before = {max((m for m in self.data if m < n), default=_ROW)}
            declared = {
                m for m in self.data if header[n] in layout.convention.flags.get(header[m], ())
            }
            if self._of_row(n):
                self.owners[n] = {_ROW}
            else:
                named = declared or (self._named(stem) if stem else before if following else set())
                self.owners[n] = named or {_ROW}

    def of(self, heading: str, *, depth: bool = False) -> Iterator[Verdict]:
        """The verdicts on a column's values; for a depth, only those of its own flags."""
        layout = self.layout
        roles = () if depth else ("time", "date", "latitude", "longitude")
        headings = [heading, *(h for role in roles for h in layout.roles.get(role, []))]
        wanted = {*map(layout.header.index, headings), *[_ROW] * (not depth)}
        for n, owners in self.owners.items():
            if owners & wanted and self.schemes[n] is not IGNORED:
                if (n, depth) not in self._verdicts:
                    self._verdicts[n, depth] = self._judge(n, depth)
                yield self._verdicts[n, depth]

    def _of_row(self, n: int) -> bool:
        scheme = self.schemes[n]
        return scheme is not None and scheme.of_row

    def _stem(self, n: int) -> str | None:
        """What is left of a flag column's heading without its mark. None for other columns."""
        layout, heading = self.layout, self.layout.header[n]
        words, cells = _words(heading), layout.columns.cells[n]
        mapped = map(normalised, layout.options.columns.values())
        if layout.about[heading].meaning or normalised(heading) in (*mapped, *layout.ignored):
            return None
        declared = any(heading in own for own in layout.convention.flags.values())
        marked = _MARK.search(words) and not (layout.convention.complete and words.endswith(" cd"))
        if not (self.schemes[n] or declared or marked):
            if layout.convention.complete or len(cells.texts) > 100:
                return None
            if re.search(r"\b(sample|activity) ?type", words):
                self.schemes[n] = _QC_SAMPLES
            elif not {"<", ">"} & {*cells.texts} and not (
                _REMARK.search(words)
                and any(re.fullmatch(f"(?i){_BAD}|bdl", t) for t in cells.texts)
            ):
                return None
            else:  # remarks in which only some words are flags
                self.schemes[n] = Scheme(bad=_BAD)
            words = _REMARK.sub("", words)
        return re.sub(r"^\d*$|^sample$", "", normalised(_MARK.sub("", words)))

    def _named(self, stem: str) -> set[int]:
        """The columns that a stem names: wholly, without the unit, by quantity, or in part."""
        header, about = self.layout.header, self.layout.about
        names = {n: normalised(name_and_unit(header[n])[0]) for n in self.data}
        meaning = parse_heading(stem).meaning
        for fits in (
            lambda n: normalised(header[n]) == stem,
            lambda n: stem in (names[n], normalised(header[n].removesuffix(about[header[n]].unit))),
            lambda n: meaning in QUANTITIES and about[header[n]].meaning == meaning,
            lambda n: _words(header[n]).split()[:1] == [stem],
            lambda n: len(names[n]) > 3 and stem.startswith(names[n]),
        ):
            if found := set(filter(fits, self.data)):
                return found
        return set()

    def _scheme(self, n: int, found: list[str]) -> Scheme:
        layout, scheme = self.layout, self.schemes[n]
        if scheme and scheme.usual:
            alike = [layout.columns.cells[m] for m in self.owners if self.schemes[m] == scheme]
            codes = np.concatenate([c.map(flag_code).values[c.filled] for c in alike] + [[""]])
            texts, counts = np.unique(codes.astype(str), return_counts=True)
            counts[texts == ""] = 0
            scheme = scheme if re.fullmatch(scheme.usual, texts[counts.argmax()]) else None
        if scheme:
            return scheme
        plain = all(re.fullmatch(f"{_GOOD}|{_BAD}|{BELOW}", code) for code in found)
        if plain or layout.options.keep_flags or any(re.fullmatch(_GOOD, c) for c in found):
            return Scheme(good=_GOOD)
        heading = layout.header[n]
        raise layout.error(
            f"{heading} has the quality flags {', '.join(code[:20] for code in found[:12])}, and "
            "schemes differ; say which are good, as in --keep-flags 0,1, or give --keep-flags all, "
            f"or --ignore {heading!r} if these are no flags"
        )

    def _judge(self, n: int, depth: bool) -> Verdict:
        layout, flags = self.layout, self.layout.columns.cells[n]
        layout.used.add(layout.header[n])
        found = sorted({flag_code(flag) for flag in flags.texts} - {""})
        scheme, given = self._scheme(n, found), layout.options.keep_flags
        keep = {flag_code(flag) for flag in given or ()}
        meanings = {m != _ROW and layout.about[layout.header[m]].meaning for m in self.owners[n]}
        if scheme.uncalibrated and meanings <= {"temperature", "salinity"}:
            scheme = replace(scheme, good=f"{scheme.good}|{scheme.uncalibrated}")
        if given and not (depth or scheme.of_row) and self.schemes[n]:
            scheme = replace(scheme, good="")

        def outcome(flag: str) -> str:
            code = flag_code(flag)
            every = "all" in keep and scheme.reason == Reason.FLAG
            if not code or (code in keep and re.fullmatch(f"{BELOW}|{scheme.below}", code)):
                return "kept"
            if re.fullmatch(BELOW, code) or (re.fullmatch(scheme.below, code) and not every):
                return "below"
            good = (
                not re.fullmatch(scheme.bad, code)
                if scheme.bad
                else re.fullmatch(scheme.good, code)
            )
            if not (good or every or code in keep):
                return "rejected"
            marked = scheme.below_mark and re.search(scheme.below_mark, flag)
            return "below" if marked and not every else "kept"

        outcomes = flags.map(outcome)
        kept = sorted({flag_code(flag) for flag in flags.texts if outcome(flag) == "kept"} - {""})
        if found and not (scheme.bad and kept == found):
            listed = ", ".join([*(code[:40] for code in kept[:12]), "blank"])
            layout.notes.append(f"Of the flags in {layout.header[n]}, these are kept: {listed}.")
        if scheme.below and any(re.fullmatch(scheme.below, code) for code in kept):
            layout.notes.append(
                "Values below detection are kept as written, which is at the limit."
            )
        return Verdict(
            flags, outcomes.each("rejected".__eq__), outcomes.each("below".__eq__), scheme.reason
        )
