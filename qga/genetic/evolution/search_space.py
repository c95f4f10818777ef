"""Choosing what circuits are made of and what they should save, from the problem's wishes and the user's."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qga.circuit.gate import GateKind
from qga.circuit.gate_types import GateType, gate_set_members
from qga.circuit.hardware import Pairs, read_coupling, read_gate_set
from qga.circuit.kinds import PLACE, RELABEL
from qga.circuit.stored_gates import gates_from_json, gates_to_json
from qga.genetic.evolution.kernels.layout import MAX_TYPES
from qga.genetic.evolution.settings import Constraints
from qga.genetic.scoring.costs import MINIMIZABLE, CostModel
from qga.genetic.scoring.device_costs import DeviceCosts
from qga.genetic.scoring.goal import Goal
from qga.support.clock import off_the_clock
from qga.support.errors import InputError

CostsFor = Callable[[Goal], DeviceCosts]
"""Measures what gates cost on the device, for a search that minimizes physical error."""


@dataclass(frozen=True)
class SearchSpace:
    """The circuits that a search may make.

    Attributes:
        counted_types: The gate types whose counts are part of the fitness.
        free_kinds: The changes of qubit order that cost nothing.
        pairs: The qubits that may share a gate, or None for all.
        cost: What the search lowers.
        constraints: What states this space again, as a checkpoint can hold it.
    """

    counted_types: tuple[GateType, ...]
    free_kinds: tuple[GateKind, ...]
    pairs: Pairs | None
    cost: CostModel
    constraints: Constraints

    def __post_init__(self) -> None:
        room = MAX_TYPES - len(self.free_kinds)
        if len(self.counted_types) > room:
            raise InputError(f"there are {len(self.counted_types)} gate types; the limit is {room}")


def choose_space(
    goal: Goal,
    own_types: tuple[GateType, ...],
    own_cost: str | None,
    given: Constraints,
    until: str | None,
    costs_for: CostsFor | None,
) -> SearchSpace:
    """The user's constraints where there are any, and else the problem's own choices.

    Args:
        goal: With its ancillas.
        own_types: The problem's gate types.
        own_cost: The problem's `minimize`.
        given: The user's constraints.
        until: Suggests what to minimise, if `given` does not say.
        costs_for: None if circuits are only scored, and no device has a say.
    """
    if own_cost == "physical" and costs_for is None:
        own_cost = None
    bounded = [word for word in re.findall(r"\w+", until or "") if word in MINIMIZABLE]
    if given.minimize == "physical" or (given.minimize is None and "physical" in (own_cost, *bounded)):
        return _on_device(goal, own_types, given, costs_for)
    gate_types, stored_gates = _chosen_gates(given.gates, own_types)
    minimize = given.minimize or _cost_to_minimize(own_cost, gate_types, bounded)
    return SearchSpace(
        counted_types=gate_types,
        free_kinds=(RELABEL,) if given.permute and goal.nbit > 1 else (),
        pairs=read_coupling(given.coupling, goal.nbit) if given.coupling else None,
        cost=CostModel(minimize),
        constraints=replace(given, gates=stored_gates, minimize=minimize),
    )


def _on_device(
    goal: Goal, own_types: Sequence[GateType], given: Constraints, costs_for: CostsFor | None
) -> SearchSpace:
    if given.gates or given.coupling:
        raise InputError("minimizing physical error takes its gates and coupling from the device; give neither")
    if goal.cost or any(kind.is_oracle for each in own_types for kind in each.kinds):
        raise InputError("physical error cannot be minimized for a problem with oracles or a cost function")
    if costs_for is None:
        raise InputError("only a search can minimize physical error")
    with off_the_clock():
        device = costs_for(goal)
    # The device's gates are the standard ones, even if the problem has its own of those names.
    gate_types, _ = _chosen_gates(device.gates, ())
    return SearchSpace(
        counted_types=gate_types,
        free_kinds=(RELABEL, PLACE) if goal.nbit > 1 else (),
        pairs=read_coupling(device.coupling, goal.nbit) if device.coupling else None,
        cost=CostModel("physical", device),
        constraints=replace(given, minimize="physical"),
    )


def _chosen_gates(gates: Any, own: tuple[GateType, ...]) -> tuple[tuple[GateType, ...], Any]:
    """The gate types that a search is given, and how to give them again: as JSON, unless that cannot hold them."""
    if isinstance(gates, Mapping):
        return gates_from_json(gates, own), gates
    if gates is None or gates == "":
        return own, None
    members = gate_set_members(gates)
    gate_types = read_gate_set(members, own)
    names = [member for member in members if isinstance(member, str)]
    if len(names) == len(members):
        return gate_types, ",".join(names)
    try:
        return gate_types, gates_to_json(gate_types, own)
    except InputError:
        return gate_types, gate_types


def _cost_to_minimize(own: str | None, gate_types: Sequence[GateType], bounded: Sequence[str]) -> str:
    """The problem's choice, with T gates for CNOTs where those are the costly ones, unless another is bounded."""
    kinds = [kind for each in gate_types for kind in each.kinds]
    is_fault_tolerant = any(kind.name == "T" for kind in kinds) and not any(kind.parameters for kind in kinds)
    usual = own or "gates"
    if usual == "cx" and is_fault_tolerant:
        usual = "t"
    if bounded and usual not in bounded:
        return bounded[0]
    return usual
