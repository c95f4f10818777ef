"""A split-operator propagator in the rotating-wave approximation, and its exact gradient.

A step is a diagonal factor (energies and flux), then a kick: one two-level rotation for each transition of each drive
and coupler. Kicks alternate in order, so that two steps are symmetric. Every factor is exactly unitary, so the way
back recovers each state and no history is stored.

The kernels share these arguments:

- `state`, `costate`: addresses of one cell (see `simd`) for each row of the model, with a case in each lane.
- `knots[knot, port]`: the controls, with the flux ports last.
- `carriers[step, port]`: the angle that a knot of 1 gives in each step.
- `angles[step, port]`: the angle that the controls give in each step.
- `flux_terms`: scratch, with one complex number for each row and then one for each port.

The gradient of a complex z is held as ∂/∂Re z + i·∂/∂Im z.
"""

from cmath import exp
from typing import NamedTuple

import numpy as np

from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import conj, load, store, total, zero


class Tables(NamedTuple):
    """The rows of a model, which are its states, and what joins them. Row 0 is the ground state.

    Attributes:
        precession: [0, row] is the idle phase factor of a step, and [1, row] that of half a step.
        parent: [row] is an earlier row with one excitation less.
        flux_port: [row] is the flux port of the qubit that has that excitation. [0] is the first flux port.
        transitions: [transition] is its port, and the start and the stop of its range in `pairs`.
        strengths: [transition] is its matrix element.
        pairs: [pair] is a lower and an upper row.
        loss: [row] is the cost of its population each nanosecond.
        jumps: [collapse operator] is the start and the stop of its range in `jump_places` and `jump_values`.
        jump_places: [entry] is a row and a column.
        jump_values: [entry] is the matrix element there, in 1/√ns.
        blend: [step between two knots] is the share of the later knot.
    """

    precession: np.ndarray
    parent: np.ndarray
    flux_port: np.ndarray
    transitions: np.ndarray
    strengths: np.ndarray
    pairs: np.ndarray
    loss: np.ndarray
    jumps: np.ndarray
    jump_places: np.ndarray
    jump_values: np.ndarray
    blend: np.ndarray


@kernel
def _fill_flux_factors(tables: Tables, angles: np.ndarray, step: int, flux_terms: np.ndarray) -> None:
    """flux_terms[row] becomes the phase factor of the flux between the kicks of `step` − 1 and `step`."""
    rows = len(tables.parent)
    for port in range(tables.flux_port[0], angles.shape[1]):
        before = angles[step - 1, port].real if step > 0 else 0.0
        after = angles[step, port].real if step < len(angles) else 0.0
        flux_terms[rows + port] = exp(-0.5j * (before + after))
    # Each excitation brings its qubit's factor once more.
    flux_terms[0] = 1
    for row in range(1, rows):
        flux_terms[row] = flux_terms[tables.parent[row]] * flux_terms[rows + tables.flux_port[row]]


@kernel
def _rotation(angle: complex) -> tuple[float, float, float, float]:
    """cos θ, sin θ / θ, and their derivatives in θ², for θ = |angle|.

    They follow from t = tan(θ/2) ≈ θ/2·(1 + θ²/12), which needs no trigonometry and is unitary at any angle.
    """
    square = angle.real**2 + angle.imag**2
    stretch = 1 + square / 12  # 2t/θ
    shrink = 1 / (1 + square * stretch * stretch / 4)  # 1/(1 + t²)
    shrink_slope = -shrink * shrink * stretch * (stretch / 4 + square / 24)
    cosine = 2 * shrink - 1
    sinc = stretch * shrink
    return cosine, sinc, 2 * shrink_slope, shrink / 12 + stretch * shrink_slope


@entry
def forward(
    tables: Tables, state: int, knots: np.ndarray, carriers: np.ndarray, angles: np.ndarray, flux_terms: np.ndarray
) -> None:
    """Fill `angles` from the knots, and take the state through all steps."""
    steps = len(angles)
    steps_per_knot = len(tables.blend)
    transitions = len(tables.transitions)
    for step in range(steps):
        knot = step // steps_per_knot
        share = tables.blend[step % steps_per_knot]
        for port in range(angles.shape[1]):
            envelope = (1 - share) * knots[knot, port] + share * knots[knot + 1, port]
            angles[step, port] = carriers[step, port] * envelope

    # A kick is in the middle of its step, so the first and the last diagonal factor last half a step.
    for step in range(steps + 1):
        _fill_flux_factors(tables, angles, step, flux_terms)
        is_half = int(step == 0 or step == steps)
        for row in range(len(tables.parent)):
            factor = flux_terms[row] * tables.precession[is_half, row]
            store(state, row, factor * load(state, row))
        if step == steps:
            break
        for place in range(transitions):
            transition = transitions - 1 - place if step & 1 else place
            port = tables.transitions[transition, 0]
            angle = tables.strengths[transition] * angles[step, port]
            cosine, sinc, _, _ = _rotation(angle)
            up = -1j * sinc * angle
            down = -up.conjugate()
            for pair in range(tables.transitions[transition, 1], tables.transitions[transition, 2]):
                low, high = tables.pairs[pair, 0], tables.pairs[pair, 1]
                lower, upper = load(state, low), load(state, high)
                store(state, low, cosine * lower + down * upper)
                store(state, high, cosine * upper + up * lower)


