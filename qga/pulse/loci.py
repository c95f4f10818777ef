"""Where an operation's implementations can act on a device."""

from collections.abc import Iterable
from numbers import Integral

from qga.pulse.operations import QuantumOp
from qga.pulse.topology import Locus, LocusKey, LocusLike, Topology
from qga.support.errors import InputError

_MOST_LISTED = 12


def named_locus(operation: QuantumOp, locus: LocusLike, topology: Topology) -> Locus:
    """The qubits by name, and in the device's order if the operation is symmetric.

    Raises:
        InputError: A qubit is unknown or repeated, or their number does not suit the operation.
    """
    qubits = [locus] if isinstance(locus, str | Integral) else locus
    names = tuple(map(topology.name, qubits))  # type: ignore[arg-type]
    has_repeats = len(set(names)) < len(names)
    if not names or has_repeats or operation.arity not in (0, len(names)):
        count = operation.arity or "one or more"
        noun = "qubit" if operation.arity == 1 else "qubits"
        raise InputError(f"{operation.name} acts on {count} different {noun}, got {', '.join(names) or 'none'}")
    return topology.in_order(names) if operation.symmetric else names


def further_qubits(operation: QuantumOp, impl_name: str, locus: Locus, topology: Topology) -> Locus | None:
    """The qubits that an implementation occupies besides its locus, or None if it cannot act there."""
    mapping = _mapping(operation, impl_name, topology)
    if mapping is None:
        return ()
    return mapping.get(locus, mapping.get(frozenset(locus)))


def listed_loci(operation: QuantumOp, impl_names: Iterable[str], topology: Topology) -> str:
    """The first few loci on which any of these implementations can act, as text for a message."""
    texts = []
    for impl_name in impl_names:
        for key in _mapping(operation, impl_name, topology) or ():
            names = topology.in_order(key) if isinstance(key, frozenset) else key
            texts.append("-".join(names))
    distinct = list(dict.fromkeys(texts))
    return ", ".join(distinct[:_MOST_LISTED])


def _mapping(operation: QuantumOp, impl_name: str, topology: Topology) -> dict[LocusKey, Locus] | None:
    """None if the implementation can act anywhere."""
    loci = operation.implementation(impl_name).loci(operation, topology)
    if loci is None:
        return None
    for mapping in topology.mappings.values():
        if loci is mapping:  # it was checked when it was added
            return mapping
    return topology.checked(loci)
