"""Whatever a protocol's plot returns, as parts of a page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from numbers import Number
from typing import Any

from plotly.basedatatypes import BaseFigure

from qga.protocols.routine import Estimate
from qga.reports.page import Code, Part, Section, Table
from qga.support.errors import InputError

HEADER = ("quantity", "value")
"""Of the tables made of `{name: value}`, which the report joins to the estimates."""

_LINE_BREAK = re.compile(r"<br\s*/?>", re.IGNORECASE)


def parts_of(drawn: Any) -> Iterator[Part | InputError]:
    """Figures, text and rows in the order given, with an error in place of what a page cannot show."""
    if drawn is None:
        return
    if isinstance(drawn, BaseFigure):
        yield from _figure(drawn)
    elif isinstance(drawn, Table | Code | Section):
        yield drawn
    elif isinstance(drawn, str | Number | Estimate):
        yield from _text(str(drawn))
    elif hasattr(drawn, "keys"):
        yield from _named(dict(drawn).items())
    elif isinstance(drawn, Iterable) and not isinstance(drawn, bytes):
        items = list(drawn)
        if items and all(map(_is_row, items)):
            yield from _named(items)
        else:
            for item in items:
                yield from parts_of(item)
    else:
        kind = f"{type(drawn).__module__}.{type(drawn).__name__}".removeprefix("builtins.")
        yield InputError(f"plot must return plotly figures, text or {{name: value}}, got {kind}")


def _figure(figure: BaseFigure) -> Iterator[Part | InputError]:
    try:
        figure.to_json()
    except (TypeError, ValueError) as error:
        yield InputError(f"a figure cannot be stored: {error}")
        return
    yield figure
    if figure.frames:
        yield f"The report plays no animations, so this figure's {len(figure.frames)} frames are not shown."


def _text(text: str) -> Iterator[Part]:
    """Plotly's line break is one here too. Any other tag stays text."""
    text = _LINE_BREAK.sub("\n", text).strip("\n")
    if text:
        yield Code(text) if "\n" in text else text


def _is_row(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[0], str | Number)


def _holds_figure(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_figure, value.values()))
    if isinstance(value, tuple | list):
        return any(map(_holds_figure, value))
    return isinstance(value, BaseFigure)


def _named(pairs: Iterable[Any]) -> Iterator[Part | InputError]:
    """One table of names and values. A value with a figure in it stands apart, under its name."""
    rows = []
    for name, value in pairs:
        if _holds_figure(value):
            yield str(name)
            yield from parts_of(value)
        else:
            cell = value if value is None or isinstance(value, Number) else str(value)
            rows.append([str(name), cell])
    if rows:
        yield Table(HEADER, rows)
