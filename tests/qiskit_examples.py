"""An example of everything in Qiskit's circuit library, and the matrix of a lowered circuit."""

import inspect
import warnings
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Operation, Parameter, library
from qiskit.quantum_info import Operator, SparsePauliOp, random_statevector, random_unitary

WITHOUT_EXAMPLE = {
    "BlueprintCircuit": "abstract",
    "FunctionalPauliRotations": "abstract",
    "Measure": "not unitary",
    "Reset": "not unitary",
    "PauliProductMeasurement": "not unitary",
    "Initialize": "not unitary: it resets, and has tests of its own",
    "WeightedSumGate": "Qiskit has no matrix for it, so it has a test of its own",
    "GlobalPhaseGate": "on no qubits, so it is tested within circuits",
    "get_standard_gate_name_mapping": "makes no circuit",
}


def block(name="block"):
    """Two qubits, and like no standard gate."""
    circuit = QuantumCircuit(2, name=name, global_phase=0.4)
    circuit.ry(0.8, 0)
    circuit.cx(0, 1)
    circuit.t(1)
    return circuit


def _turn():
    circuit = QuantumCircuit(1)
    circuit.p(0.7, 0)
    return circuit


# Its terms commute, so that a product formula is exact.
_ISING = SparsePauliOp(["ZZ", "IZ", "II"], [0.7, -0.3, 0.2])
_GRAPH = [[0, 1, 1], [1, 0, 0], [1, 0, 0]]
_BY_ARGUMENT = {
    **dict.fromkeys(("theta", "angle", "time", "v_x"), 0.7),
    **dict.fromkeys(("phi", "beta", "v_y"), -1.1),
    **dict.fromkeys(("lam", "v_z"), 2.3),
    **dict.fromkeys(("num_variable_qubits", "num_state_qubits", "feature_dimension", "num_evaluation_qubits"), 2),
    **dict.fromkeys(("operator", "operators", "hamiltonian", "cost_operator"), _ISING),
    **dict.fromkeys(("adjacency_matrix", "interactions"), _GRAPH),
    **dict.fromkeys(("num_ancillas_zero", "num_ancillas_dirty"), 0),
    **dict.fromkeys(("reps", "num_target_qubits", "seed"), 1),
    "gamma": 0.4,
    "num_qubits": 3,
    "num_ctrl_qubits": 3,
    "amount": 5,
    "value": 2,
    "scaling": 0.25,
    "pattern": [2, 0, 1],
    "diag": [1, 1j, -1, np.exp(0.3j)],
    "expression": "a & ~b",
    "angle_list": [0.3, -1.2],
    "rot_axis": "Y",
    "gate": library.HGate(),
    "gate_list": [random_unitary(2, seed=seed).data for seed in (1, 2)],
    "rotation_blocks": "ry",
    "entanglement_blocks": "cz",
    "oracle": block(),
    "unitary": _turn(),
    "unitary1": block(),
    "unitary2": block().reverse_bits(),
    "f": [1, -1, -1, -1],
    "g": [1, 1, -1, -1],
}
_ONE = {"num_state_qubits": 1}
_AMPLITUDE = {**_ONE, "slope": 1, "offset": 0, "domain": (0, 1), "image": (0, 1)}
_PIECES = {**_ONE, "breakpoints": [0, 1], "slopes": [0.3, 0.5], "offsets": [0.1, 0.2]}
_POLYNOMIALS = {**_ONE, "breakpoints": [0, 1, 2], "coeffs": [[0.1, 0.3], [0.2, -0.4]]}
_CHEBYSHEV = {**_ONE, "f_x": np.cos, "degree": 1, "breakpoints": [0, 1]}
_QUADRATIC = {"num_result_qubits": 2, "quadratic": [[1, 1], [0, 0]], "linear": [0, 1], "offset": 1}
_BY_NAME = {
    **dict.fromkeys(("CDKMRippleCarryAdder", "VBERippleCarryAdder", "FullAdderGate"), _ONE),
    **dict.fromkeys(("HRSCumulativeMultiplier", "RGQFTMultiplier", "MultiplierGate"), _ONE),
    **dict.fromkeys(("LinearAmplitudeFunction", "LinearAmplitudeFunctionGate"), _AMPLITUDE),
    **dict.fromkeys(("PiecewiseLinearPauliRotations", "PiecewiseLinearPauliRotationsGate"), _PIECES),
    **dict.fromkeys(("PiecewisePolynomialPauliRotations", "PiecewisePolynomialPauliRotationsGate"), _POLYNOMIALS),
    **dict.fromkeys(("PiecewiseChebyshev", "PiecewiseChebyshevGate"), _CHEBYSHEV),
    **dict.fromkeys(("QuadraticForm", "QuadraticFormGate"), _QUADRATIC),
    **{name: {"num_qubits": 2} for name in ("InnerProduct", "InnerProductGate", "Barrier")},
    **{name: {"num_ctrl_qubits": 2, "num_target_qubits": 2} for name in ("MCMT", "MCMTGate", "MCMTVChain")},
    "EvolvedOperatorAnsatz": {"operators": [_ISING]},
    "GMS": {"theta": [[0, 0.3, 0.5], [0, 0, 0.7], [0, 0, 0]]},
    "HamiltonianGate": {"data": SparsePauliOp(["XY", "ZI"], [0.5, 0.8]).to_matrix()},
    "Isometry": {"isometry": random_unitary(4, seed=3).data[:, :2]},
    "LinearFunction": {"linear": [[1, 1, 0], [0, 1, 1], [0, 0, 1]]},
    "MCGupDiag": {"gate": random_unitary(2, seed=4).data, "num_controls": 2},
    "NLocal": {"rotation_blocks": library.RYGate(Parameter("a")), "entanglement_blocks": library.CXGate()},
    "PauliGate": {"label": "XYZ"},
    "PauliProductRotationGate": {"pauli": SparsePauliOp("XZY").paulis[0]},
    "Permutation": {"seed": None},
    "StatePreparation": {"params": random_statevector(8, seed=5), "num_qubits": None},
    "UniformSuperpositionGate": {"num_superpos_states": 5},
    "UnitaryGate": {"data": random_unitary(8, seed=6)},
    "XOR": {"seed": None},
}


