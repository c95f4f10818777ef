"""Every documented name is at its documented path, and takes the documented arguments."""

import inspect
from pkgutil import resolve_name
from unittest.mock import ANY

import pytest

NAMES = {
    "qga": """
        CNOT CPhase Candidate Case Circuit Controls Evolution Fixed Gate GateEngine GateType Goal InputError Note
        Progress QubitEngine RX RXYZ RY RZ Result SU2 SWAP Simulation Verification compile evaluate function_gate
        generator_gate matrix_gate oracle_gate resume search synthesize
    """,
    "qga.pulse": """
        Acquire AcquireChannel AnalysisPass Baseband Block Call Compilation CompositeGate Constant ControlChannel
        Cosine Coupler Delay DriveChannel DynamicalDecoupling FlatTop FluxCZ GateImplementation Gaussian
        GaussianDerivative GenericFrame IQPulse MeasureChannel MeasurementFrame MixedFrame Parameter PassManager Play
        Program PulsedMeasure PulsedPRX QuantumOp Qubit QubitFrame RealPulse Samples Schedule ScheduleBuilder
        SetFrequency SetPhase ShiftFrequency ShiftPhase SineSquared TimeBox Topology TransformPass ValidationPass
        Waveform default_passes read_pulses
    """,
    "qga.protocols": "Data Estimate FitError Parameters Platform Record Results Routine calibrate fit_curve",
    "qga.reports.page": "Section Table write_page",
    "qga.circuit.qasm_reader": "is_unitary read_qasm read_unitary_qasm without_final_measurements",
    "qga.engine.outcomes": "ideal_distribution",
}

