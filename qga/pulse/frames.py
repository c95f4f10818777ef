"""Where a pulse is played (a logical element) and at which frequency and phase (a frame).

A qubit given by number is virtual, and the layout places it. One given by name is that qubit of the device.
"""

from dataclasses import dataclass
from numbers import Integral

from qga.pulse.pulses import require_finite
from qga.support.errors import InputError

QubitId = int | str


def _require_id(owner: object, qubit: object) -> None:
    if not isinstance(qubit, str) and not (isinstance(qubit, Integral) and int(qubit) >= 0):
        raise InputError(f"{type(owner).__name__} takes a number from 0 or a qubit's name, got {qubit!r}")


@dataclass(frozen=True)
class _OfQubit:
    qubit: QubitId

    def __post_init__(self) -> None:
        _require_id(self, self.qubit)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.qubit!r})"


class Qubit(_OfQubit):
    @property
    def qubits(self) -> tuple[QubitId, ...]:
        return (self.qubit,)


@dataclass(frozen=True)
class Coupler:
    first: QubitId
    second: QubitId

    def __post_init__(self) -> None:
        for qubit in self.qubits:
            _require_id(self, qubit)

    @property
    def qubits(self) -> tuple[QubitId, ...]:
        return self.first, self.second

    def __repr__(self) -> str:
        return f"Coupler{self.qubits}"


class QubitFrame(_OfQubit):
    """Starts at the qubit's calibrated frequency. Its phase is the qubit's virtual Z."""


class MeasurementFrame(_OfQubit):
    """Starts at the frequency of the qubit's readout resonator."""


@dataclass(frozen=True)
class GenericFrame:
    """A frame of your own, such as one at the 1–2 transition."""

    name: str
    frequency_ghz: float
    phase: float = 0.0

    def __post_init__(self) -> None:
        require_finite(self, "frequency_ghz", "phase")
        if not 0 < self.frequency_ghz < 1000:
            raise InputError(f"frame {self.name!r}: frequency_ghz must be between 0 and 1000, got {self.frequency_ghz}")


@dataclass(frozen=True)
class Baseband:
    """No carrier: a qubit's flux line, or a coupler."""


@dataclass(frozen=True)
class ExchangeFrame:
    """For a coupler: a pulse starts at the phase between its qubits' frames, and is played as its real part."""


Element = Qubit | Coupler
Frame = QubitFrame | MeasurementFrame | GenericFrame | Baseband | ExchangeFrame


@dataclass(frozen=True)
class MixedFrame:
    """An element in a frame. Each has its own timeline, frequency and phase, and gets a port of its own."""

    element: Element
    frame: Frame

    def __post_init__(self) -> None:
        if not isinstance(self.element, Element) or not isinstance(self.frame, Frame):
            raise InputError(f"a MixedFrame is a Qubit or Coupler and a frame, got {self.element!r} and {self.frame!r}")
        if not isinstance(self.frame, Baseband) and isinstance(self.element, Coupler) != isinstance(
            self.frame, ExchangeFrame
        ):
            raise InputError(f"{self.element} cannot be played in {self.frame}")
        # Every pass looks these up, many times each.
        object.__setattr__(self, "_hash", hash((type(self.frame), self.element, self.frame)))

    def __hash__(self) -> int:
        return self._hash  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return f"{self.element} in {self.frame}"


class DriveChannel(_OfQubit):
    """The legacy name of a qubit in its own frame."""


class MeasureChannel(_OfQubit):
    """The legacy name of a qubit in its measurement frame."""


class AcquireChannel(_OfQubit):
    """The legacy name of a qubit, in an `Acquire`."""


@dataclass(frozen=True)
class ControlChannel:
    """The legacy name of one qubit in another's frame.

    The device numbers them: 2k is the first qubit of its k-th coupling in the second's frame, and 2k + 1 the reverse.
    """

    index: int


Channel = DriveChannel | MeasureChannel | AcquireChannel | ControlChannel


def drive_of(qubit: QubitId) -> MixedFrame:
    return MixedFrame(Qubit(qubit), QubitFrame(qubit))