def _makes_circuits(member):
    if inspect.isclass(member):
        return issubclass(member, QuantumCircuit | Operation)
    return inspect.isfunction(member)


NAMES = [
    name
    for name, member in inspect.getmembers(library, _makes_circuits)
    if not name.startswith("_") and name not in WITHOUT_EXAMPLE
]


@cache
def example(name):
    """A gate or a circuit with all its parameters bound. Something new in the library may need arguments above."""
    maker = getattr(library, name)
    accepted = inspect.signature(maker.__init__ if inspect.isclass(maker) else maker).parameters
    arguments = {key: value for key, value in _BY_ARGUMENT.items() if key in accepted} | _BY_NAME.get(name, {})
    with warnings.catch_warnings(action="ignore"):
        made = maker(**arguments)
        if isinstance(made, QuantumCircuit) and made.num_parameters:
            made.assign_parameters(np.linspace(0.3, 1.9, made.num_parameters), inplace=True)
    return made


def holding(operation):
    """A circuit of that one operation."""
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


_GATES = {
    "prx": lambda angle, phase=0: library.RGate(angle, phase),
    "conditional_prx": lambda angle, phase, condition: library.RGate(angle, phase),
    "rz": lambda angle: library.RZGate(angle),
    "cphase": lambda angle: library.CPhaseGate(angle),
    "exchange": lambda angle: library.XXPlusYYGate(angle),
    "x": library.XGate,
    "y": library.YGate,
    "sx": library.SXGate,
    "h": library.HGate,
    "cz": library.CZGate,
    "cnot": library.CXGate,
}


def gate_of(call):
    return _GATES[call.op](**call.arguments)


def holds(call, record):
    return all(record[key] == bit for key, bit in call.arguments.get("condition", {}).items())


def unitary_of(native, record=None):
    """The gates between logical qubits, in Qiskit's order, if every measurement had given `record`."""
    circuit = QuantumCircuit(len(native.input_qubits))
    for call in native.calls:
        if call.op not in ("barrier", "delay", "measure") and holds(call, record or {}):
            circuit.append(gate_of(call), [native.input_qubits.index(qubit) for qubit in call.qubits])
    circuit.append(library.PermutationGate([*map(native.input_qubits.index, native.output_qubits)]), circuit.qubits)
    return Operator(circuit)
