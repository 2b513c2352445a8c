"""TOML as Fortran habits, Windows and word processors write it. Lines keep their numbers."""

import re

_PATH = re.compile(
    r"""(?im)((?:^|[{,])[ \t]*(?:path|input|initial|table)[ \t]*=[ \t]*)"([^"'\n]*)\""""
)
_TOKEN = re.compile(
    r"""
    (?P<kept> \"\"\"(?s:.*?)(?:\"\"\"|\Z) | '''(?s:.*?)(?:'''|\Z)
        | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? | \#.* )
    | [\u201c\u201d\u201e] (?P<double>[^\u201c\u201d"\n]*+) [\u201c\u201d"]?
    | [\u2018\u2019] (?P<single>[^\u2018\u2019'\n]*+) [\u2018\u2019']?
    | (?P<word> [\w.+/:\u2212-]++ ) (?P<key>[ \t]*+=)?
    | (?P<space> [\u00a0\u202f\u200b\ufeff] )
    """,
    re.VERBOSE,
)
_NUMBER = re.compile(r"([-+]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[deDE]([-+]?[0-9]+))?")
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}")


def with_literal_paths(text: str) -> str:
    r"""In path = "data\new" the backslash is a separator, where TOML would make it a new line."""

    def literal(found: re.Match[str]) -> str:
        escapes = re.findall(r"\\(\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|)", found[2])
        plain = "" in escapes and not (found[2].endswith("\\") and _goes_on(found))
        return f"{found[1]}'{found[2]}'" if plain else found[0]

    return _PATH.sub(literal, text)


def _goes_on(found: re.Match[str]) -> bool:
    """Whether the quotation mark that ended the match was an escaped one."""
    return not re.match(r"[ \t]*([#,}\n]|$)", found.string[found.end() : found.end() + 80])


def repaired(text: str) -> str:
    """With straight quotes, plain spaces, and numbers, dates and truth values as TOML has them."""
    return _TOKEN.sub(_repair, text)


def _repair(found: re.Match[str]) -> str:
    if found["kept"] or found["key"]:
        return found[0]
    if found["space"]:
        return " "
    if not found["word"]:
        inner = found["double"] or found["single"] or ""
        closed = len(found[0]) == len(inner) + 2
        return (f'"{inner}"' if "'" in inner else f"'{inner}'") if closed else found[0]
    word = found["word"].replace("\N{MINUS SIGN}", "-")
    if word.lower().strip(".") in ("true", "false"):
        return word.lower().strip(".")
    if _DATE.fullmatch(word) and not re.fullmatch(r"\d{4}-\d\d-\d\d", word):
        return f'"{word}"'
    if (number := _NUMBER.fullmatch(word)) and (number[3] is not None or number[4]):
        return f"{number[1]}{number[2] or 0}.{number[3] or 0}e{number[4] or 0}"
    return word
