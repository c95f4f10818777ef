"""Over grids of planted errors, each fit is right within its error bars, or fails and says what to change.

The data are closed forms with shot noise, so that a grid costs milliseconds a point.
"""

import re
from itertools import product
from math import pi, remainder, tau

import numpy as np
import pytest

from qga import Note
from qga.protocols import FitError
from qga.protocols.bundled import benchmarking, coherence, cz, frequency, pulse_shape, rabi
from qga.protocols.bundled.common import CHECKS, SweepData, between_steps

ADVICE = re.compile(r"; .*\b(raise|lower|widen|narrow|run|tune|give|change|choose|sweep|lengthen|add)\b")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def measured(rng, truth, columns, checks=None, *, nshots=2000, misread=0.01, **assumed):
    """`truth` gives the probability of 1 from the columns."""

    def read(columns):
        chance = misread + (1 - 2 * misread) * np.clip(truth(**columns), 0, 1)
        return columns | {"probability": rng.binomial(nshots, chance) / nshots}

    table = read(columns)
    data = SweepData(nshots, {"q": assumed}, data={"q": np.rec.fromarrays(list(table.values()), names=list(table))})
    if checks:
        data.checks["q"] = {name: list(column) for name, column in read(checks).items()}
    return data


def grid(**axes):
    return {name: axis.ravel() for name, axis in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)}


def succeeds(routine, data, **truths):
    """Whether the fit gave values. It fails the test by giving a wrong one, or by failing without advice."""
    try:
        results = routine.fit(data)
    except FitError as error:
        assert ADVICE.search(str(error)), error
        return False
    for name, truth in truths.items():
        if name not in results.estimates["q"]:
            assert ADVICE.search(results.left_out["q"][name])
            continue
        found = results.estimates["q"][name]
        miss = remainder(found.value - truth, tau) if name.endswith("_z") else found.value - truth
        assert abs(miss) < 4.5 * found.error, f"{name} is {found}, and should be {truth}"
    return True


def ramsey_data(rng, shift_mhz, detuning_mhz, t2_us=50.0, *, with_checks=True, **settings):
    def truth(x, turn=0):
        # The qubit precesses for some 14 ns of the two pulses as well.
        phase = tau * ((detuning_mhz + shift_mhz) * x + 14 * shift_mhz) / 1e3 + turn
        return 0.5 + 0.5 * np.cos(phase) * np.exp(-x / 1e3 / t2_us)

    delays = np.arange(0, 2000, 25.0)
    checks = {"x": between_steps(delays, rng), "turn": np.arange(CHECKS) % 4 * pi / 2} if with_checks else None
    return measured(rng, truth, {"x": delays}, checks, frequency_ghz=5.0, detuning_mhz=detuning_mhz, **settings)


@pytest.mark.parametrize("detuning_mhz", [3, -3])
def test_ramsey_over_signs_and_aliases(rng, detuning_mhz):
    sizes = [0, 0.1, 1, 2.8, 3.2, 4, 5, 6, 7, 17, 20, 34, 36, 39, 40, 41, 46, 80, 121]
    for shift in {*sizes, *np.negative(sizes)}:
        data = ramsey_data(rng, shift, detuning_mhz)
        assert succeeds(frequency.ramsey, data, shift_mhz=shift, t2_star_us=50) == (abs(shift) < 3), shift


def test_ramsey_over_coherence_times_and_shots(rng):
    for t2_us, nshots in product([0.003, 0.01, 0.03, 0.1, 0.3, 1, 5, 12, 1e3], [20, 2000]):
        data = ramsey_data(rng, 1, 5, t2_us, nshots=nshots)
        assert succeeds(frequency.ramsey, data, shift_mhz=1, t2_star_us=t2_us) or t2_us < 0.3


def test_ramsey_with_one_quadrature_fails_or_says_what_it_assumes(rng):
    for shift in (-4, -5, -6, 4, 39, -41):
        assert not succeeds(frequency.ramsey, ramsey_data(rng, shift, 3, with_checks=False)), shift
    for shift, detuning_mhz in product((-2, 0, 2), (3, -3)):
        with pytest.warns(Note, match="assumes that the frequency was off by less than detuning_mhz"):
            assert succeeds(frequency.ramsey, ramsey_data(rng, shift, detuning_mhz, with_checks=False), shift_mhz=shift)


