"""case.json: what a built case was made from, and what was assumed."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ..errors import InputError
from ..files import read_text

RECORD_FILE, CASE_RECORD = "case.json", "case_record"  # and the attribute of stores and run files


class SourceFile(BaseModel):
    name: str
    role: str
    sha256: str
    options: dict[str, Any] = {}  # with which its observations were read


class Shaping(BaseModel):
    """Observations that shaped a part of the case, and so are no independent test of it."""

    part: str
    quantity: str
    first: dt.datetime
    last: dt.datetime
    count: int

    def __str__(self) -> str:
        dates = dict.fromkeys(f"{date:%Y-%m-%d}" for date in (self.first, self.last))
        return f"{self.quantity} ({self.count:,}, {' to '.join(dates)})"


class Provenance(BaseModel):
    cgem_uq_version: str
    sources: list[SourceFile]
    assumptions: list[str]
    details: list[str]  # lesser assumptions: how files were read, and the models' defaults
    cautions: list[str]
    uses: list[Shaping]
    outside_until: dt.datetime | None = None

    def facts(self) -> dict[str, str]:
        """As text by heading."""
        facts = {"Built from": "; ".join(f"{each.name}: {each.role}" for each in self.sources)}
        for part in dict.fromkeys(use.part for use in self.uses):
            facts[f"Observed {part}"] = ", ".join(str(use) for use in self.uses if use.part == part)
        return facts


def read_provenance(folder: Path) -> Provenance | None:
    """None if there is no such file, or it is another program's."""
    path = folder / RECORD_FILE
    if not path.is_file() or b'"cgem_uq_version"' not in path.read_bytes():
        return None
    return _parsed(read_text(path), str(path))


def as_attribute(provenance: Provenance | None) -> dict[str, str]:
    return {CASE_RECORD: provenance.model_dump_json()} if provenance else {}


def from_attributes(attributes: Mapping[str, Any]) -> Provenance | None:
    text = attributes.get(CASE_RECORD)
    return _parsed(text, f"the attribute {CASE_RECORD}") if text else None


def _parsed(text: str, source: str) -> Provenance:
    try:
        return Provenance.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        reason = " ".join([".".join(map(str, first["loc"])), first["msg"]]).strip()
        raise InputError(f"{source}: is damaged ({reason}); build the case again") from None
