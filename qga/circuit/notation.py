"""Reading the circuit notation, such as `RY1(0.5π) P12(π/2) NOT3[12]`."""

import re
import warnings
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import islice

from qga.circuit import kinds
from qga.circuit.angles import read_angle
from qga.circuit.gate import Gate, GateKind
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
_ALIASES = {"CNOT": "NOT", "CX": "NOT", "CPHASE": "P", "CP": "P", "SU": "ROT", "TDG": "Ti", "SDG": "Si"}


def read_gates(
    text: str, nbit: int | None, known: Mapping[str, GateKind]
) -> tuple[int, tuple[Gate, ...], Placement | None]:
    """The width, gates and placement of a written circuit. Without `nbit`, the width is the highest qubit named."""
    tokens = _tokens(text)
    placement = read_placement(tokens[0]) if tokens else None
    if placement:
        tokens = tokens[1:]
        nbit = nbit or len(placement)
    matches = [_GATE.fullmatch(token) for token in tokens]
    numbers = [part for match in matches if match for part in (match["qubits"], match["controls"]) if part]
    commas = nbit > 9 if nbit else any("," in part for part in numbers)
    width = nbit or max((qubit + 1 for part in set(numbers) for qubit in _qubits(part, commas)), default=0)
    if width > MAX_BITS:
        raise InputError(f"the circuit has more than the limit of {MAX_BITS:,} qubits")

    gates, reversed_example = [], ""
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


def _tokens(text: str) -> list[str]:
    """The gates as written, without the comma or semicolon that a list puts after each."""
    if len(text) > MAX_BYTES:
        raise InputError(f"the circuit has more than the limit of {MAX_BYTES:,} characters")
    prefix = _LISTING_PREFIX.match(text := without_typography(text))
    found = list(islice(_TOKEN.finditer(text, prefix.end() if prefix else 0), MAX_GATES + 1))
    if len(found) > MAX_GATES:
        raise InputError(f"the circuit has more than the limit of {MAX_GATES:,} gates")
    return [token for match in found if (token := match[0].rstrip(",;"))]


def _qubits(text: str, commas: bool) -> tuple[int, ...]:
    parts = text.replace(",", " ").split() if commas or "," in text else text.replace(" ", "")
    if len(parts) > MAX_BITS:
        raise InputError(f"a gate has more than the limit of {MAX_BITS:,} qubits")
    # Clipping keeps a run of digits from becoming a huge number; it is out of range either way.
    return tuple(int(part.lstrip("0")[:9] or 0) - 1 for part in parts)


def _gate(kind: GateKind, match: re.Match[str], nbit: int, commas: bool, sign: int) -> Gate:
    qubits, controls = _qubits(match["qubits"], commas), _qubits(match["controls"] or "", commas)
    written = match["angles"].split(",") if match["angles"] else []
    if len(written) > kind.parameters > 0:
        raise InputError(
            f"{kind.text} takes {kind.parameters} angle{'s' * (kind.parameters > 1)}, got {len(written)}; "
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
        qubits, controls = qubits[:1], qubits[1:] + controls
    if kind.arity == 1 and len(qubits) == 2 and not controls:
        example = f"{kind.text}{qubits[1] + 1}[{qubits[0] + 1}]"
        raise InputError(f"{kind.text} acts on 1 qubit, got 2; controls go in brackets, as in {example}")
    return Gate(kind, qubits, angles, controls)


def _suggestion(name: str, token: str, known: Mapping[str, GateKind]) -> str:
    spellings = _ALIASES | {text.upper(): text for text in known}
    close = get_close_matches(name[:40].upper(), spellings, n=1)
    if not close:
        return f"; the gates are {' '.join(known)}"
    rest = token[len(name) : 40]
    if spellings[close[0]] == "NOT" and len(rest) == 2:
        rest = f"{rest[1]}[{rest[0]}]"
    return f"; did you mean {spellings[close[0]] + rest!r}?"
