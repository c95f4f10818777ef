"""Reading and checking what a `Candidate` class declares: its gates, its goal, its fitness and its numbers."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence, Set
from numbers import Real
from typing import Any

from qga.circuit.gate_types import GateType, gate_set_members, kinds_by_text
from qga.circuit.hardware import read_gate_set
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.options import check_option, options_of
from qga.genetic.scoring.goal import MAX_QUBITS, Goal
from qga.support.errors import InputError, did_you_mean, require_number

DEFAULT_NBIT = 3


def declared_gates(cls: type[Candidate]) -> tuple[GateType, ...]:
    """Its gate types. A list of types alone keeps its order, which is that of the scores."""
    name = f"{cls.__name__}.gates"
    members = gate_set_members(cls.gates, name)
    if not members:
        raise InputError(f"{name} must list gate types, such as (RY, CNOT); got {cls.gates!r}")
    gate_types = tuple(member for member in members if isinstance(member, GateType))
    if len(gate_types) < len(members) or isinstance(cls.gates, Set):
        return read_gate_set(members, name=name)
    kinds_by_text(gate_types)  # which refuses two gates of one spelling
    return gate_types


def declared_fitness(cls: type[Candidate], built_in: Collection[str]) -> list[str]:
    """The names of its fitness elements, each built in or a method. The error is always one of them."""
    names = [cls.fitness] if isinstance(cls.fitness, str) else cls.fitness
    if not isinstance(names, Sequence):
        raise InputError(f"{cls.__name__}.fitness must list names; for a cost of your own, see Goal.minimize")
    for name in names:
        is_own_method = hasattr(cls, str(name)) and not hasattr(Candidate, str(name))
        if name not in built_in and not is_own_method:
            hint = did_you_mean(str(name), built_in)
            raise InputError(f"{cls.__name__}.fitness names {name!r}, which is neither built in nor a method{hint}")
    return list(names) if "error" in names else ["error", *names]


def declared_number(cls: type[Candidate], name: str, lowest: float, highest: float) -> float:
    """A class attribute that must be a number in this range."""
    value = getattr(cls, name)
    if isinstance(value, bool) or not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise InputError(f"{cls.__name__}.{name} must be a number from {lowest} to {highest}, got {value!r}")
    return float(value)


def declared_goal(cls: type[Candidate], nbit: int | None, options: Mapping[str, Any]) -> Goal:
    """Its goal on this many qubits, or on as many as it has by default."""
    if not hasattr(cls, "goal"):
        raise InputError(f"{cls.__name__} needs a class method goal(cls, nbit) that returns a Goal")
    require_number("nbit", nbit, 1, declared_number(cls, "max_nbit", 1, MAX_QUBITS), whole=True)
    declared = options_of(cls.goal)
    size = declared.pop("nbit")
    for name in options:
        if name not in declared:
            raise InputError(f"{cls.__name__} has no option {name!r}{did_you_mean(str(name), declared)}")
    for name, option in declared.items():
        if option.required and name not in options:
            raise InputError(f"{cls.__name__} needs the option {name!r}")
    for name, value in options.items():
        check_option(declared[name], value)

    default_nbit = DEFAULT_NBIT if size.required and not size.may_be_none else size.default
    goal = cls.goal(default_nbit if nbit is None else int(nbit), **options)
    if not isinstance(goal, Goal):
        raise InputError(f"{cls.__name__}.goal must return a Goal, such as Goal.unitary(…); got {type(goal).__name__}")
    if nbit not in (None, goal.nbit):
        raise InputError(f"the goal has {goal.nbit} qubits, but nbit is {nbit}")
    return goal
