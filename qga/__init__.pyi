from .circuit.circuit import Circuit as Circuit
from .circuit.custom import (
    function_gate as function_gate,
    generator_gate as generator_gate,
    matrix_gate as matrix_gate,
    oracle_gate as oracle_gate,
)
from .circuit.gate import Gate as Gate
from .circuit.gate_types import (
    CNOT as CNOT,
    RX as RX,
    RXYZ as RXYZ,
    RY as RY,
    RZ as RZ,
    SU2 as SU2,
    SWAP as SWAP,
    Controls as Controls,
    CPhase as CPhase,
    Fixed as Fixed,
    GateType as GateType,
)
from .device.qubit_engine import QubitEngine as QubitEngine
from .genetic.evolution.candidate import Candidate as Candidate
from .genetic.evolution.settings import Evolution as Evolution
from .genetic.scoring.goal import Goal as Goal
from .physics.engine.compiling import compile as compile
from .physics.engine.gate_engine import GateEngine as GateEngine
from .physics.engine.simulation import Simulation as Simulation
from .physics.engine.verification import Case as Case, Verification as Verification
from .runs.api import evaluate as evaluate, resume as resume, search as search, synthesize as synthesize
from .runs.result import Result as Result
from .runs.run import Progress as Progress
from .support.errors import InputError as InputError, Note as Note

__version__: str
