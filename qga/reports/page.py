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
_DEFAULT_HEIGHT = 400
_TAG_IN_HOVER_TEMPLATE = re.compile(r"<(?!br>|/?extra>)")


@dataclass(frozen=True)
class Table:
    """Floats are shown to six digits, and None as a dash."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Code:
    """Text in a fixed-width font, with its lines as they are."""

    text: str


@dataclass(frozen=True)
class Section:
    """`note` stands under the title. `failed` marks the section in red, there and in the contents."""

    title: str
    parts: Sequence[Part]
    note: str = ""
    failed: bool = False


Part: TypeAlias = "Section | Table | Code | str | Figure"


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    """Replace `path` in one step. No string becomes markup, on the page or in a figure."""
    from plotly.offline import get_plotlyjs

    assets = files(__package__)
    anchored = [(f"section-{number}", section) for number, section in enumerate(sections, start=1)]
    links = (f'<a href="#{anchor}"{_marked(section)}>{escape(section.title)}</a>' for anchor, section in anchored)
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>",
        f"<style>{(assets / 'page.css').read_text('utf-8')}</style></head><body>",
        f"<header><h1>{escape(title)}</h1></header>",
        f'<nav aria-label="Contents">{"".join(links)}</nav><main>',
        *(line for anchor, section in anchored for line in _section(section, anchor, level=2)),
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
            yield from _section(part, f"{anchor}-{number}", min(level + 1, 6))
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
        styles = (' class="number"' if column in numeric else "" for column in range(len(cells)))
        texts = (f"<{tag}{style}>{escape(_cell(value))}</{tag}>" for style, value in zip(styles, cells, strict=True))
        return f"<tr>{''.join(texts)}</tr>"

    head = row("th", table.header) if table.header else ""
    return f'<div class="table"><table>{head}{"".join(row("td", cells) for cells in table.rows)}</table></div>'


def _cell(value: object) -> str:
    return "–" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _figure(figure: Figure) -> str:
    from plotly.graph_objects import Figure

    if figure.layout.template == Figure().layout.template:
        figure = Figure(figure).update_layout(template="plotly_white")
    # With no "<" left in the JSON, nothing in it can end the script element.
    document = json.dumps(_without_markup(json.loads(figure.to_json())), separators=(",", ":")).replace("<", r"\u003c")
    return (
        f'<figure><div class="plot" style="height:{figure.layout.height or _DEFAULT_HEIGHT}px"></div>'
        f'<script type="application/json">{document}</script></figure>'
    )


def _without_markup(value: Any, key: str = "") -> Any:
    """Plotly reads tags such as <a> and <b> in labels. "&" is left, so that a label escaped before reads the same."""
    if isinstance(value, dict):
        return {name: _without_markup(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_without_markup(each, key) for each in value]
    if isinstance(value, str):
        return _TAG_IN_HOVER_TEMPLATE.sub("&lt;", value) if key == "hovertemplate" else value.replace("<", "&lt;")
    return value
