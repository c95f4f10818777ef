import numpy as np
import pytest
from qiskit import QuantumCircuit

from qga import GateEngine
from qga.device.device import Device
from qga.device.presets import line


@pytest.mark.parametrize("waits", [[400], [720], [2000], [150] * 5], ids=str)
def test_complete_decay_is_no_floating_point_error(waits):
    table = line(1).to_json()
    table["qubit"][0] |= {"t1_us": 1.0, "t2_us": 1.0, "readout_error": 0.02}
    engine = GateEngine(Device.model_validate(table))
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    for wait_us in waits:
        circuit.delay(wait_us, 0, "us")
        circuit.barrier()
    with np.errstate(all="raise"):
        # A channel that resets its qubit has an average fidelity of ½ to any gate.
        assert engine.verify(circuit).fidelity == pytest.approx(1 / 2)
        simulation = engine.simulate(circuit)
        assert simulation.tomography().purity == pytest.approx(1)
        assert simulation.populations(5).of_qubit("q1")[-1, 0] == pytest.approx(1)
        circuit.measure(0, 0)
        assert engine.simulate(circuit).probabilities["1"] == pytest.approx(0.02)
        assert set(np.geterr().values()) == {"raise"}
