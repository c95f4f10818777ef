"""A circuit's placement as text: `[on:2,1,3]` before its gates, and as a comment in OpenQASM."""

import re
from collections.abc import Sequence

from qga.support.errors import InputError, quoted

Placement = tuple[int, ...]
"""The device's qubit that each of the circuit's starts on, by its position from 0."""

_MARK = re.compile(r"\[on:([^][]*)\]")
_POSITIONS = re.compile(r" *[1-9][0-9]{0,3}( *, *[1-9][0-9]{0,3})* *")
_COMMENT = "// On the device: "


def write_placement(placement: Sequence[int]) -> str:
    """The placement in the notation, which counts from 1."""
    return f"[on:{','.join(str(position + 1) for position in placement)}]"


def read_placement(token: str) -> Placement | None:
    """The placement that a word of the notation gives, or None if the word is something else."""
    mark = _MARK.fullmatch(token)
    if mark is None:
        return None
    if not _POSITIONS.fullmatch(mark[1]):
        raise InputError(f"cannot read the placement {quoted(token)}; it counts the device's qubits, as in [on:2,1,3]")
    return tuple(int(number) - 1 for number in mark[1].split(","))


def as_comment(notation: str) -> str:
    """A line of OpenQASM that holds a placed circuit, which that language has no words for."""
    return f"{_COMMENT}{notation.replace('π', 'pi')}\n"


def from_comment(program: str) -> str | None:
    """The notation in such a line, if the program has one."""
    found = re.search(rf"^{_COMMENT}(\[on:.*)", program, re.MULTILINE)
    return found[1] if found else None