def line_shape(detunings_mhz, area):
    """The excitation by a sin² pulse of 300 ns, in 60 steps."""
    zero, one = np.ones(len(detunings_mhz), complex), np.zeros(len(detunings_mhz), complex)
    half_phase = np.exp(1j * pi * detunings_mhz * 0.3 / 60)
    for half_angle in area / 60 * np.sin(pi * (np.arange(60) + 0.5) / 60) ** 2:
        cos, sin = np.cos(half_angle), -1j * np.sin(half_angle)
        zero, one = (cos * zero + sin * one) * half_phase, (sin * zero + cos * one) / half_phase
    return abs(one) ** 2


@pytest.mark.parametrize("turns", [0.45, 0.85, 1.0, 1.5])
def test_spectroscopy_at_the_edge_between_steps_and_on_side_lobes(rng, turns):
    for shift, step in product([-40, -24, -22, -20.5, -18, 0.4, 13, 18.5, 21, 23], [1, 7]):
        truth = lambda x, shift=shift: line_shape(x - shift, tau * turns)  # noqa: E731
        sweep = np.arange(-20.0, 20, step)
        checks = {"x": sweep[truth(sweep).argmax()] + np.linspace(-10.8, 10.8, CHECKS)}
        data = measured(rng, truth, {"x": sweep}, checks, frequency_ghz=5.0, length_ns=300)
        good = succeeds(frequency.qubit_spectroscopy, data, shift_mhz=shift)
        assert good or turns > 0.5 or not -20 < shift < sweep.max()


def swept(rng, truth, values, **settings):
    return measured(rng, truth, {"x": values}, {"x": between_steps(values, rng)}, **settings)


def test_rabi_amplitude_beyond_the_sweep_and_between_its_steps(rng):
    for amplitude in [0.008, 0.0147, 0.0153, 0.02, 0.029, 0.04, 0.1, 0.5, 0.9, 0.98, 1.1, 1.5, 3, 30]:
        data = swept(rng, lambda x, a=amplitude: np.sin(pi / 2 * x / a) ** 2, np.arange(0, 0.99, 0.03))
        assert succeeds(rabi.rabi_amplitude, data, pi_amplitude=amplitude) == (0.03 < amplitude < 1), amplitude


def test_rotation_in_coarse_steps(rng):
    for ratio, step in product([0.02, 0.3, 0.9, 1, 1.4, 1.9], [0.2, 2, 4, 6]):
        data = swept(rng, lambda x, ratio=ratio: np.sin(ratio * x / 2) ** 2, step * np.arange(20))
        assert succeeds(rabi.rotation, data, angle_ratio=ratio) or not 0.1 < ratio * step < 3


def test_rabi_length_off_resonance_and_past_the_nyquist_rate(rng):
    for rate, detuning in product([0.1, 0.7, 2, 11, 60, 90, 160, 178], [0, 1, -3, 10, 40]):
        speed = np.hypot(rate, detuning)
        truth = lambda x, rate=rate, speed=speed: (rate / speed * np.sin(pi * speed * (x - 4) / 1e3)) ** 2  # noqa: E731
        good = succeeds(rabi.rabi_length, swept(rng, truth, np.arange(8.0, 300, 6)), rabi_rate_mhz=rate)
        assert good or detuning > 0.2 * rate or detuning < 0 or not 1 < rate < 80


def test_oscillations_that_fade_are_still_fitted(rng):
    def fading_rabi(x):
        return 0.5 - 0.5 * np.cos(tau * 0.011 * x) * np.exp(-x / 1500)

    def fading_flips(x):
        return 0.5 + 0.5 * np.sin(0.001 * (pi / 2 + tau * x)) * np.exp(-x / 140)

    assert succeeds(rabi.rabi_length, swept(rng, fading_rabi, np.arange(8.0, 4000, 25)), rabi_rate_mhz=11)
    flips = swept(rng, fading_flips, np.arange(0.0, 400, 10), amplitude=0.5005)
    assert succeeds(pulse_shape.flipping, flips, pi_amplitude=0.5)


