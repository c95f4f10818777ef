from math import pi

import numpy as np
import pytest

from qga.device.presets import line
from qga.pulse.gates import DragRotation, FluxCZ, virtual_z
from qga.pulse.limits import limit_breach
from qga.pulse.schedule import Play
from qga.pulse.scheduler import build_schedule
from qga.pulse.waveforms import Gaussian, GaussianDerivative, SineSquared


def test_the_drag_quadrature_is_the_slope_of_the_gaussian():
    slope = np.gradient(Gaussian(400).sample(), edge_order=2)
    np.testing.assert_allclose(GaussianDerivative(400).sample(), slope, atol=2e-6)


def test_gates_are_played_late_and_virtual_z_turns_later_drives():
    rotation = DragRotation(40, 5.0, 0.04, 0.5, 0.0)
    boxes = [
        rotation.box("q1", 0.25),
        virtual_z("q1", 0.3),
        rotation.box("q1", 0.25),
        rotation.box("q2", 0.25),
        FluxCZ(61, 8, 4, -0.2, 0.03, first_z=0.5, second_z=0.25).box("q2", "q1"),
    ]
    ends = {"input_qubits": ("q1", "q2"), "output_qubits": ("q2", "q1")}
    document = build_schedule(boxes, line(3), {"q1": 5.0, "q2": 4.0}, **ends).to_json()
    assert document["samples"] == 141
    assert [(play["port"], play["qubits"], play["start"], play.get("phase")) for play in document["plays"]] == [
        ("drive", ["q1"], 0, 0),
        ("drive", ["q1"], 40, -0.3),
        ("drive", ["q2"], 40, 0),
        ("flux", ["q2"], 80, None),
        ("coupler", ["q2", "q1"], 84, None),
    ]
    # In 35.25 ns the first qubit precesses 176¼ times, and the second 141 times.
    assert document["final_phase"] == pytest.approx({"q1": 0.55 + pi / 2, "q2": 0.5, "q3": 0})


@pytest.mark.parametrize(
    ("port", "qubits", "envelope_ghz", "breach"),
    [
        ("drive", ("q1",), 0.11j * SineSquared(64).sample(), "over the limit of 0.1"),
        ("coupler", ("q2", "q1"), 0.05 * SineSquared(64).sample(), "over the limit of 0.04"),
        ("flux", ("q1",), np.full(64, -0.1), "faster than rise_ns"),
        ("flux", ("q1",), 0.1 * SineSquared(64).sample(), "raise the qubit"),
    ],
)
def test_limits(port, qubits, envelope_ghz, breach):
    assert breach in limit_breach(Play(port, qubits, 0, envelope_ghz), line(2))
    assert limit_breach(Play(port, qubits, 0, -0.1 * abs(envelope_ghz)), line(2)) is None
