"""What the names of an OpenQASM 3 program stand for: variables, registers, arrays, and parts of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from qiskit.circuit import Clbit, Qubit

from qga.formats.qasm.version3.values import (
    BIT,
    Formula,
    MeasuredBit,
    Operand,
    Type,
    Value,
    apply,
    bit_at,
    cast,
    join_bits,
    make,
)
from qga.support.errors import InputError


@dataclass(eq=False, slots=True)
class Variable:
    """One scalar, or one bit of a register."""

    name: str
    type: Type
    value: Operand | None = None
    constant: bool = False
    branch_depth: int = 0  # how many conditions on measurements enclose its declaration
    clbit: Clbit | None = None  # of a global bit, which is one of the circuit's outcomes
    line: int = 0  # of its last assignment


@dataclass(frozen=True, slots=True)
class BitOf:
    """One bit of an integer or an angle."""

    variable: Variable
    position: int


@dataclass(frozen=True, slots=True)
class Group:
    """A register or an array. A slice, an alias or an argument shares its members with the original."""

    kind: str  # qubit, bit or array
    members: tuple["Location", ...]


Location: TypeAlias = Variable | BitOf | Group | Qubit


def leaves(place: Location) -> Iterator[Location]:
    """The scalars, bits or qubits of a place, in order."""
    if isinstance(place, Group):
        for member in place.members:
            yield from leaves(member)
    else:
        yield place


def leaf_count(place: Location) -> int:
    """How many leaves a place has. The members of a group are all of one size."""
    if not isinstance(place, Group):
        return 1
    return len(place.members) * leaf_count(place.members[0]) if place.members else 0


def as_group(place: Location) -> Group:
    """The place as something to index or to concatenate. An integer or an angle is a register of its bits."""
    if isinstance(place, Group):
        return place
    if isinstance(place, Qubit):
        return Group("qubit", (place,))
    if isinstance(place, BitOf) or place.type == BIT:
        return Group("bit", (place,))
    if place.type.kind not in ("bit", "int", "uint", "angle") or place.type.width is None:
        raise InputError(f"a value of type {place.type} cannot be indexed")
    return Group("bit", tuple(BitOf(place, position) for position in range(place.type.width)))


def converted(type: Type, value: Operand) -> Operand:
    """A cast that can wait for a measurement. It leaves measured bits as they are, so that they can be traced."""
    bits = measured_bits(value)
    if bits is not None and type == Type("bit", len(bits)):
        return value
    if bits is not None and type.kind == "bit":
        raise InputError(f"{len(bits)} measured bit(s) cannot be stored in {type.width}")
    return apply(type, partial(cast, type), value)


def measured_bits(value: Operand) -> tuple[Operand, ...] | None:
    """The bits of a value that is one measurement, or a register that holds some."""
    if isinstance(value, MeasuredBit):
        return (value,)
    return value.operands if isinstance(value, Formula) and value.label == "bits" else None


def register_of(bits: list[Operand]) -> Operand:
    """The value of a register with these bits, the least significant first."""
    return bits[0] if len(bits) == 1 else apply("bits", join_bits, *bits)


def read(place: Location) -> Operand:
    """The value that a place holds."""
    if isinstance(place, Variable):
        if place.value is None:
            raise InputError(f"{place.name!r} is used before it has a value")
        return place.value
    if isinstance(place, BitOf):
        return apply("index", partial(bit_at, place.position), read(place.variable))
    if isinstance(place, Group) and place.kind == "bit":
        return register_of([read(member) for member in place.members])
    raise InputError(f"expected a value, got {'an array' if is_array(place) else 'a qubit'}")


def is_array(place: object) -> bool:
    """Whether this is an array, or a slice of one."""
    return isinstance(place, Group) and place.kind == "array"


def write(place: Location, value: Operand, *, line: int, branch_depth: int) -> None:
    """Assign a value, converted to the place's type, under `branch_depth` conditions on measurements."""
    if isinstance(place, Variable):
        _write_variable(place, converted(place.type, value), line, branch_depth)
    elif isinstance(place, BitOf):
        whole = apply("index", partial(_with_bit, place.position), read(place.variable), converted(BIT, value))
        _write_variable(place.variable, whole, line, branch_depth)
    elif isinstance(place, Group) and place.kind == "bit":
        width = len(place.members)
        value = converted(Type("bit", width), value)
        bits = measured_bits(value) or [apply("index", partial(bit_at, index), value) for index in range(width)]
        for member, bit in zip(place.members, bits, strict=True):
            write(member, bit, line=line, branch_depth=branch_depth)
    else:
        raise InputError(f"a single value cannot be assigned to {'an array' if is_array(place) else 'a qubit'}")


def _write_variable(variable: Variable, value: Operand, line: int, branch_depth: int) -> None:
    if variable.constant:
        raise InputError(f"{variable.name!r} is a constant, and cannot be assigned to")
    if branch_depth > variable.branch_depth:
        raise InputError(f"{variable.name!r} is assigned under a condition; only gates can depend on a measurement")
    variable.value = value
    variable.line = line
    if isinstance(value, MeasuredBit) and value.clbit is None:
        value.clbit = variable.clbit


def _with_bit(position: int, whole: Value, bit: Value) -> Value:
    return make(whole.type, whole.number & ~(1 << position) | bit.number << position)
