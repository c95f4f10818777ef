"""Operations: what a gate means, apart from how it is played."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qga.pulse.topology import Locus, LocusKey
from qga.support.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from qga.pulse.implementation import GateImplementation


@dataclass(eq=False)
class QuantumOp:
    """An operation on `arity` qubits (0 means any number), with its named implementations.

    Unless a default is set, a locus gets the first implementation that can act on it.
    """

    name: str
    arity: int = 1
    params: tuple[str, ...] = ()
    symmetric: bool = False
    unitary: Callable[..., np.ndarray] | None = None
    implementations: dict[str, type[GateImplementation]] = field(default_factory=dict)
    _defaults: dict[LocusKey | None, str] = field(default_factory=dict, init=False, repr=False)

    def implementation(self, impl_name: str) -> type[GateImplementation]:
        if impl_name not in self.implementations:
            hint = did_you_mean(str(impl_name), self.implementations)
            raise InputError(f"{self.name} has no implementation {impl_name!r}{hint}")
        return self.implementations[impl_name]

    def set_default(self, impl_name: str, locus: Iterable[str] | None = None) -> None:
        """For one locus, given by its qubits' names, or else for all that have no default of their own."""
        self.implementation(impl_name)
        self._defaults[None if locus is None else self._key(tuple(locus))] = impl_name

    def chosen_default(self, locus: Locus) -> str | None:
        return self._defaults.get(self._key(locus)) or self._defaults.get(None)

    def _key(self, locus: Locus) -> LocusKey:
        return frozenset(locus) if self.symmetric else locus
