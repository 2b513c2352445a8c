"""NOAA's Integrated Surface Database, in three forms, and the text files of NDBC's stations."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from .series import Array, seconds

_MILES_AN_HOUR = 0.44704  # m/s
_REJECTED = list("2367")  # ISD's quality codes for suspect and erroneous
# Oktas by ISD's code, where 9 is an obscured sky and those from 11 are scattered to overcast.
_OKTAS = {f"{n:02d}": x for n, x in enumerate([*range(9), 8, np.nan, 3, 3, 3, 6, 6, 6, 8, 8, 8])}
_SKY_WORDS = {"CLR": 0, "SCT": 3, "BKN": 6, "OVC": 8, "OBS": 8}
_UNDER_CEILING, _WITHOUT_CEILING = 7, 2  # oktas; a ceiling means at least 5
_NDBC_MISSING = {"wind": 99.0, "sunlight": 9999.0}
_NDBC_NAMES = {"wind": ("WSPD", "SPD"), "sunlight": ("SWRAD", "SRAD1")}

Reader = Callable[[Path, str], pd.DataFrame]
"""Gives `time` and some of wind, sunlight, cloud, ceiling (m), station, latitude and longitude."""


def _by_line(text: str) -> "pd.Series[str]":
    lines = pd.Series(text.split("\n"), dtype=object).rename(lambda n: n + 1)
    return lines[lines.str.strip() != ""]


def _parts(path: Path, lines: "pd.Series[str]", form: str, expected: str) -> pd.DataFrame:
    parts = lines.str.extract(form)
    if (bad := parts.iloc[:, 0].isna()).any():
        raise InputError(f"{path}, line {bad.idxmax()}: expected {expected}")
    return parts


def _times(path: Path, texts: "pd.Series[str]", form: str) -> Array:
    times = pd.to_datetime(texts, format=form, errors="coerce")
    if times.isna().any():
        line = times.isna().idxmax()
        raise InputError(f"{path}, line {line}: expected a date and time, found {texts[line]!r}")
    return seconds(times)


def _number(texts: Any) -> Any:
    return pd.to_numeric(texts, errors="coerce")


def _by_ceiling(height: Any, unlimited: float) -> Any:
    """Oktas. Most airports' reports of a broken or overcast sky have only this."""
    return (
        (height < unlimited)
        .map({True: _UNDER_CEILING, False: _WITHOUT_CEILING})
        .where(height <= unlimited)
    )


def read_isd_abbreviated(path: Path, text: str) -> pd.DataFrame:
    lines = _by_line(text)
    lines = lines[~lines.str.contains("YR--MODAHRMN", regex=False)]
    form = r"^\s*(\w+ +\S+) (\d{12}) +\S+ +([\d*]+) +\S+ +([\d*]+) +(\S{3})"
    parts = _parts(path, lines, form, "a station, a time, DIR, SPD, GUS, CLG and SKC")
    height = _number(parts[3])  # in hundreds of feet
    oktas = parts[4].map(_SKY_WORDS).fillna(_by_ceiling(height, 722))
    found = {"station": parts[0], "time": _times(path, parts[1], "%Y%m%d%H%M")}
    found |= {"wind": _number(parts[2]) * _MILES_AN_HOUR, "cloud": oktas / 8}
    return pd.DataFrame(found | {"ceiling": height.where(height < 722) * 30.48})


def _decoded(wind: Any, ceiling: Any, additional: Any) -> dict[str, Any]:
    """From the groups WND and CIG, and the additional ones with their names, without commas."""
    speed = _number(wind.str[5:9]).where(~wind.str[9].isin(_REJECTED))
    speed = speed.where(speed < 9999, np.where(wind.str[4] == "C", 0, np.nan))  # C is calm
    height = _number(ceiling.str[:5]).where(~ceiling.str[5].isin(_REJECTED))
    total = additional.str.extract(r"GF1(\d\d)\d\d[^2367]")[0].map(_OKTAS)
    layers = [additional.str.extract(rf"GA{n}(\d\d)[^2367][-+]")[0].map(_OKTAS) for n in "1234"]
    oktas = total.fillna(pd.concat(layers, axis=1).max(axis=1)).fillna(_by_ceiling(height, 22000))
    return {"wind": speed / 10, "cloud": oktas / 8, "ceiling": height.where(height < 22000)}


