"""Drawing circuits in LaTeX, with the quantikz package."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from qga.circuit.drawing import columns, labels
from qga.circuit.gate import Gate

_SYMBOLS = {
    **{letter: rf"\{unicodedata.name(letter).split()[-1].lower()} " for letter in "αβγδεζηθικμνξπρστυφχψω"},
    **{letter: rf"\{unicodedata.name(letter).split()[-1].title()} " for letter in "ΓΔΘΞΠΣΥΦΨΩ"},
    **{character: "\\" + character for character in "#$%_{} "},
    "λ": r"\lambda ",
    "Λ": r"\Lambda ",
    "−": "-",
    "†": r"{}^\dagger ",  # on a base of its own, since LaTeX refuses two superscripts on one
    "'": r"{}^\prime ",
    "√": r"\surd ",
    "⊕": r"\oplus ",
    "×": r"\times ",
    "\\": r"\backslash ",
    "^": r"\wedge ",
    # quantikz passes a label on through TikZ's options, where these have meanings.
    **{character: "{" + character + "}" for character in ',:;="'},
    "[": r"\lbrack ",
    "]": r"\rbrack ",
    "~": r"\sim ",
    "&": r"\mathchar38 ",  # even escaped, an ampersand would end quantikz's cell
}
_OWN_SYMBOL = {"NOT": r"\targ{}", "SWAP": r"\targX{}"}
_COLUMNS_PER_BAND = 14


def _math(label: str) -> str:
    """A label as math. Whatever a user put in it stays text."""

    def piece(match: re.Match[str]) -> str:
        text = match[0]
        if text.isascii() and text.isalpha():
            return rf"\mathrm{{{text}}}"
        return _SYMBOLS.get(text, text if text.isascii() else "?")

    return re.sub(r"[A-Za-z]+|.", piece, label, flags=re.DOTALL)


def _cells(gate: Gate) -> dict[int, str]:
    wires = sorted(gate.wires)
    if not gate.kind.arity:
        return {0: rf"\gate[{len(wires)}]{{{_math(gate.kind.label(gate.angles))}}}"}
    cells = dict.fromkeys(gate.controls, r"\control{}")
    for qubit, label in labels(gate).items():
        cells[qubit] = _OWN_SYMBOL.get(gate.name, rf"\gate{{{_math(label)}}}")
    for upper, lower in pairwise(wires):
        cells[upper] += rf"\vqw{{{lower - upper}}}"
    return cells


def _band(layout: Sequence[dict[int, str]], nbit: int) -> str:
    """One quantikz picture, from the cells of each column by wire."""
    rows = []
    for wire in range(nbit):
        name = rf"\lstick{{$q_{{{wire + 1}}}$}}"
        cells = [column.get(wire, r"\qw") for column in layout]
        rows.append(" & ".join([name, *cells, r"\qw"]))
    return "\\begin{quantikz}\n" + " \\\\\n".join(rows) + "\n\\end{quantikz}"


def document(gates: Sequence[Gate], nbit: int) -> str:
    """A whole LaTeX document, with a long circuit folded into bands."""
    layout = [{wire: cell for gate in column for wire, cell in _cells(gate).items()} for column in columns(gates, nbit)]
    starts = range(0, len(layout) or 1, _COLUMNS_PER_BAND)
    bands = [_band(layout[start : start + _COLUMNS_PER_BAND], nbit) for start in starts]
    return "\n".join(
        [
            r"\documentclass[border=6pt,varwidth=100cm]{standalone}",
            r"\usepackage{tikz}",
            r"\usetikzlibrary{quantikz}",
            r"\begin{document}",
            "\n\n\\bigskip\n".join(bands),
            r"\end{document}",
            "",
        ]
    )
