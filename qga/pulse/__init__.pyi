from .builder import ScheduleBuilder as ScheduleBuilder
from .compiler.decoupling import DynamicalDecoupling as DynamicalDecoupling
from .compiler.manager import (
    AnalysisPass as AnalysisPass,
    Compilation as Compilation,
    PassManager as PassManager,
    TransformPass as TransformPass,
    ValidationPass as ValidationPass,
)
from .compiler.pipeline import default_passes as default_passes
from .frames import (
    AcquireChannel as AcquireChannel,
    Baseband as Baseband,
    ControlChannel as ControlChannel,
    Coupler as Coupler,
    DriveChannel as DriveChannel,
    GenericFrame as GenericFrame,
    MeasureChannel as MeasureChannel,
    MeasurementFrame as MeasurementFrame,
    MixedFrame as MixedFrame,
    Qubit as Qubit,
    QubitFrame as QubitFrame,
)
from .gates.cz import FluxCZ as FluxCZ
from .gates.measure import PulsedMeasure as PulsedMeasure
from .gates.prx import PulsedPRX as PulsedPRX
from .implementation import (
    CompositeGate as CompositeGate,
    GateImplementation as GateImplementation,
)
from .ir import (
    Acquire as Acquire,
    Block as Block,
    Call as Call,
    Delay as Delay,
    Play as Play,
    SetFrequency as SetFrequency,
    SetPhase as SetPhase,
    ShiftFrequency as ShiftFrequency,
    ShiftPhase as ShiftPhase,
    TimeBox as TimeBox,
)
from .operations import QuantumOp as QuantumOp
from .program import Program as Program
from .pulses import IQPulse as IQPulse, RealPulse as RealPulse
from .reader import read_pulses as read_pulses
from .schedule import Schedule as Schedule
from .topology import Topology as Topology
from .units import Parameter as Parameter
from .waveforms import (
    Constant as Constant,
    Cosine as Cosine,
    FlatTop as FlatTop,
    Gaussian as Gaussian,
    GaussianDerivative as GaussianDerivative,
    Samples as Samples,
    SineSquared as SineSquared,
    Waveform as Waveform,
)
