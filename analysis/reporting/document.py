"""A report as plain data, and writing it as one HTML file that needs nothing else."""

import base64
import html
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ...model.errors import InputError, InputWarning
from ...model.files import PathLike, check_apart, check_writable
from ..core.writing import check_target, writing
from .style import house_style

_OWN_START = b"<!DOCTYPE html>\n<!-- cgem-uq report -->"
_SCREEN_DPI, _PRINT_DPI = 130, 300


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
    figure: Figure
    caption: str

    def encoded(self) -> str:
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=_SCREEN_DPI, metadata={"Software": None})
        return base64.b64encode(image.getvalue()).decode()

    def _repr_png_(self) -> bytes:
        with house_style():
            return base64.b64decode(self.encoded())


Block = Paragraph | Heading | Listing | Table | Picture


@dataclass
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)


@dataclass
class Document:
    """A page: its `title` and `subtitle`, `findings` and `cautions` as sentences, and `sections`.

    A notebook shows it whole, `write` saves it, and each of its `pictures()` has a matplotlib
    `figure`. All text is shown as text, never as markup.
    """

    title: str
    subtitle: str
    findings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    lead: Picture | None = None  # the figure that stands between the findings and the cautions
    heading: str = "Findings"

    def __repr__(self) -> str:
        return f"<Document {self.title!r}: {len(self.sections)} sections>"

    def _repr_html_(self) -> str:
        """For a notebook: in a frame, which keeps the page's styles to itself."""
        style = "width: 100%; height: 45rem; border: 0"
        # Without a base, the links to sections would load the notebook's own address in the frame.
        page = self.html().replace("<head>", '<head><base href="about:srcdoc">', 1)
        return f'<iframe style="{style}" srcdoc="{html.escape(page)}"></iframe>'

    def pictures(self) -> Iterator[Picture]:
        if self.lead:
            yield self.lead
        for section in self.sections:
            yield from (block for block in section.blocks if isinstance(block, Picture))

    def html(self) -> str:
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters["kind"] = lambda block: type(block).__name__
        page = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        with house_style():
            return environment.from_string(page).render(document=self)

    def write(
        self, path: PathLike, figures: PathLike | None = None, *, force: bool = False
    ) -> Path:
        """Write the page, and each figure as PNG and PDF into the folder `figures`."""
        with writing(path, force=force, own_start=_OWN_START) as scratch:
            scratch.write_bytes(self.html().encode(errors="surrogateescape"))
        if figures:
            for number, picture in enumerate(self.pictures(), 1):
                stem = f"figure-{number:02}-" + re.sub(r"[^\w-]+", "_", picture.name)
                for name in (f"{stem}.png", f"{stem}.pdf"):
                    check_apart(path, Path(figures, name))
                    with writing(Path(figures, name), force=True) as scratch, house_style():
                        picture.figure.savefig(scratch, dpi=_PRINT_DPI)
        return Path(path)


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
def if_available(section: Section) -> Iterator[None]:
    """If the store does not allow the analysis within, the section gets a line saying why."""
    try:
        yield
    except InputError as error:
        reason = Paragraph(f"Not available: {str(error).partition(': ')[2] or error}.")
        if reason not in section.blocks:
            section.blocks.append(reason)