# Each lambda stands for a signature. A default of ANY is one whose value the manual does not
# give. An argument before "/" keeps its position, but could not be passed by the manual's name.
SIGNATURES = {
    "qga:search": lambda problem, *, nbit=ANY, options=ANY, gates=ANY, coupling=ANY, minimize=ANY, tolerance=ANY,
        ancillas=ANY, permute=ANY, device=ANY, seed=ANY, time=ANY, gen=ANY, until=ANY, forever=ANY, workers=ANY,
        scheduler=ANY, inject=ANY, evolution=ANY, callback=ANY, out=ANY: None,
    "qga:synthesize": lambda target, *, state=False, endian=ANY: None,
    "qga:resume": lambda folder, *, problem=ANY, time=ANY, gen=ANY, until=ANY, forever=ANY, accept_changes=ANY,
        workers=ANY, scheduler=ANY, callback=ANY: None,
    "qga:evaluate": lambda problem, circuit, *, nbit=ANY, options=ANY: None,
    "qga:Evolution": lambda *, pop=ANY, archive=ANY, ini=ANY, press=ANY, emc=ANY, slice=ANY, disable=ANY: None,
    "qga:Result.to_qiskit": lambda self, context=None: None,
    "qga:Result.verify": lambda self, device=None, *, noise=None: None,
    "qga:Result.evolve_pulses": lambda self, *, seconds=200, drift_amplitude=0, drift_mhz=0, workers=None: None,
    "qga:Circuit": lambda nbit, gates: None,
    "qga:Circuit.parse": lambda text, nbit=None, *, gates=(): None,
    "qga:Circuit.unitary": lambda self, context=None: None,
    "qga:Circuit.draw": lambda self, width=100: None,
    "qga:Circuit.to_qiskit": lambda self, context=None: None,
    "qga:Gate": lambda type, /, qubits, angles=(), controls=(): None,
    "qga:matrix_gate": lambda name, matrix: None,
    "qga:generator_gate": lambda name, G, /: None,
    "qga:function_gate": lambda name, function: None,
    "qga:oracle_gate": lambda name, apply, *, qubits=None: None,
    "qga:Goal.unitary": lambda matrix, *, free=ANY: None,
    "qga:Goal.state": lambda wanted, *, nbit=ANY, start=0: None,
    "qga:Goal.read_unitary": lambda source: None,
    "qga:Goal.read_state": lambda source: None,
    "qga:Goal.cases": lambda pairs, /, *, nbit=ANY, phases=ANY: None,
    "qga:Goal.outcome": lambda wanted, *, nbit, qubits=ANY, start=0: None,
    "qga:Goal.all_of": lambda goals: None,
    "qga:Goal.family": lambda contexts, goal_for: None,
    "qga:Goal.minimize": lambda cost, *, nbit, lowest=ANY, inputs=ANY: None,
    "qga:QubitEngine.zero_pi": lambda *, EJ, EL, ECJ, EC, ng=ANY, flux=ANY, dEJ=ANY, dCJ=ANY: None,
    "qga:GateEngine": lambda device=ANY, *, nbit=ANY, noise_model=ANY, solver=ANY, drag=ANY, calibration=ANY,
        notify=ANY: None,
    "qga:GateEngine.verify": lambda self, circuit, target=None: None,
    "qga:GateEngine.verify_cases": lambda self, circuit, cases, *, metric: None,
    "qga:GateEngine.compile": lambda self, program, *, layout=None, passes=None: None,
    "qga:GateEngine.simulate": lambda self, circuit, /, *, initial=0, frame="rotating", layout=None: None,
    "qga:GateEngine.process_tomography": lambda self, circuit, target=None: None,
    "qga:GateEngine.calibrate_gate": lambda self, op, locus, impl_name=None, *, angle=ANY: None,
    "qga:GateEngine.check_size": lambda self, nbit, cases=None: None,
    "qga:GateEngine.check_device": lambda self, nbit: None,
    "qga:Case": lambda input, accepted: None,
    "qga:Simulation.tomography": lambda self, ideal=None: None,
    "qga:Simulation.populations": lambda self, points=200: None,
    "qga:Simulation.counts": lambda self, shots, *, seed=ANY: None,
    "qga:compile": lambda program, device=ANY, *, target=ANY, layout=ANY, passes=ANY: None,
    "qga.pulse:GenericFrame": lambda name, frequency_ghz, phase=ANY: None,
    "qga.pulse:MixedFrame": lambda element, frame: None,
    "qga.pulse:Program.play": lambda self, pulse, element, /, frame=ANY: None,
    "qga.pulse:Program.delay": lambda self, samples, target: None,
    "qga.pulse:Program.acquire": lambda self, samples, qubit, /, key: None,
    "qga.pulse:Program.gate": lambda self, op: None,
    "qga.pulse:Program.add": lambda self, item: None,
    "qga.pulse:Program.equispaced": lambda self, samples: None,
    "qga.pulse:Gaussian": lambda samples, sigma=ANY: None,
    "qga.pulse:GaussianDerivative": lambda samples, sigma=ANY: None,
    "qga.pulse:FlatTop": lambda samples, ramp=ANY: None,
    "qga.pulse:SineSquared": lambda samples: None,
    "qga.pulse:Constant": lambda samples: None,
    "qga.pulse:Cosine": lambda samples, frequency=ANY, phase=ANY: None,
    "qga.pulse:Samples.of": lambda heights: None,
    "qga.pulse:RealPulse": lambda wave, scale=ANY: None,
    "qga.pulse:RealPulse.scaled": lambda self, factor: None,
    "qga.pulse:IQPulse": lambda wave_i, scale_i=ANY, wave_q=ANY, scale_q=ANY, phase=ANY, modulation=ANY: None,
    "qga.pulse:IQPulse.scaled": lambda self, factor: None,
    "qga.pulse:QuantumOp": lambda name, arity=ANY, params=ANY, symmetric=ANY, unitary=ANY: None,
    "qga.pulse:Parameter": lambda unit, description=ANY, default=ANY: None,
    "qga.pulse:ScheduleBuilder.get_implementation": lambda self, op, locus, impl_name=ANY: None,
    "qga.pulse:ScheduleBuilder.register_implementation": lambda self, op, impl_name, cls, /, *, default=False: None,
    "qga.pulse:ScheduleBuilder.set_default": lambda self, op, impl_name, locus=None: None,
    "qga.pulse:ScheduleBuilder.get_calibration": lambda self, op, locus, impl_name=ANY: None,
    "qga.pulse:ScheduleBuilder.set_calibration": lambda self, op, locus, impl_name=ANY, *, within=ANY: None,
    "qga.protocols:calibrate": lambda runcard, out, *, fit=True, seed=None: None,
    "qga.protocols:fit_curve": lambda model, x, y, guess, *, nshots=ANY: None,
    "qga.protocols:Routine": lambda acquisition, fit, plot, update=ANY, pairs=ANY: None,
    "qga.protocols:Platform.trial": lambda self, op, locus: None,
    "qga.protocols:Platform.locus": lambda self, target: None,
    "qga.protocols:Data.save": lambda self, folder: None,
    "qga.protocols:Data.load": lambda folder: None,
    "qga.circuit.qasm_reader:read_qasm": lambda path: None,
    "qga.circuit.qasm_reader:read_unitary_qasm": lambda path: None,
    "qga.circuit.qasm_reader:without_final_measurements": lambda circuit: None,
    "qga.circuit.qasm_reader:is_unitary": lambda circuit: None,
    "qga.engine.outcomes:ideal_distribution": lambda circuit: None,
}  # fmt: skip


@pytest.mark.parametrize("path", NAMES)
def test_documented_names_can_be_imported(path):
    module = resolve_name(path)
    assert [name for name in NAMES[path].split() if not hasattr(module, name)] == []


@pytest.mark.parametrize("path", SIGNATURES)
def test_documented_arguments_keep_their_names_places_and_defaults(path):
    actual = inspect.signature(resolve_name(path))
    documented = inspect.signature(SIGNATURES[path]).parameters.values()
    unnamed = [each.name for each in documented if each.kind is each.POSITIONAL_ONLY]
    named = [each for each in documented if each.kind is not each.POSITIONAL_ONLY]
    placed = [each.name for each in named if each.kind is each.POSITIONAL_OR_KEYWORD]

    # Binding raises TypeError for a call that would not be accepted.
    actual.bind(*unnamed, **{each.name: None for each in named})
    actual.bind(*unnamed, **{each.name: None for each in named if each.default is each.empty})
    bound = actual.bind_partial(*unnamed, *placed).arguments
    assert [bound.get(name) for name in placed] == placed

    for each in named:
        if each.default is not each.empty and each.default is not ANY:
            assert actual.parameters[each.name].default == each.default, each.name
