"""The records of an island.

A MEMBER describes one circuit of the population, whose genes lie in the same row of the *pool*. An ISLAND holds
the settings, the random state and the counts of one generation. A *bar* is a loss that a child must not exceed.
"""

import numpy as np

from qga.genetic.scoring.costs import COSTS

ERRORS = ("error", "mean_error", "worst_error")
# A member's scores are its errors, its costs, and its count of each gate type.
SCORE_NAMES = (*ERRORS, *COSTS)
FIRST_COST = len(ERRORS)
TYPE_COUNTS = len(SCORE_NAMES)
DEPTH = SCORE_NAMES.index("depth")
ORACLES = SCORE_NAMES.index("oracles")
PHYSICAL = SCORE_NAMES.index("physical")
MAX_TYPES = 16
SCORES = TYPE_COUNTS + MAX_TYPES

OPERATORS = {
    "insert": "insert random gates",
    "insert_best": "try many gates at a few places, and insert the one that helps most",
    "insert_layer": "insert one gate on every qubit",
    "insert_block": "insert a gate with one-qubit gates around it",
    "conjugate": "put a gate and its inverse around a slice",
    "delete": "delete a gate or a slice",
    "delete_weakest": "delete a gate whose absence costs little",
    "replace": "replace a gate",
    "rewire": "give a gate other qubits and controls",
    "move": "move a gate",
    "shake": "draw new angles for a slice, or for all gates",
    "swap_qubits": "exchange two qubits in part of the circuit",
    "invert_slice": "replace a slice by its inverse",
    "repeat_slice": "repeat a slice",
    "swap_slices": "exchange two neighbouring slices",
    "crossover": "take a slice or the tail of another circuit",
    "relocate": "delete a gate, then insert the best of all gates at the best of all places",
    "fade_out": "turn a CNOT down to nothing while the other angles follow",
    "anneal": "redraw every gate in turn by its Boltzmann weight, many times over",
}
(
    INSERT,
    INSERT_BEST,
    INSERT_LAYER,
    INSERT_BLOCK,
    CONJUGATE,
    DELETE,
    DELETE_WEAKEST,
    REPLACE,
    REWIRE,
    MOVE,
    SHAKE,
    SWAP_QUBITS,
    INVERT_SLICE,
    REPEAT_SLICE,
    SWAP_SLICES,
    CROSSOVER,
    RELOCATE,
    FADE_OUT,
    ANNEAL,
) = range(len(OPERATORS))

MEMBERS = 160  # the most that an island holds

MEMBER = np.dtype(
    [
        ("length", "i8"),  # −1 for an empty place
        ("level", "i8"),  # its niche: the cost being minimised,
        ("tier", "i8"),  # and the number of oracle calls
        ("loss", "f8"),  # 0 once solved
        ("fresh", "i8"),  # the archive has not seen it
        ("scores", "f8", SCORES),
    ],
    align=True,
)


# The search's own constants, chosen by timing it on a range of targets.
STRATEGY = {
    "niche_size": 2,  # members for each level and tier
    "slack": 3,  # a circuit may cost this much more than a better one, as a stepping stone
    "overshoot": 3,  # a child this far past a solution is still tuned, since gates may drop out
    "leniency": 0.02,  # a child may be worse by this fraction than the one it replaces
    "likeness": 0.02,  # losses within this fraction count as the same circuit
    "merit_floor": 0.05,  # selection does not tell losses below this apart
    "level_charge": 0.1,  # what selection charges for a gate, in log loss
    "tier_charge": 0.3,  # and for an oracle call
    "sweeps": 2,  # there and back, before L-BFGS takes over
    "optimism": 8,  # tuning goes on if this many sweeps like the last would reach the bar
    "iterations": 200,  # of L-BFGS,
    "stall": 0.005,  # which stops when a step gains less than this fraction
    "triviality": 0.1,  # gates that rotate by less than this times √loss are dropped
    "gaps": 4,  # insert_best looks at this many places on average,
    "trials": 3,  # and tries this many gates for each qubit at each
    "padding": 0.0,  # the chance that a child gets a free SU(2) wherever one is missing
    "level_error": 1.0,  # the predicted error on the device that makes one level
    "sharpness": 12.0,  # annealing weighs a gate by its fidelity to this power,
    "gate_penalty": 1.0,  # and charges this, in log weight, for any gate
    "cost_penalty": 0.2,  # and this more for one that is being minimised
    "anneal_sweeps": 100,
    "anneal_slots": 10,  # for each qubit
}

ISLAND = np.dtype(
    [
        ("random", "u8"),  # the generator's state
        ("unborn", "i8"),  # random circuits still to draw
        ("costs", "f8", SCORES),  # scratch
        ("used", "i8"),  # members beyond this are all empty
        # Counted over one generation.
        ("evaluations", "i8"),
        ("improved", "i8"),
        ("tries", "i8", len(OPERATORS)),
        ("successes", "i8", len(OPERATORS)),
        # Settings.
        ("weights", "f8", len(OPERATORS)),  # how often each operator is drawn
        ("minimize", "i8"),  # a place among the scores
        ("max_gates", "i8"),
        ("initial_gates", "f8"),  # in a random circuit, on average
        ("entrants", "f8"),  # in a tournament, on average
        ("mutations", "f8"),  # for a child, on average
        ("slice_gates", "f8"),  # in a slice, on average
        ("tolerance", "f8"),  # the error at which a circuit is a solution
        *((name, "f8") for name in STRATEGY),
    ],
    align=True,
)
