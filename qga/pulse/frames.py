"""Where a pulse is played (an element) and at which frequency and phase (a frame).

A qubit given by number is virtual, and the layout places it. One given by name is that qubit of the device.
"""

from dataclasses import dataclass
from numbers import Integral

from qga.pulse.pulses import require_finite
from qga.support.errors import InputError

QubitId = int | str

MAX_FREQUENCY_GHZ = 1000
"""A frequency that reaches this was most likely meant in another unit."""


def _require_id(owner: object, qubit: object) -> None:
    if isinstance(qubit, str):
        return
    if not isinstance(qubit, Integral) or int(qubit) < 0:
        raise InputError(f"{type(owner).__name__} takes a number from 0 or a qubit's name, got {qubit!r}")


@dataclass(frozen=True)
class OfQubit:
    """An element, frame or channel that belongs to one qubit."""

    qubit: QubitId

    def __post_init__(self) -> None:
        _require_id(self, self.qubit)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.qubit!r})"


class Qubit(OfQubit):
    """A qubit, as an element to play pulses on.

    Attributes:
        qubit: A number from 0 for a virtual qubit, which the layout places, or the name of one of
            the device's. Frames and channels take their qubit in the same way.
    """

    @property
    def qubits(self) -> tuple[QubitId, ...]:
        """The qubits that the element is on."""
        return (self.qubit,)


@dataclass(frozen=True)
class Coupler:
    """The tunable coupler between two qubits, as an element to play pulses on.

    Attributes:
        first: One qubit, by number or by name.
        second: The other. Their order makes no difference.
    """

    first: QubitId
    second: QubitId

    def __post_init__(self) -> None:
        for qubit in self.qubits:
            _require_id(self, qubit)

    @property
    def qubits(self) -> tuple[QubitId, ...]:
        """The qubits that the element is on."""
        return self.first, self.second

    def __repr__(self) -> str:
        return f"Coupler{self.qubits}"


class QubitFrame(OfQubit):
    """A carrier that starts at a qubit's calibrated frequency. Its phase is the qubit's virtual Z."""


class MeasurementFrame(OfQubit):
    """A carrier that starts at the frequency of a qubit's readout resonator."""


@dataclass(frozen=True)
class GenericFrame:
    """A carrier of your own, such as one at a transmon's 1–2 transition.

    Attributes:
        name: What to call it. Two different frames of one program cannot share a name.
        frequency_ghz: Its frequency at the start, above 0 and below 1000.
        phase: Its phase at the start, in radians.
    """

    name: str
    frequency_ghz: float
    phase: float = 0.0

    def __post_init__(self) -> None:
        require_finite(self, "frequency_ghz", "phase")
        if not 0 < self.frequency_ghz < MAX_FREQUENCY_GHZ:
            expected = f"between 0 and {MAX_FREQUENCY_GHZ}"
            raise InputError(f"frame {self.name!r}: frequency_ghz must be {expected}, got {self.frequency_ghz}")


@dataclass(frozen=True)
class Baseband:
    """The frame with no carrier, for a `RealPulse` on a qubit's flux line or on a coupler."""


@dataclass(frozen=True)
class ExchangeFrame:
    """For a coupler: a pulse starts at the phase between its qubits' frames, and is played as its real part."""


Element = Qubit | Coupler
Frame = QubitFrame | MeasurementFrame | GenericFrame | Baseband | ExchangeFrame


@dataclass(frozen=True)
class MixedFrame:
    """An element in a frame. Each has its own timeline, frequency and phase, and gets a port of its own.

    Attributes:
        element: The `Qubit` or `Coupler` that is played on.
        frame: The carrier. A coupler has none, so it takes `Baseband()`.

    Example:
        Cross-resonance drives one qubit at another's frequency.

        >>> from qga.pulse import MixedFrame, Qubit, QubitFrame
        >>> MixedFrame(Qubit(0), QubitFrame(1))
        Qubit(0) in QubitFrame(1)
    """

    element: Element
    frame: Frame

    def __post_init__(self) -> None:
        if not isinstance(self.element, Element) or not isinstance(self.frame, Frame):
            raise InputError(f"a MixedFrame is a Qubit or Coupler and a frame, got {self.element!r} and {self.frame!r}")
        if isinstance(self.element, Coupler):
            is_playable = isinstance(self.frame, (Baseband, ExchangeFrame))
        else:
            is_playable = not isinstance(self.frame, ExchangeFrame)
        if not is_playable:
            raise InputError(f"{self.element} cannot be played in {self.frame}")
        # Every pass looks mixed frames up, many times each.
        object.__setattr__(self, "_hash", hash((type(self.frame), self.element, self.frame)))

    def __hash__(self) -> int:
        return self._hash  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return f"{self.element} in {self.frame}"


class DriveChannel(OfQubit):
    """The legacy name of a qubit in its own frame, `MixedFrame(Qubit(k), QubitFrame(k))`."""


class MeasureChannel(OfQubit):
    """The legacy name of a qubit in its measurement frame, `MixedFrame(Qubit(k), MeasurementFrame(k))`."""


class AcquireChannel(OfQubit):
    """The legacy name of `Qubit(k)` as the target of an `Acquire`."""


@dataclass(frozen=True)
class ControlChannel:
    """The legacy name of one qubit in another's frame.

    Attributes:
        index: 2k is the first qubit of the device's k-th coupling in the second's frame, and
            2k + 1 is the reverse. The layout does not move it.
    """

    index: int


Channel = DriveChannel | MeasureChannel | AcquireChannel | ControlChannel
Target = MixedFrame | Element | Frame | Channel


def drive_of(qubit: QubitId) -> MixedFrame:
    """A qubit in its own frame."""
    return MixedFrame(Qubit(qubit), QubitFrame(qubit))


def qubits_named(target: Target) -> tuple[QubitId, ...]:
    """Every qubit that is written in a target, its frame included."""
    if isinstance(target, MixedFrame):
        return target.element.qubits + qubits_named(target.frame)
    if isinstance(target, Coupler):
        return target.qubits
    return (target.qubit,) if isinstance(target, OfQubit) else ()
