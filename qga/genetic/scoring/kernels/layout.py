"""The records that kernels work on.

A GENE is one gate of a circuit, an OP is a kind of gate, and a SIM holds a goal with the memory to score it.
A *case* is one input of the goal, with the output that is wanted for it.

A *state* is an array of cells (see `simd`), indexed `block·2^nbit + basis state`, where a block is eight cases.
Qubit q is bit `nbit − 1 − q` of that index, so one flat loop applies a gate to all cases.
A lone case of many qubits is *folded* instead: its first three qubits number the lanes, so that none is empty.
Kernels reach large arrays by address; the `Scorer` that filled in the record keeps them alive.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.genetic.scoring.costs import COSTS

KernelRecord = Any  # one element of a structured array, which numba passes as a pointer
Genes = NDArray[Any]

MAX_OPS = 48
MAX_CONTROLS = 15
MAX_PARAMETERS = 6
ORDER_BITS = 4  # for each target in a gene's `order`

# How an op is applied. Up to PHASE, a gene holds a unit quaternion: U = w − i(xX + yY + zZ), or for PHASE
# e^{iθ} = w + iz. Half-angle cosines and sines are what the kernels need, so the hot loops hold no trigonometry.
ROTATE_X = 0
ROTATE_Y = 1
ROTATE_Z = 2
ROTATE_ANY = 3
PHASE = 4
FLIP = 5  # X
MATRIX = 6  # any other fixed gate on one target
EXCHANGE = 7  # SWAP
TABLE = 8  # listed entries of a matrix on any number of qubits, the same for all cases or one for each
SERIES = 9  # entries that are a sum of terms c·exp(i·frequencies·parameters)
CALLED = 10  # entries that Python computes from the parameters

# An op's `basis`: the Pauli matrix that it commutes with.
X_BASIS = 1
Z_BASIS = 3

# The end of the circuit that a relabelling belongs to.
AT_START = 1
AT_END = 2

# Whether each case has one state to end in, and if so whether all need the same phase.
NO_ANCHORS = 0
SHARED_PHASE = 1
OWN_PHASES = 2

# In place of an op.
NO_OP = -1  # there is none, or no rule gives one
IDENTITY = -2  # the gates cancel

GENE = np.dtype(
    [
        ("op", "i2"),  # its place in the SIM's `ops`
        ("frozen", "i2"),  # tuning leaves it alone
        ("targets", "i4"),  # bit mask
        ("controls", "i4"),  # bit mask
        ("order", "i4"),  # the targets' bit numbers in the gate's own order, four bits each, the first lowest
        ("values", "f8", MAX_PARAMETERS),  # a quaternion (w, x, y, z) up to PHASE, else the parameters
    ],
    align=True,
)

OP = np.dtype(
    [
        ("code", "i8"),  # from ROTATE_X to CALLED
        ("parameters", "i8"),
        ("arity", "i8"),  # 0 spans all qubits
        ("basis", "i8"),  # 1, 2, 3 if it commutes with X, Y, Z on its targets
        ("symmetric", "i8"),  # the order of its targets does not matter
        ("min_controls", "i8"),
        ("max_controls", "i8"),
        ("type", "i8"),  # the place of its gate type among the problem's
        ("chance", "f8"),  # cumulative probability of drawing it
        ("is_oracle", "i8"),
        ("weights", "i1", (MAX_CONTROLS + 1, len(COSTS))),  # what it adds to each cost, by its number of controls
        ("is_relabelling", "i8"),  # AT_START or AT_END for a SWAP that only renames qubits, and costs nothing
        ("adds", "i8"),  # a one-parameter group given by a generator
        ("inverse", "i8", 2),  # the op that undoes it, without controls and with them
        ("product", "i8", (MAX_OPS, 2)),  # the op that it and a following one merge to, likewise
        ("matrix", "c16", 4),  # of a fixed gate on one target, by rows
        ("entries", "i8"),  # for TABLE and above: how many each block has
        ("places", "i8"),  # int64[block or 1, entry, (row, column)]
        ("per_case", "i8"),  # each case has its own matrix, as with an oracle
        ("diagonal", "i8"),
        ("table", "i8"),  # cell[block, entry] if per_case, else complex[term, entry]
        ("terms", "i8"),
        ("frequencies", "i8"),  # float[term, MAX_PARAMETERS]
        ("bandwidth", "f8", MAX_PARAMETERS),  # the spread of those frequencies
    ],
    align=True,
)

SIM = np.dtype(
    [
        ("nbit", "i8"),
        ("cases", "i8"),
        ("cells", "i8"),  # in a state
        ("block_bits", "i8"),  # of the index within a block: nbit, or three fewer if folded
        ("lane_masks", "i8"),  # cell[bits], 1 in the lanes whose number has all those bits
        ("weight", "f8"),  # error of a case per squared residual
        ("floor", "f8"),  # tuning stops at this loss
        ("work", "i8"),  # passes over a state so far: a clock that is the same on every run
        ("cancel", "i8"),  # address of a flag
        # States.
        ("inputs", "i8"),
        ("wanted", "i8"),  # zero in free entries
        ("specified", "i8"),  # 1 or 0, or a weight between
        ("anchors", "i8"),  # the one state that each case should end in, where the goal has such states
        ("ket", "i8"),  # the inputs, moved forward
        ("bra", "i8"),  # the aim, moved backward
        ("spare", "i8"),  # of at least four cells for each block
        # One cell for each block.
        ("overlaps", "i8"),
        ("phases", "i8"),
        ("residuals", "i8"),
        ("group_of", "i8"),  # int64[case], ascending
        # Scratch for ops from TABLE up.
        ("offsets", "i8"),
        ("entry_values", "i8"),
        ("entry_weights", "i8"),
        ("parameters", "f8", MAX_PARAMETERS),
        ("fill_callback", "i8"),  # computes entry_values from parameters, given the op
        # A goal that Python scores.
        ("cost_callback", "i8"),  # computes costs for a number of states in batch; 0 for other goals
        ("batch", "i8"),
        ("batch_size", "i8"),
        ("costs", "i8"),
        ("scored_length", "i8"),  # of the circuit being scored, to report it if Python fails
        # Tuning and searching.
        ("vectors", "i8"),  # scratch for L-BFGS, and for annealing
        ("errors", "f8", 3),  # error, mean_error and worst_error, as `measure` leaves them
        ("anchor_phases", "i8"),  # NO_ANCHORS, SHARED_PHASE or OWN_PHASES
        ("neighbours", "i8", 16),  # for each bit, those that it is coupled to
        ("all_coupled", "i8"),
        ("free_rotation", "i8"),  # the op of an SU(2) gate that the search may use without controls, or NO_OP
        ("helper_rotation", "i8"),  # an RX op for operators' own use
        # A search that is scored by the device; see DeviceCosts.
        ("device_table", "i8"),  # 0 for other searches
        ("rates_per_ns", "f8", 16),  # for each bit, the error that it gathers as time passes
        ("busy_ns", "f8", 16),  # scratch
        ("starts_idle", "i8"),
        ("error_weight", "f8"),
        ("free_z", "i8"),  # the op of an RZ
        # The gate set.
        ("op_count", "i8"),  # the search may draw this many of the ops, from the first
        ("ops", OP, MAX_OPS),
    ],
    align=True,
)
