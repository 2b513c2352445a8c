"""A report as plain data, and writing it as one HTML file that needs nothing else."""

import base64
import html
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any, cast

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ...model.errors import InputError, InputWarning
from ...model.files import PathLike, check_apart, check_writable
from ..core.writing import check_target, write_csv, writing
from . import style
from .figure_data import figure_data
from .figure_text import fit_text, letter_panels
from .latex import latex_table

MOST_SENTENCES = 5  # in a page's opening
_OWN_START = b"<!DOCTYPE html>\n<!-- cgem-uq report -->"
_SCREEN_DPI, _PRINT_DPI = 150, 300


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Heading:
    """Of a part of a section."""

    text: str


@dataclass(frozen=True)
class Listing:
    """Text shown as it is, folded away under its caption."""

    caption: str
    text: str


@dataclass(frozen=True)
class Table:
    caption: str
    rows: list[dict[str, str]]
    numeric: tuple[str, ...] = ()  # the columns to align right
    folded: bool = False


@dataclass(frozen=True)
class Picture:
    name: str
    drawn: Figure
    caption: str
    values: pd.DataFrame | None = field(default=None, repr=False, compare=False)
    """Its data, where the marks alone do not tell them."""
    narrow: "Picture | None" = None
    """The same, drawn for a phone."""

    @cached_property
    def figure(self) -> Figure:
        """With its panels lettered and its labels fitted."""
        with style.house_style():
            letter_panels(self.drawn)
            fit_text(self.drawn)
        return self.drawn

    @property
    def data(self) -> pd.DataFrame:
        """A row for each value that is drawn."""
        return figure_data(self.figure) if self.values is None else self.values

    def save(self, target: Path | io.BytesIO, **options: Any) -> None:
        layout = self.figure.get_layout_engine()
        self.figure.set_layout_engine(None)  # the text was fitted to the layout as it stands
        try:
            with style.house_style():
                self.figure.savefig(target, **options)
        finally:
            self.figure.set_layout_engine(layout)

    def encoded(self) -> str:
        return base64.b64encode(self._repr_png_()).decode()

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.save(image, format="png", dpi=_SCREEN_DPI, metadata={"Software": None})
        return image.getvalue()


def for_phones_too(draw: Callable[[], Picture]) -> Picture:
    """The picture, with a second drawing that a narrow screen shows in its place."""
    with style.figure_width("single"):
        narrow = draw()
    return replace(draw(), narrow=narrow)


Block = Paragraph | Heading | Listing | Table | Picture


@dataclass
class Section:
    """Its `findings` open it, and its `cautions` go to the top of the page.

    `brief` has single sentences, the most important first, from which the page's opening is chosen.
    """

    title: str
    blocks: list[Block] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    brief: list[str] = field(default_factory=list)

    def take_picture(self) -> Picture | None:
        """Remove its first picture, for the page to open with."""
        places = [n for n, block in enumerate(self.blocks) if isinstance(block, Picture)]
        return cast(Picture, self.blocks.pop(places[0])) if places else None


