"""A split-operator propagator in the rotating-wave approximation, and its exact gradient.

A step is a diagonal factor (energies and flux), then a kick: one two-level rotation for each transition of each drive
and coupler. Kicks alternate in order, so that two steps are symmetric. Every factor is exactly unitary, so the way
back recovers each state and no history is stored.

States are one cell a row. `knots[knot, port]` are the controls, with the flux ports last, and `fields[step, port]`
their angles in each step. The gradient of a complex z is held as ∂/∂Re z + i·∂/∂Im z.
"""

from cmath import exp
from typing import NamedTuple

import numpy as np

from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import conj, load, store, total, zero


class Tables(NamedTuple):
    """The rows of a model and what joins them. Row 0 is the ground state."""

    precession: np.ndarray
    """[0, row] is the idle phase factor of a step, and [1, row] that of half a step."""
    parent: np.ndarray
    """[row] is an earlier row with one excitation less, on the qubit whose flux port is `flux_port[row]`."""
    flux_port: np.ndarray
    transitions: np.ndarray
    """[transition] is its port and its range in `pairs`, each of which is a lower and an upper row."""
    strengths: np.ndarray
    pairs: np.ndarray
    loss: np.ndarray
    """[row] is the cost of its population each nanosecond."""
    jumps: np.ndarray
    """[operator] is its range in `jump_places`, each of which is a row and a column, and in `jump_values`."""
    jump_places: np.ndarray
    jump_values: np.ndarray
    blend: np.ndarray
    """[step between two knots] is the share of the later knot."""


@kernel
def _flux_turns(tables: Tables, fields: np.ndarray, step: int, turns: np.ndarray) -> None:
    """turns[row] becomes the phase factor of the flux between the kicks of `step` − 1 and `step`."""
    rows = len(tables.parent)
    for port in range(tables.flux_port[0], fields.shape[1]):
        before = fields[step - 1, port].real if step > 0 else 0.0
        after = fields[step, port].real if step < len(fields) else 0.0
        turns[rows + port] = exp(-0.5j * (before + after))
    turns[0] = 1
    for row in range(1, rows):
        turns[row] = turns[tables.parent[row]] * turns[rows + tables.flux_port[row]]


@kernel
def _rotation(square: float) -> tuple[float, float, float, float]:
    """cos θ, sin θ / θ, and their derivatives in θ², from tan(θ/2) ≈ θ/2·(1 + θ²/12): unitary at any angle."""
    stretch = 1 + square / 12
    shrink = 1 / (1 + square * stretch * stretch / 4)
    slope = -shrink * shrink * stretch * (stretch / 4 + square / 24)
    return 2 * shrink - 1, stretch * shrink, 2 * slope, shrink / 12 + stretch * slope


@entry
def forward(
    tables: Tables, state: int, knots: np.ndarray, carriers: np.ndarray, fields: np.ndarray, turns: np.ndarray
) -> None:
    """Fill `fields` from the knots and `carriers[step, port]`, and take the state through all steps."""
    steps, count, pairs = len(fields), len(tables.transitions), tables.pairs
    for step in range(steps):
        knot, share = step // len(tables.blend), tables.blend[step % len(tables.blend)]
        for port in range(fields.shape[1]):
            fields[step, port] = carriers[step, port] * (
                (1 - share) * knots[knot, port] + share * knots[knot + 1, port]
            )
    for step in range(steps + 1):
        _flux_turns(tables, fields, step, turns)
        half = int(step == 0 or step == steps)
        for row in range(len(tables.parent)):
            store(state, row, (turns[row] * tables.precession[half, row]) * load(state, row))
        for place in range(count if step < steps else 0):
            which = count - 1 - place if step & 1 else place
            angle = tables.strengths[which] * fields[step, tables.transitions[which, 0]]
            cosine, sinc, _, _ = _rotation(angle.real**2 + angle.imag**2)
            up = -1j * sinc * angle
            down = -up.conjugate()
            for pair in range(tables.transitions[which, 1], tables.transitions[which, 2]):
                low, high = pairs[pair, 0], pairs[pair, 1]
                lower, upper = load(state, low), load(state, high)
                store(state, low, cosine * lower + down * upper)
                store(state, high, cosine * upper + up * lower)


