"""Reading the circuit notation, such as `RY1(0.5π) P12(π/2) NOT3[12]`."""

import re
import warnings
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import islice

from qga.circuit import kinds
from qga.circuit.angles import read_angle
from qga.circuit.gate import ONE_DIGIT_QUBITS, Gate, GateKind, counted
from qga.circuit.limits import MAX_BITS, MAX_BYTES, MAX_GATES
from qga.circuit.placement import Placement, read_placement
from qga.support.errors import InputError, Note, quoted
from qga.support.files import without_typography

EMPTY = "[Id]"
# What stands before the circuit on a line of a listing: a row number, {fitness} and [generation].
_LISTING_PREFIX = re.compile(r"\s*(?:[0-9]+[.:]?\s+)?(?:\{[^{}]*\}\s*)?(?:\[g[0-9]+\])?")
_TOKEN = re.compile(r"(?:\([^()]*\)|\[[^][]*\]|\S)++")
_GATE = re.compile(r"(?P<name>[A-Za-z_]+)(?P<qubits>[0-9,]*)(?:\[(?P<controls>[0-9, ]*)\])?(?:\((?P<angles>[^()]*)\))?")
# quantum-ga's spellings, whose angles have the opposite sign.
REVERSED_SPELLINGS: dict[str, GateKind] = {**kinds.ROTATIONS, "U": kinds.EULER}
# Names that the notation does not take, and what an error suggests in their place.
_NEAR_MISSES = {"CNOT": "NOT", "CX": "NOT", "CPHASE": "P", "CP": "P", "SU": "ROT", "TDG": "Ti", "SDG": "Si"}


def read_gates(
    text: str, nbit: int | None, known: Mapping[str, GateKind]
) -> tuple[int, tuple[Gate, ...], Placement | None]:
    """Read a written circuit.

    Args:
        text: The notation.
        nbit: The number of qubits, or None for the highest one that is named.
        known: The kind of gate for each spelling.

    Returns:
        The number of qubits, the gates and the placement, if it has one.
    """
    tokens = _tokens(text)
    placement = read_placement(tokens[0]) if tokens else None
    if placement:
        tokens = tokens[1:]
        nbit = nbit or len(placement)
    matches = [_GATE.fullmatch(token) for token in tokens]
    width, commas = _width_and_commas(matches, nbit)

    gates = []
    reversed_example = ""
    for position, (token, match) in enumerate(zip(tokens, matches, strict=True), start=1):
        if token == EMPTY:
            continue
        where = f"{quoted(token)} at position {position}"
        if read_placement(token):
            raise InputError(f"the placement {where} must come first")
        if not match:
            raise InputError(f"cannot read gate {where}; gates look like H1, NOT2[1] or RY3[12](0.5π)")
        name = match["name"]
        is_reversed = name in REVERSED_SPELLINGS and match["angles"] is not None
        kind = REVERSED_SPELLINGS[name] if is_reversed else known.get(name)
        if kind is None:
            raise InputError(f"unknown gate {where}{_suggestion(name, token, known)}")
        try:
            gates.append(_gate(kind, match, width, commas, sign=-1 if is_reversed else 1))
        except InputError as error:
            raise InputError(f"gate {where}: {error}") from None
        if is_reversed and not reversed_example:
            reversed_example = f"{token[:80]} is {gates[-1]}"
    if width < 1:
        raise InputError("the circuit names no qubit; say how many it has (--nbit)")
    if reversed_example:
        message = f"read quantum-ga's spelling, whose angles have the opposite sign: {reversed_example}"
        warnings.warn(message, Note, stacklevel=3)
    return width, tuple(gates), placement


def _width_and_commas(matches: list[re.Match[str] | None], nbit: int | None) -> tuple[int, bool]:
    """The number of qubits, and whether commas separate them, so that `12` is one qubit and not two."""
    if nbit:
        width = nbit
        commas = nbit > ONE_DIGIT_QUBITS
    else:
        parts = {part for match in matches if match for part in (match["qubits"], match["controls"]) if part}
        commas = any("," in part for part in parts)
        width = max((qubit + 1 for part in parts for qubit in _qubits(part, commas)), default=0)
    if width > MAX_BITS:
        raise InputError(f"the circuit has more than the limit of {MAX_BITS:,} qubits")
    return width, commas


def _tokens(text: str) -> list[str]:
    """The gates as written, without the comma or semicolon that a list puts after each."""
    if len(text) > MAX_BYTES:
        raise InputError(f"the circuit has more than the limit of {MAX_BYTES:,} characters")
    text = without_typography(text)
    prefix = _LISTING_PREFIX.match(text)
    start = prefix.end() if prefix else 0
    found = list(islice(_TOKEN.finditer(text, start), MAX_GATES + 1))
    if len(found) > MAX_GATES:
        raise InputError(f"the circuit has more than the limit of {MAX_GATES:,} gates")
    tokens = [match[0].rstrip(",;") for match in found]
    return [token for token in tokens if token]


def _qubits(text: str, commas: bool) -> tuple[int, ...]:
    """Written qubits, counted from 0. Without commas, each digit is one."""
    parts = text.replace(",", " ").split() if commas or "," in text else text.replace(" ", "")
    if len(parts) > MAX_BITS:
        raise InputError(f"a gate has more than the limit of {MAX_BITS:,} qubits")
    # Clipping keeps a run of digits from becoming a huge number; it is out of range either way.
    return tuple(int(part.lstrip("0")[:9] or 0) - 1 for part in parts)


def _gate(kind: GateKind, match: re.Match[str], nbit: int, commas: bool, sign: int) -> Gate:
    qubits = _qubits(match["qubits"], commas)
    controls = _qubits(match["controls"] or "", commas)
    written = match["angles"].split(",") if match["angles"] else []
    if len(written) > kind.parameters > 0:
        raise InputError(
            f"{kind.text} takes {counted(kind.parameters, 'angle')}, got {len(written)}; "
            "commas separate angles, so write decimals with a point"
        )
    angles = tuple(sign * read_angle(part) for part in written)
    if not kind.arity:
        if qubits or controls:
            raise InputError(f"{kind.text} spans all qubits, so it names none")
        if nbit < 1:
            raise InputError("say how many qubits it spans (--nbit)")
        return Gate(kind, tuple(range(nbit)), angles)
    for qubit in qubits + controls:
        if qubit < 0:
            raise InputError("qubits count from 1")
        if qubit >= nbit:
            raise InputError(f"qubit {qubit + 1} is outside a circuit of {nbit}")
    if kind is kinds.PHASE:
        # P12 is written with all its wires alike.
        controls = qubits[1:] + controls
        qubits = qubits[:1]
    if kind.arity == 1 and len(qubits) == 2 and not controls:
        example = f"{kind.text}{qubits[1] + 1}[{qubits[0] + 1}]"
        raise InputError(f"{kind.text} acts on 1 qubit, got 2; controls go in brackets, as in {example}")
    return Gate(kind, qubits, angles, controls)


def _suggestion(name: str, token: str, known: Mapping[str, GateKind]) -> str:
    spellings = _NEAR_MISSES | {text.upper(): text for text in known}
    close = get_close_matches(name[:40].upper(), spellings, n=1)
    if not close:
        return f"; the gates are {' '.join(known)}"
    meant = spellings[close[0]]
    rest = token[len(name) : 40]
    if meant == "NOT" and len(rest) == 2:
        control, target = rest[0], rest[1]
        rest = f"{target}[{control}]"
    return f"; did you mean {meant + rest!r}?"