@dataclass
class Document:
    """A page. It opens with a `summary` of at most five sentences, a `lead` figure and `cautions`.

    Then come its `sections`. A notebook shows it whole, `write` saves it, and each of its
    `pictures()` has a matplotlib `figure` and its `data`. All text is shown as text, never as
    markup.
    """

    title: str
    subtitle: str
    summary: list[str]
    lead: Picture | None
    sections: list[Section]
    cautions: list[str] = field(default_factory=list)
    heading: str = "Findings"

    def __post_init__(self) -> None:
        self.summary = list(dict.fromkeys(filter(None, self.summary)))[:MOST_SENTENCES]
        of_sections = (text for section in self.sections for text in section.cautions)
        self.cautions = list(dict.fromkeys([*self.cautions, *of_sections]))
        self.sections = [each for each in self.sections if each.blocks or each.findings]

    def __repr__(self) -> str:
        return f"<Document {self.title!r}: {len(self.sections)} sections>"

    def _repr_html_(self) -> str:
        """For a notebook: in a frame, which keeps the page's styles to itself."""
        look = "width: 100%; height: 45rem; border: 0"
        # Without a base, the links to sections would load the notebook's own address in the frame.
        page = self.html().replace("<head>", '<head><base href="about:srcdoc">', 1)
        return f'<iframe style="{look}" srcdoc="{html.escape(page)}"></iframe>'

    @property
    def findings(self) -> list[str]:
        """The summary, and then those of each section."""
        rest = (text for section in self.sections for text in section.findings)
        return list(dict.fromkeys([*self.summary, *rest]))

    def pictures(self) -> Iterator[Picture]:
        if self.lead:
            yield self.lead
        for section in self.sections:
            yield from (block for block in section.blocks if isinstance(block, Picture))

    def tables(self) -> Iterator[Table]:
        for section in self.sections:
            yield from (b for b in section.blocks if isinstance(b, Table) and b.rows)

    def html(self) -> str:
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters["kind"] = lambda block: type(block).__name__
        page = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        return environment.from_string(page).render(document=self)

    def write(
        self, path: PathLike, figures: PathLike | None = None, *, force: bool = False
    ) -> Path:
        """Write the page. The folder `figures` gets each figure as PNG, PDF and SVG with its data
        as CSV, and each table as CSV and LaTeX."""
        with writing(path, force=force, own_start=_OWN_START) as scratch:
            scratch.write_bytes(self.html().encode(errors="surrogateescape"))
        if not figures:
            return Path(path)

        def file(name: str) -> AbstractContextManager[Path]:
            check_apart(path, Path(figures, name))
            return writing(Path(figures, name), force=True)

        for number, picture in enumerate(self.pictures(), 1):
            stem = f"figure-{number:02}-" + re.sub(r"[^\w-]+", "_", picture.name)
            for ending in ("png", "pdf", "svg"):
                with file(f"{stem}.{ending}") as scratch:
                    picture.save(scratch, dpi=_PRINT_DPI)
            with file(f"{stem}.csv") as scratch:
                write_csv(picture.data, scratch)
        for number, table in enumerate(self.tables(), 1):
            with file(f"table-{number:02}.csv") as scratch:
                write_csv(pd.DataFrame(table.rows).map(_plain_number), scratch)
            with file(f"table-{number:02}.tex") as scratch:
                text = latex_table(table.caption, table.rows, table.numeric)
                scratch.write_bytes(text.encode(errors="surrogateescape"))
        return Path(path)


def _plain_number(cell: str) -> str | float:
    """A cell that is one number, as a spreadsheet reads it in any country."""
    plain = cell.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")).replace("×10", "e")  # noqa: RUF001
    if not re.fullmatch(r"-?(0|[1-9]\d{0,2}(,\d{3})*)(\.\d+)?(e-?\d{1,3})?", plain):
        return cell
    return float(plain.replace(",", ""))


def check_destinations(path: PathLike, figures: PathLike | None, force: bool) -> None:
    """Refuse, before the work is done, what `Document.write` could not write."""
    check_target(path, force=force, own_start=_OWN_START)
    if figures:
        check_apart(path, folder=figures)
        if Path(figures).is_file():
            raise InputError(f"{figures}: is a file; expected a folder for the figures")
        check_writable(Path(figures, "figure"))


def without_warnings() -> AbstractContextManager[None]:
    """For analyses whose cautions the page gives, once each."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


@contextmanager
def composing(figure_width: style.Width = None) -> Iterator[None]:
    """For making a page: in the house style, and with cautions left for the page to give."""
    with style.house_style(), style.figure_width(figure_width), without_warnings():
        yield


@contextmanager
def if_available(section: Section) -> Iterator[None]:
    """If the store does not allow the analysis within, the section gets a line saying why."""
    try:
        yield
    except InputError as error:
        reason = Paragraph(f"Not available: {str(error).partition(': ')[2] or error}.")
        if reason not in section.blocks:
            section.blocks.append(reason)
