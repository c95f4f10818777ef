"""Calibrating one gate and measuring it, and checking that a device's gates can be calibrated."""

from dataclasses import dataclass
from math import pi
from numbers import Integral
from typing import Any

from qga.physics.dynamics.model import DeviceModel
from qga.physics.engine import inputs
from qga.physics.engine.calibrated_device import couplings_among, qubits_for
from qga.physics.engine.devices import Devices
from qga.physics.tuning.cz import find_resonance
from qga.pulse.builder import LocusLike
from qga.support.errors import InputError, wrong_argument


@dataclass(frozen=True)
class CalibratedGate:
    """A gate as it is played.

    Attributes:
        parameters: Its implementation's parameters, with times in seconds and frequencies in hertz.
        duration_ns: How long it lasts.
        error: 1 − its average gate fidelity, without decoherence.
    """

    parameters: dict[str, float]
    duration_ns: float
    error: float


def calibrate_gate(
    devices: Devices, op: str, locus: LocusLike, impl_name: str | None, arguments: dict[str, Any]
) -> CalibratedGate:
    """What `GateEngine.calibrate_gate` does."""
    if not isinstance(op, str):
        raise wrong_argument("op", 'the name of an operation, such as "cz"', op)
    if not isinstance(impl_name, str | None):
        raise wrong_argument("impl_name", "the name of an implementation", impl_name)
    qubits: list[Any] = [locus] if isinstance(locus, str | Integral) else inputs.qubit_list("locus", locus)

    calibrated = devices.for_gate(qubits)
    builder = calibrated.builder
    key = builder.key(op, qubits, impl_name)
    operation = builder.operation(op)
    if operation.unitary is None:
        raise InputError(f"{op} has no unitary to be calibrated against")
    if "angle" in operation.params:
        arguments = {"angle": pi} | arguments

    box = builder.get_implementation(op, qubits, impl_name)(**arguments)
    bench = calibrated.calibrator.bench(builder, key, {})
    duration_ns = bench.schedule(box).duration_ns
    error = max(0.0, bench.error(box, operation.unitary(**arguments)))
    return CalibratedGate(builder.get_calibration(op, qubits, impl_name), duration_ns, error)


def require_resonances(model: DeviceModel, nbit: int) -> None:
    """Raise `InputError` if a tunable pair among the qubits of an `nbit` circuit cannot reach its resonance."""
    device = model.device
    for coupling in couplings_among(device, qubits_for(device, nbit)):
        if coupling.type == "tunable":
            find_resonance(device, model.spectra(coupling.qubits))
