"""What a report is made of, and how it becomes one HTML file."""

import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Literal, Protocol

from markupsafe import Markup

from eegplat.output.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTER = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
_RIGHT_TO_LEFT = re.compile(f"[{_LETTER}](?:[{_LETTER}\u200c _-]*[{_LETTER}])?")
_COMMAND = re.compile(r"`((?:eegplat |--|[\w.]+=)[^`]*)`")


class Drawn(Protocol):
    """A figure that is laid out and rendered only when it is asked for."""

    @property
    def figure(self) -> "Figure": ...

    def file(self, form: str) -> bytes: ...


@dataclass(frozen=True)
class Picture:
    """A figure with its caption. `name` is its file's name among the run's artifacts."""

    name: str
    caption: str
    inches: float
    drawn: Drawn

    @property
    def svg(self) -> bytes:
        return self.drawn.file("svg")

    @property
    def png(self) -> bytes:
        return self.drawn.file("png")

    @property
    def uri(self) -> str:
        """As an image, an SVG can neither run a script nor load anything."""
        return "data:image/svg+xml;base64," + b64encode(self.svg).decode()


@dataclass(frozen=True)
class Text:
    """A paragraph. An `alarm` is a reason to doubt a score, and a `note` says why something is absent."""

    words: str
    tone: Literal["plain", "lead", "alarm", "caution", "note", "reference"] = "plain"
    label: str = ""


Element = Picture | Table | Text


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Element]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def pictures(self) -> Iterator[Picture]:
        return (block for section in self.sections for block in section.blocks if isinstance(block, Picture))

    def html(self) -> str:
        from jinja2 import Environment, StrictUndefined

        environment = Environment(
            autoescape=True,
            undefined=StrictUndefined,
            finalize=_isolated,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        environment.filters["pieces"] = _COMMAND.split
        template = environment.from_string((files(__package__) / "page.html.jinja").read_text("utf-8"))
        sections = [section for section in self.sections if section.blocks]
        return template.render(title=self.title, subtitle=self.subtitle, sections=sections)


def _isolated(value: object) -> object:
    """Without isolation, a Persian label takes the numbers and commas beside it into its own order."""
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return _RIGHT_TO_LEFT.sub("\u2068\\g<0>\u2069", str(value)) if is_text else value
