"""The columns that programs write beside their samples: labels, indices and results."""

import re
from collections.abc import Collection
from fnmatch import fnmatchcase
from itertools import pairwise

OPTION, RELATIVE = "_option", "_relative"  # endings of the columns that `export` adds to a factor
_LIKELIHOOD = r"like\d[\d_]*"
_LABELS = {
    "people": r"(id|no\.?|name|label|row|case|notes?|comments?|remarks?|description)",
    "numbered runs": r"(run|member|sample|trial|reali[sz]ation)([ _]?(id|name|number))?",
    "export": "scenario|log_likelihood|status|failure",
    "pandas": r"index|level_\d|unnamed: \d",
    "R": r"x|\.\.\.1|row\.?names",
    "PEST++": "real[ _]name",
    "spotpy": rf"{_LIKELIHOOD}|simulation\d*_\d+",
    "Dakota": r"%?eval_id|interface|response_fn_\d+|obj_fn",
    "Markov chains": r"\.?(chain|draw|iteration)",
}
_LABEL = re.compile("|".join(_LABELS.values()), re.IGNORECASE)


def is_label(heading: str) -> bool:
    return bool(_LABEL.fullmatch(heading))


def is_total(label: str) -> bool:
    return bool(re.fullmatch(r"(grand |sub)?totals?:?|sum:?", label, re.IGNORECASE))


def is_asked(heading: str, patterns: Collection[str]) -> bool:
    """Whether one of these names it. Only * is special, since names have square brackets."""
    return any(fnmatchcase(heading.lower(), p.lower().replace("[", "[[]")) for p in patterns)


def setting_names(header: list[str]) -> list[str]:
    """Without spotpy's prefix, and with the brackets of Kn[2], which R turns into Kn.2."""
    if any(re.fullmatch(_LIKELIHOOD, heading) for heading in header):
        header = [heading.removeprefix("par") or heading for heading in header]
    return [re.sub(r"\.(\d+)\.$", r"[\1]", heading) for heading in header]


def first_result(header: list[str]) -> int:
    """The position from which a table of `export` has metrics, or else the table's width."""
    pairs = enumerate(pairwise(header), 2)
    return next((after for after, pair in pairs if pair == ("status", "failure")), len(header))