@kernel
def _undo_rotation(tables: Tables, transition: int, angle: complex, state: int, costate: int) -> complex:
    """Take both states back through one transition's rotation, and return the gradient of its angle."""
    cosine, sinc, cosine_slope, sinc_slope = _rotation(angle)
    up = 1j * sinc * angle
    down = -up.conjugate()
    # The costate's overlaps with what the rotation moves between the two rows, and with what it leaves in place.
    across = zero()
    along = zero()
    for pair in range(tables.transitions[transition, 1], tables.transitions[transition, 2]):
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
    # The angle acts directly on what is moved, and through θ² on both.
    direct = -1j * total(across)
    through_square = sinc_slope * (angle * direct).real + cosine_slope * total(along).real
    return 2 * sinc * direct.conjugate() + 4 * through_square * angle


@kernel
def _decoherence(tables: Tables, state: int, costate: int, cases: int, span_ns: float) -> float:
    """The first-order error span·Σ ⟨L†L⟩ − |⟨L⟩|², with ⟨⟩ the mean over cases. Its derivative joins the costate."""
    weight = span_ns / cases
    lost = zero()
    for row in range(len(tables.loss)):
        slope = (weight * tables.loss[row]) * load(state, row)
        lost += conj(load(state, row)) * slope
        store(costate, row, load(costate, row) + slope)
    cost = total(lost).real

    # A jump that leaves the state as it was does no harm.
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
    angles: np.ndarray,
    flux_terms: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Take the final state back to the start, with the costate ∂cost/∂state*, and add to `gradient[knot, port]`.

    Returns the cost of decoherence, taken once between each two knots. The gradient includes it.
    """
    steps = len(angles)
    steps_per_knot = len(tables.blend)
    transitions = len(tables.transitions)
    rows = len(tables.parent)
    cost = 0.0
    for step in range(steps, -1, -1):
        # Undo the kick.
        if step < steps:
            knot = step // steps_per_knot
            share = tables.blend[step % steps_per_knot]
            if step % steps_per_knot == steps_per_knot // 2:
                cost += _decoherence(tables, state, costate, cases, knot_ns)
            for place in range(transitions):
                transition = place if step & 1 else transitions - 1 - place
                port = tables.transitions[transition, 0]
                strength = tables.strengths[transition]
                slope = _undo_rotation(tables, transition, strength * angles[step, port], state, costate)
                slope *= strength * carriers[step, port].conjugate()
                gradient[knot, port] += (1 - share) * slope
                gradient[knot + 1, port] += share * slope

        # Undo the diagonal factor. Each row's flux term changes from its factor to the slope in its phase.
        _fill_flux_factors(tables, angles, step, flux_terms)
        is_half = int(step == 0 or step == steps)
        for row in range(rows):
            inverse = (flux_terms[row] * tables.precession[is_half, row]).conjugate()
            amplitude, co_amplitude = load(state, row), load(costate, row)
            flux_terms[row] = total(conj(co_amplitude) * amplitude).imag
            store(state, row, inverse * amplitude)
            store(costate, row, inverse * co_amplitude)

        # A row's phase is part of those of all its descendants, so their slopes add up along the tree.
        flux_terms[rows:] = 0
        for row in range(rows - 1, 0, -1):
            flux_terms[tables.parent[row]] += flux_terms[row]
            flux_terms[rows + tables.flux_port[row]] += flux_terms[row]

        # The diagonal factor took half of its flux from the step on either side.
        for side in range(max(step - 1, 0), min(step + 1, steps)):
            knot = side // steps_per_knot
            share = tables.blend[side % steps_per_knot]
            for port in range(tables.flux_port[0], angles.shape[1]):
                slope = flux_terms[rows + port] * carriers[side, port]
                gradient[knot, port] += (1 - share) * slope
                gradient[knot + 1, port] += share * slope
    return cost
