"""Writing case.json."""

import os
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from ..case.provenance import RECORD_FILE, Provenance, Shaping, SourceFile
from ..files import checksum
from .dataset import Record


def write_record(folder: Path, record: Record) -> None:
    """Files go by their names alone, since a case and its stores are passed on to others."""
    sources = [
        SourceFile(
            name=_text(path.name),
            role=role,
            sha256=checksum(path) if path.is_file() else "",
            options=record.reading.get(path, {}),
        )
        for path, role in record.sources.items()
    ]
    places = {f"{form.parent}{os.sep}" for p in record.sources for form in (p, p.absolute())}
    pattern = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))

    def plain(texts: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(_text(re.sub(rf"(?<!\S)({pattern})", "", t)) for t in texts))

    content = Provenance(
        cgem_uq_version=metadata.version("cgem-uq"),
        sources=sources,
        assumptions=plain(record.assumptions),
        details=plain(record.details),
        cautions=plain(record.cautions),
        uses=[Shaping(**use._asdict()) for use in dict.fromkeys(record.uses)],
        outside_until=record.outside_until,
    )
    (folder / RECORD_FILE).write_text(f"{content.model_dump_json(indent=2)}\n", encoding="utf-8")


def _text(text: str) -> str:
    """A file's name need not be UTF-8."""
    return text.encode(errors="replace").decode()
