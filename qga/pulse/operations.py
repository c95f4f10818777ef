"""Operations: what a gate means, apart from how it is played."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from qga.pulse.implementation import GateImplementation
from qga.pulse.topology import Locus, LocusKey
from qga.support.errors import InputError, did_you_mean


@dataclass(eq=False)
class QuantumOp:
    """An operation, such as `prx` or `cz`, with the implementations that can play it.

    Make one to give `ScheduleBuilder.register_implementation` an operation of your own.

    Attributes:
        name: What programs call it.
        arity: The number of qubits that it acts on, or 0 for any number.
        params: The names of its arguments, such as `("angle", "phase")`.
        symmetric: Whether the order of its qubits makes no difference.
        unitary: A function from its arguments to its matrix, of shape (2ⁿ, 2ⁿ) on n qubits.
        implementations: The classes that play it, by name. Unless a default is set, a locus gets
            the first one that can act on it.
    """

    name: str
    arity: int = 1
    params: tuple[str, ...] = ()
    symmetric: bool = False
    unitary: Callable[..., np.ndarray] | None = None
    implementations: dict[str, type[GateImplementation]] = field(default_factory=dict)
    # By locus, and under None for all other loci.
    _defaults: dict[LocusKey | None, str] = field(default_factory=dict, init=False, repr=False)

    def implementation(self, impl_name: str) -> type[GateImplementation]:
        """The class with this name. Raises `InputError` if there is none."""
        if impl_name not in self.implementations:
            hint = did_you_mean(str(impl_name), self.implementations)
            raise InputError(f"{self.name} has no implementation {impl_name!r}{hint}")
        return self.implementations[impl_name]

    def set_default(self, impl_name: str, locus: Iterable[str] | None = None) -> None:
        """Choose the implementation for the named qubits, or for all loci with no default of their own."""
        self.implementation(impl_name)  # refuses an unknown name
        key = None if locus is None else self._key(tuple(locus))
        self._defaults[key] = impl_name

    def chosen_default(self, locus: Locus) -> str | None:
        """The name of the implementation that `set_default` chose for a locus, if it chose one."""
        return self._defaults.get(self._key(locus)) or self._defaults.get(None)

    def _key(self, locus: Locus) -> LocusKey:
        return frozenset(locus) if self.symmetric else locus
