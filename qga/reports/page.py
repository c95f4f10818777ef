"""One HTML file that holds text, tables and plotly figures, and needs nothing else to be read."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from qga import __version__
from qga.support.files import write_file

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# The browser itself then refuses every request, whatever a figure asks for.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_DEFAULT_HEIGHT = 400  # pixels
_DEEPEST_HEADING = 6  # HTML has no <h7>
_TAG_IN_HOVER_TEMPLATE = re.compile(r"<(?!br>|/?extra>)")


@dataclass(frozen=True)
class Table:
    """A table on a page. A column that holds a number is aligned to the right.

    Attributes:
        header: The columns' titles. If it is empty, the table has no header.
        rows: The cells of each row. Floats are shown to six digits, None as a dash, and anything
            else as `str` gives it.

    Example:
        >>> lifetimes = Table(["qubit", "T1 (µs)"], [["q1", 48.2], ["q2", None]])
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Code:
    """Text in a fixed-width font, such as a drawing of a circuit.

    Attributes:
        text: It is shown with its lines and spaces as they are.
    """

    text: str


@dataclass(frozen=True)
class Section:
    """A titled part of a page. Those at the top level are listed in the page's contents.

    Attributes:
        title: Its heading.
        parts: In order, any of: a string, which is a paragraph; a `Table`; a `Code`; a plotly
            figure; another `Section`.
        note: A line that stands under the title.
        failed: Whether to mark the section in red, there and in the contents.

    Example:
        >>> circuit = Section("Circuit", ["A Bell pair.", Code("H1 NOT2[1]")], note="Two gates.")
    """

    title: str
    parts: Sequence[Part]
    note: str = ""
    failed: bool = False


Part: TypeAlias = "Section | Table | Code | str | Figure"


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    """Write one HTML file that opens without a network, since plotly's script is inside it.

    No string becomes markup, on the page or in a figure, except for `<br>` and `<extra>` in a
    figure's `hovertemplate`.

    Args:
        path: The file. One that exists is replaced in one step.
        title: The page's heading.
        sections: Its contents, in order.

    Raises:
        InputError: If the file cannot be written.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> lifetimes = Table(["qubit", "T1 (µs)"], [["q1", 48.2]])
        >>> with TemporaryDirectory() as folder:
        ...     write_page(Path(folder, "chip.html"), "My chip", [Section("T1", [lifetimes])])
    """
    from plotly.offline import get_plotlyjs

    assets = files(__package__)
    anchored = [(f"section-{number}", section) for number, section in enumerate(sections, start=1)]
    links = [f'<a href="#{anchor}"{_marked(section)}>{escape(section.title)}</a>' for anchor, section in anchored]
    body = [line for anchor, section in anchored for line in _section(section, anchor, level=2)]
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>",
        f"<style>{(assets / 'page.css').read_text('utf-8')}</style></head><body>",
        f"<header><h1>{escape(title)}</h1></header>",
        f'<nav aria-label="Contents">{"".join(links)}</nav><main>',
        *body,
        f"<footer>qga {__version__}</footer></main>",
        f"<script>{get_plotlyjs()}</script>",
        f"<script>{(assets / 'page.js').read_text('utf-8')}</script></body></html>\n",
    ]
    # A file name that is not UTF-8 reaches a title as lone surrogates.
    write_file(path, "\n".join(lines).encode(errors="replace"))


def _marked(section: Section) -> str:
    return ' class="failed"' if section.failed else ""


def _section(section: Section, anchor: str, level: int) -> Iterator[str]:
    yield f'<section id="{anchor}"{_marked(section)}><h{level}>{escape(section.title)}</h{level}>'
    if section.note:
        yield f'<p class="note">{escape(section.note)}</p>'
    for number, part in enumerate(section.parts, start=1):
        if isinstance(part, Section):
            yield from _section(part, f"{anchor}-{number}", min(level + 1, _DEEPEST_HEADING))
        elif isinstance(part, Table):
            yield _table(part)
        elif isinstance(part, Code):
            yield f"<pre>\n{escape(part.text)}</pre>"
        elif isinstance(part, str):
            yield f"<p>{escape(part)}</p>"
        else:
            yield _figure(part)
    yield "</section>"


def _table(table: Table) -> str:
    numeric = {column for row in table.rows for column, value in enumerate(row) if isinstance(value, Number)}

    def row(tag: str, cells: Sequence[object]) -> str:
        html = []
        for column, value in enumerate(cells):
            style = ' class="number"' if column in numeric else ""
            html.append(f"<{tag}{style}>{escape(_cell(value))}</{tag}>")
        return f"<tr>{''.join(html)}</tr>"

    head = row("th", table.header) if table.header else ""
    body = "".join(row("td", cells) for cells in table.rows)
    return f'<div class="table"><table>{head}{body}</table></div>'


def _cell(value: object) -> str:
    if value is None:
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _figure(figure: Figure) -> str:
    from plotly.graph_objects import Figure

    has_default_template = figure.layout.template == Figure().layout.template
    if has_default_template:
        figure = Figure(figure).update_layout(template="plotly_white")
    description = _without_markup(json.loads(figure.to_json()))
    # With no "<" left in the JSON, nothing in it can end the script element.
    document = json.dumps(description, separators=(",", ":")).replace("<", r"\u003c")
    return (
        f'<figure><div class="plot" style="height:{figure.layout.height or _DEFAULT_HEIGHT}px"></div>'
        f'<script type="application/json">{document}</script></figure>'
    )


def _without_markup(value: Any, key: str = "") -> Any:
    """Escape the tags, such as <a> and <b>, that plotly would read in a figure's labels.

    "&" is left, so that a label that was escaped before reads the same.
    """
    if isinstance(value, dict):
        return {name: _without_markup(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_without_markup(each, key) for each in value]
    if isinstance(value, str) and key == "hovertemplate":
        return _TAG_IN_HOVER_TEMPLATE.sub("&lt;", value)
    if isinstance(value, str):
        return value.replace("<", "&lt;")
    return value
