"""Dates as spreadsheets spell them, turned into the six numbers that EPA's files hold."""

import re
from collections.abc import Iterable

from ..errors import InputError
from .text import TextReader

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"""\s*+"?(\d{1,4})([-/.])(\d\d?|[a-z]{3})\2(\d{1,4})
    (?:"?[T\s,;]++"?(\d\d?):(\d\d)(?::(\d\d)(?:\.0+)?)?(?:\s?([ap])m)?(?:Z|\s?UTC|\+00:?00)?)?
    "?(?=[\s,;!]|$)""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_NEXT_NUMBER = re.compile(r"[\s,;]++[-+.\d]++[\s,;]++[-+.\d]")


def spell_out_dates(reader: TextReader, numbers: Iterable[int]) -> bool:
    """Rewrite the dates with which these lines begin, and say whether there were any."""
    dates = {n: match for n in numbers if (match := _DATE.match(reader.lines[n - 1]))}
    unsure = {n: m for n, m in dates.items() if len(m[1]) < 4 and m[3].isdigit()}
    day_first = any(int(m[1]) > 12 or m[2] == "." for m in unsure.values())
    month_first = any(int(m[3]) > 12 for m in unsure.values())
    for n, match in dates.items():
        first, _, middle, last, hour, minute, second, half = match.groups()
        year, month, day = (first, middle, last) if len(first) == 4 else (last, middle, first)
        if len(year) < 4 or (n in unsure and day_first == month_first):
            raise InputError(
                f"{reader.path}, line {n}: {match[0].strip()} can be read as more than one date; "
                "write the year first and in full, as in 2021-04-03"
            )
        if n in unsure and month_first:
            month, day = day, month
        if month.lower() in _MONTHS:
            month = str(_MONTHS.index(month.lower()) + 1)
        hours = int(hour or 0) % 12 + 12 * (half.lower() == "p") if half else int(hour or 0)
        rest = match.string[match.end() :]
        value = rest.lstrip(" ,;")
        # The time may follow the date as numbers of its own.
        time = (
            "" if not hour and _NEXT_NUMBER.match(rest) else f"{hours} {minute or 0} {second or 0}"
        )
        reader.lines[n - 1] = f"{year} {month} {day} {time}{';' if ';' in rest else ' '}{value}"
    return bool(dates)
