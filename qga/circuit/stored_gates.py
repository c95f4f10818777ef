"""A gate set as JSON values, for a checkpoint."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qga.circuit import custom, kinds
from qga.circuit.custom_kind import CustomKind, Rules
from qga.circuit.gate import GateKind
from qga.circuit.gate_types import Controls, GateType
from qga.circuit.hardware import standard_type
from qga.support.errors import InputError


def gates_to_json(gate_types: Sequence[GateType], own: Sequence[GateType]) -> dict[str, Any]:
    """Describe gate types. A gate among the problem's `own` types is stored by its spelling alone.

    Raises:
        InputError: If another gate is defined by Python code.
    """
    own_kinds = {kind for gate_type in own for kind in gate_type.kinds}
    used = dict.fromkeys(kind for gate_type in gate_types for kind in gate_type.kinds)
    types = [
        {"name": each.name, "controls": each.controls.name, "gates": [kind.text for kind in each.kinds]}
        for each in gate_types
    ]
    return {"types": types, "gates": {kind.text: _describe(kind, own_kinds) for kind in used}}


def gates_from_json(stored: Mapping[str, Any], own: Sequence[GateType]) -> tuple[GateType, ...]:
    """The gate types that `gates_to_json` described, in the same order."""
    own_kinds = {kind.text: kind for gate_type in own for kind in gate_type.kinds}
    known: dict[str, GateKind] = {}
    for text, described in stored["gates"].items():
        known[text] = _rebuild(text, described, own_kinds)
    return tuple(
        GateType(each["name"], tuple(known[text] for text in each["gates"]), Controls[each["controls"]])
        for each in stored["types"]
    )


def _describe(kind: GateKind, own_kinds: set[GateKind]) -> dict[str, Any]:
    if not isinstance(kind, CustomKind):
        return {"source": "built in"}
    if kind in own_kinds:
        return {"source": "problem"}
    standard = standard_type(kind.name)
    if standard and standard.kinds == (kind,):
        return {"source": "standard"}
    automatic = (custom.add_angles, custom.negate_angle)
    rules = {name: rule for name, rule in kind.rules.items() if rule not in automatic}
    matrix = kind.fixed if kind.generator is None else kind.generator
    if matrix is None or any(map(callable, rules.values())):
        raise InputError(
            f"gate {kind.name} is defined by a Python function, which a checkpoint cannot hold; "
            "search without out=, or list it among the gates of a Candidate class"
        )
    return {
        "source": "matrix" if kind.generator is None else "generator",
        "name": kind.name,
        "real": matrix.real.tolist(),
        "imag": matrix.imag.tolist(),
        "rules": rules,
    }


def _rebuild(text: str, described: Mapping[str, Any], own_kinds: Mapping[str, GateKind]) -> GateKind:
    source = described["source"]
    if source == "built in":
        return kinds.BUILT_IN[text]
    if source == "problem":
        if text not in own_kinds:
            raise InputError(f"the search used the problem's gate {text}, which the problem does not have")
        return own_kinds[text]
    if source == "standard":
        standard = standard_type(text)
        if standard is None:
            raise InputError(f"the search used the gate {text}, which is unknown")
        return standard.kinds[0]
    matrix = np.array(described["real"]) + 1j * np.array(described["imag"])
    rules: Rules = described["rules"].copy()
    if source == "generator":
        return custom.generator_gate(described["name"], matrix, **rules).kinds[0]
    return custom.matrix_gate(described["name"], matrix, **rules).kinds[0]