def read_isd_raw(path: Path, text: str) -> pd.DataFrame:
    form = r"^\d{4}(.{11})(\d{12}).([-+]\d{5})([-+]\d{6}).{19}(.{10})(.{8}).{27}(.*?)(?:REM|EQD|$)"
    parts = _parts(path, _by_line(text), form, "an ISD record of at least 105 characters")
    found = {"station": parts[0], "time": _times(path, parts[1], "%Y%m%d%H%M")}
    found |= {"latitude": _number(parts[2]) / 1000, "longitude": _number(parts[3]) / 1000}
    return pd.DataFrame(found | _decoded(parts[4], parts[5], parts[6]))


def _table(path: Path, text: str, first_line: int, **how: Any) -> pd.DataFrame:
    try:
        table = pd.read_csv(io.StringIO(text), dtype=object, skip_blank_lines=False, **how)
    except ValueError as error:
        raise InputError(f"{path}: not a table: {str(error).strip()[:200]}") from None
    return pd.DataFrame(table.set_axis(np.arange(len(table)) + first_line).dropna(how="all"))


def read_isd_csv(path: Path, text: str) -> pd.DataFrame:
    groups, places = ["GF1", "GA1", "GA2", "GA3", "GA4"], ["LATITUDE", "LONGITUDE"]
    wanted = ["STATION", "DATE", "WND", "CIG", *places, *groups]
    table = _table(path, text, 2, usecols=lambda name: name in wanted).reindex(columns=wanted)
    table = table[table["DATE"] != "DATE"].astype(object).fillna("")  # files joined end to end
    plain = {name: table[name].str.replace(",", "") for name in ("WND", "CIG", *groups)}
    additional = sum((name + plain[name] for name in groups), start=table["DATE"].str[:0])
    found = {"station": table["STATION"], "time": _times(path, table["DATE"], "ISO8601")}
    found |= {name.lower(): _number(table[name]) for name in places}
    return pd.DataFrame(found | _decoded(plain["WND"], plain["CIG"], additional))


def read_ndbc(path: Path, text: str) -> pd.DataFrame:
    """Standard meteorological, continuous wind and solar files. Years may be joined end to end."""
    lines = _by_line(text)
    is_header, found = lines.str.match(r"\s*#?YY"), []
    for _, part in lines.groupby(is_header.cumsum()):
        names, body = part.iloc[0].strip("# ").split(), part.iloc[1:]
        cells = body[~body.str.startswith("#")].str.split(expand=True)
        if (bad := cells.count(axis=1) != len(names)).any():
            raise InputError(f"{path}, line {bad.idxmax()}: expected {len(names)} values")
        if cells.empty:
            continue
        cells = cells.set_axis(names, axis=1)
        year = cells.iloc[:, 0].str.replace(r"^(\d\d)$", r"19\1", regex=True)
        clock = cells["hh"] + ":" + cells.get("mm", "00")
        stamps = year + "-" + cells["MM"] + "-" + cells["DD"] + " " + clock
        columns: dict[str, Any] = {"time": _times(path, stamps, "%Y-%m-%d %H:%M")}
        for quantity, missing in _NDBC_MISSING.items():
            for name in (name for name in _NDBC_NAMES[quantity] if name in names):
                values = _number(cells[name]).where(lambda x, missing=missing: x < missing)
                columns[quantity] = columns.get(quantity, values).fillna(values)
        found.append(pd.DataFrame(columns))
    return pd.concat(found) if found else pd.DataFrame({"time": []})


FORMS: dict[str, tuple[str, Reader]] = {
    "ISD, abbreviated": (r"\s*USAF +WBAN +YR--MODAHRMN +DIR +SPD", read_isd_abbreviated),
    "ISD, raw": (r"\s*\d{4}\w{11}\d{12}.[-+]\d{5}[-+]\d{6}", read_isd_raw),
    "ISD, CSV": (r'(?=.*\bSTATION"?,)(?=.*\bDATE"?,).*,"?WND\b', read_isd_csv),
    "NDBC": (r"\s*#?YY(YY)? +MM +DD +hh .*\b(W?SPD|SRAD1|SWRAD)\b", read_ndbc),
}


def misses_high_cloud(table: pd.DataFrame) -> bool:
    """An unattended station's ceilometer reaches only 12,000 ft."""
    ceilings = table.get("ceiling", pd.Series()).dropna()
    return len(ceilings) > 500 and bool((ceilings > 3700).mean() < 0.002)


def form_of(text: str) -> str | None:
    return next((name for name, (form, _) in FORMS.items() if re.match(form, text[:5000])), None)