@kernel
def _undo_kick(tables: Tables, which: int, angle: complex, state: int, costate: int) -> complex:
    """Take both states back through one transition's rotation, and return the gradient of its angle."""
    cosine, sinc, cosine_slope, sinc_slope = _rotation(angle.real**2 + angle.imag**2)
    up = 1j * sinc * angle
    down, across, along = -up.conjugate(), zero(), zero()
    for pair in range(tables.transitions[which, 1], tables.transitions[which, 2]):
        low, high = tables.pairs[pair, 0], tables.pairs[pair, 1]
        lower, upper = load(state, low), load(state, high)
        lower, upper = cosine * lower + down * upper, cosine * upper + up * lower
        store(state, low, lower)
        store(state, high, upper)
        co_lower, co_upper = load(costate, low), load(costate, high)
        across += conj(co_upper) * lower - co_lower * conj(upper)
        along += conj(co_upper) * upper + conj(co_lower) * lower
        store(costate, low, cosine * co_lower + down * co_upper)
        store(costate, high, cosine * co_upper + up * co_lower)
    turned = -1j * total(across)
    radial = sinc_slope * (angle * turned).real + cosine_slope * total(along).real
    return 2 * sinc * turned.conjugate() + 4 * radial * angle


@kernel
def _decay(tables: Tables, state: int, costate: int, cases: int, span_ns: float) -> float:
    """First-order decoherence, Σ ⟨L†L⟩ − |⟨L⟩|² with ⟨⟩ the mean over cases. Its derivative joins the costate."""
    weight, lost = span_ns / cases, zero()
    for row in range(len(tables.loss)):
        source = (weight * tables.loss[row]) * load(state, row)
        lost += conj(load(state, row)) * source
        store(costate, row, load(costate, row) + source)
    cost = total(lost).real
    for jump in range(len(tables.jumps)):
        overlap = zero()
        for place in range(tables.jumps[jump, 0], tables.jumps[jump, 1]):
            row, column = tables.jump_places[place, 0], tables.jump_places[place, 1]
            overlap += tables.jump_values[place] * (conj(load(state, row)) * load(state, column))
        mean = total(overlap) / cases
        cost -= span_ns * (mean.real**2 + mean.imag**2)
        for place in range(tables.jumps[jump, 0], tables.jumps[jump, 1]):
            row, column = tables.jump_places[place, 0], tables.jump_places[place, 1]
            factor = weight * tables.jump_values[place] * mean
            store(costate, row, load(costate, row) - factor.conjugate() * load(state, column))
            store(costate, column, load(costate, column) - factor * load(state, row))
    return cost


@entry
def backward(
    tables: Tables,
    state: int,
    costate: int,
    cases: int,
    knot_ns: float,
    carriers: np.ndarray,
    fields: np.ndarray,
    turns: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Take the final state back to the start, with the costate ∂cost/∂state*, and add to `gradient[knot, port]`.

    Returns the cost of decoherence, taken once between each two knots. The gradient includes it.
    """
    steps, count, rows, between = len(fields), len(tables.transitions), len(tables.parent), len(tables.blend)
    cost = 0.0
    for step in range(steps, -1, -1):
        knot, share = step // between, tables.blend[step % between]
        if step < steps and step % between == between // 2:
            cost += _decay(tables, state, costate, cases, knot_ns)
        for place in range(count if step < steps else 0):
            which = place if step & 1 else count - 1 - place
            port, strength = tables.transitions[which, 0], tables.strengths[which]
            slope = _undo_kick(tables, which, strength * fields[step, port], state, costate)
            slope *= strength * carriers[step, port].conjugate()
            gradient[knot, port] += (1 - share) * slope
            gradient[knot + 1, port] += share * slope
        _flux_turns(tables, fields, step, turns)
        half = int(step == 0 or step == steps)
        for row in range(rows):
            undo = (turns[row] * tables.precession[half, row]).conjugate()
            amplitude, co_amplitude = load(state, row), load(costate, row)
            turns[row] = total(conj(co_amplitude) * amplitude).imag
            store(state, row, undo * amplitude)
            store(costate, row, undo * co_amplitude)
        # A row's turn is a factor in those of all its descendants, so their overlaps add up along the tree.
        turns[rows:] = 0
        for row in range(rows - 1, 0, -1):
            turns[tables.parent[row]] += turns[row]
            turns[rows + tables.flux_port[row]] += turns[row]
        for side in range(max(step - 1, 0), min(step + 1, steps)):
            knot, share = side // between, tables.blend[side % between]
            for port in range(tables.flux_port[0], fields.shape[1]):
                slope = turns[rows + port] * carriers[side, port]
                gradient[knot, port] += (1 - share) * slope
                gradient[knot + 1, port] += share * slope
    return cost