@pytest.mark.parametrize(("routine", "name", "final"), [(coherence.t1, "t1_us", 0), (coherence.echo, "t2_us", 0.5)])
def test_decays_far_longer_and_shorter_than_the_delays(rng, routine, name, final):
    for time_us, nshots in product(np.geomspace(1e-3, 1e4, 36), [100, 4000]):
        truth = lambda x, time_us=time_us: final + (1 - final) * np.exp(-x / time_us)  # noqa: E731
        data = measured(rng, truth, {"x": np.linspace(0, 10, 40)}, nshots=nshots)
        good = succeeds(routine, data, **{name: time_us})
        assert good or not 1 < time_us < 4
        assert not good or 0.03 < time_us < 100


def test_drag_out_of_span_and_wrapped(rng):
    for best, span in product([-2.7, -1.8, -0.9, -0.25, -0.15, 0, 0.1, 0.19, 0.3, 1.8, 2.7], [0.4, 1.5, 4]):

        def truth(x, order, best=best):
            # The phase error grows with that of the DRAG, and is half a turn at 1.83.
            return 0.5 + (0.5 - order) * np.sin(1.72 * (x - best))

        data = measured(rng, truth, grid(order=[0, 1], x=span * np.linspace(-0.5, 0.5, 15)), nshots=8000)
        assert succeeds(pulse_shape.drag, data, drag=best) or span > 1 or abs(best) > 0.18


@pytest.mark.parametrize(("step", "misread"), [(1, 0.15), (2, 0.01), (10, 0.01)])
def test_flipping_with_large_and_wrapped_errors(rng, step, misread):
    sizes = np.array([0, 0.004, 0.02, 0.05, 0.101, 0.24, 0.3, 0.5, 0.52, 0.75, 0.99])
    flips = np.arange(0.0, 30 * step, step)
    for excess in [*sizes, *-sizes]:
        truth = lambda x, excess=excess: np.sin((1 + excess) * (pi / 2 + tau * x) / 2) ** 2  # noqa: E731
        checks = {"x": np.round(between_steps(flips, rng))}
        settings = {"misread": misread, "swing": 0.5 - misread, "amplitude": 0.4 * (1 + excess)}
        data = measured(rng, truth, {"x": flips}, checks, **settings)
        assert succeeds(pulse_shape.flipping, data, pi_amplitude=0.4) or abs(excess) * step > 0.245, excess


def test_a_chevron_off_resonance_and_undersampled(rng):
    cases = [(centre, 140, 48) for centre in (-300, -100, -72, -60, 0, 33, 68, 80, 150)]
    cases += [(20, 140, end) for end in (4, 12, 150, 370, 400, 750)] + [(30, 1000, 48), (60, 2000, 48)]
    for centre_mhz, span_mhz, end_ns in cases:

        def truth(x, length_ns, centre_mhz=centre_mhz):
            speed = np.hypot(43, 4000 * (x + 0.5) - centre_mhz)
            return 1 - (43 / speed * np.sin(pi * speed * length_ns / 1e3)) ** 2

        fluxes = -0.5 + span_mhz / 4000 * np.linspace(-0.5, 0.5, 17)
        lengths = 3 + np.linspace(0, end_ns, 17)
        nearest = fluxes[np.argmin(abs(4000 * (fluxes + 0.5) - centre_mhz))]
        checks = {"x": np.full(CHECKS, nearest), "length_ns": between_steps(lengths, rng)}
        data = measured(rng, truth, grid(x=fluxes, length_ns=lengths), checks, nshots=500, flux_limit_mhz=4000)
        good = succeeds(cz.cz_chevron, data, flux_amplitude=-0.5 + centre_mhz / 4000, exchange_rate_mhz=43)
        assert good or abs(centre_mhz) > 70 or (span_mhz, end_ns) != (140, 48)


@pytest.mark.parametrize(("span_mhz", "duration_ns"), [(20, 16), (100, 16), (100, 60)])
def test_a_conditional_phase_that_wraps(rng, span_mhz, duration_ns):
    # The phase is π at `best_mhz`, and 0 or 2π at 1/duration from there.
    wrap_mhz = 1e3 / duration_ns
    for best_mhz in [0, 3, -8, 15, -22, 40, wrap_mhz, -wrap_mhz, 1.05 * wrap_mhz]:

        def truth(x, probed, other, phase, best_mhz=best_mhz):
            offset_mhz = 400 * (x + 0.5) - best_mhz
            conditional = pi - 3.5 * np.tanh(1.46 * offset_mhz / wrap_mhz)
            own = np.where(probed, 0.7 - tau * offset_mhz * (duration_ns - 2) / 1e3, -0.2)
            return 0.5 + 0.5 * np.cos(phase - own - other * conditional)

        fluxes = -0.5 + span_mhz / 400 * np.linspace(-0.5, 0.5, 7)
        columns = grid(x=fluxes, probed=[0, 1], other=[0, 1], phase=np.arange(8) * tau / 8)
        pulse = {"duration": duration_ns * 1e-9, "qubit_wave_ramp": 2e-9, "fluxed": 1, "flux_amplitude": -0.5}
        data = measured(rng, truth, columns, nshots=4000, flux_limit_mhz=400, first_z=0, second_z=0, **pulse)
        good = succeeds(cz.conditional_phase, data, flux_amplitude=-0.5 + best_mhz / 400, first_z=0.2, second_z=-0.7)
        assert good or duration_ns > 16 or abs(best_mhz) > 10


def test_benchmarking_with_no_decay_and_saturated(rng):
    columns = grid(x=[1.0, 100, 300, 700, 1500], interleaved=[0, 1], end=[0, 1] * 4)
    for error, gate_error in product([0, 1e-7, 1e-5, 1e-3, 1e-2, 0.03, 0.1, 0.4], [0, 1e-4, 0.01, 0.2]):

        def truth(x, interleaved, end, error=error, gate_error=gate_error):
            return 0.5 + 0.5 * ((1 - 2 * error) * (1 - 2 * gate_error * interleaved)) ** x

        data = measured(rng, truth, columns, size=2)
        good = succeeds(benchmarking.randomized_benchmarking, data, error_per_clifford=error, gate_error=gate_error)
        assert good or not 1e-5 <= error <= 1e-2
        assert not good or error < 0.1


def test_benchmarking_takes_sequences_that_coherent_errors_scatter(rng):
    columns = grid(x=[1.0, 100, 300, 700, 1500], interleaved=[0], end=[0, 1] * 4)

    def truth(x, **_):
        decayed = (1 - 2 * 0.003) ** x
        # Each end has sequences on both sides of the mean, which at 100 gates is 4 standard errors above ½.
        side = np.where(np.arange(len(x)) % 4 < 2, 1, -1)
        return 0.5 + 0.5 * decayed + 0.38 * side * (1 - decayed)

    data = measured(rng, truth, columns, size=2)
    assert succeeds(benchmarking.randomized_benchmarking, data, error_per_clifford=0.003)


@pytest.mark.parametrize("level", [0, 0.5, 1])
def test_no_contrast_gives_no_value(rng, level):
    def flat(x, **_):
        return np.full(len(x), level)

    ramp = np.linspace(0, 0.9, 30)
    fringes = grid(x=-ramp[:5], probed=[0, 1], other=[0, 1], phase=np.arange(8.0))
    cases = {
        frequency.ramsey: measured(rng, flat, {"x": 1e3 * ramp}, detuning_mhz=3, frequency_ghz=5),
        frequency.qubit_spectroscopy: swept(rng, flat, ramp, frequency_ghz=5),
        rabi.rotation: swept(rng, flat, ramp),
        rabi.rabi_amplitude: swept(rng, flat, ramp),
        rabi.rabi_length: swept(rng, flat, ramp),
        coherence.t1: swept(rng, flat, ramp),
        coherence.echo: swept(rng, flat, ramp),
        pulse_shape.drag: measured(rng, flat, grid(order=[0, 1], x=ramp)),
        pulse_shape.flipping: measured(rng, flat, {"x": np.arange(30.0)}, amplitude=0.5, swing=0.5 - level),
        cz.cz_chevron: measured(rng, flat, grid(x=-ramp[:6], length_ns=3 + np.arange(9.0)), flux_limit_mhz=400),
        cz.conditional_phase: measured(rng, flat, fringes),
    }
    assert not any(succeeds(routine, data) for routine, data in cases.items())
