import pytest

from qga.device.device import Device
from qga.device.presets import grid, is_sizable, line, load_device, preset_names, ring
from qga.device.spectrum import qubit_spectra
from qga.support.errors import InputError


def pairs(device):
    return " ".join("-".join(coupling.qubits).replace("q", "") for coupling in device.couplings)


def test_presets_are_found_by_name():
    sizes = {"line": 5, "ring": 5, "grid": 5, "line3": 3, "cross-resonance2": 2, "fluxonium2": 2}
    assert {load_device(name, 5).name: len(load_device(name, 5).qubits) for name in preset_names()} == sizes
    assert [name for name in sizes if is_sizable(name)] == ["line", "ring", "grid"]
    assert [qubit.EJ for qubit in line(5).qubits] == [15, 18, 14.5, 17.5, 15]
    with pytest.raises(InputError, match="did you mean 'line'"):
        load_device("lime", 3)
    with pytest.raises(InputError, match=r"absent\.toml: No such file"):
        load_device("absent.toml", 3)
    with pytest.raises(InputError, match="1 to 1024 qubits"):
        load_device("grid", 10**12)


def test_the_shapes_of_presets():
    assert [pairs(ring(size)) for size in (1, 2, 3)] == ["", "1-2", "1-2 2-3 3-1"]
    assert [pairs(grid(size)) for size in (1, 4, 5)] == ["", "1-2 1-3 2-4 3-4", "1-2 1-4 2-3 2-5 4-5"]


@pytest.mark.parametrize("preset", [line, ring, grid])
def test_every_coupled_pair_is_detuned_and_can_reach_its_resonance(preset):
    for device in map(preset, range(17, 1, -1)):
        spectra = qubit_spectra(device.qubits)
        for coupling in device.couplings:
            first, second = (spectra[name].energies_ghz for name in coupling.qubits)
            both = first[1] + second[1]
            assert abs(first[1] - second[1]) > 0.05
            assert min(abs(both - first[2]), abs(both - second[2])) < device.limits.flux_ghz - 0.02


def test_the_qubits_chosen_are_connected():
    device = line(6).restricted(["q1", "q2", "q4", "q5", "q6"])
    assert [qubit.name for qubit in device.connected_qubits(2)] == ["q1", "q2"]
    assert [qubit.name for qubit in device.connected_qubits(3)] == ["q4", "q5", "q6"]
    with pytest.raises(InputError, match="no 4 qubits that are joined"):
        device.connected_qubits(4)


def test_a_restriction_keeps_name_and_order():
    device = ring(4).restricted(["q4", "q1", "q3"])
    assert (device.name, [qubit.name for qubit in device.qubits]) == ("ring", ["q1", "q3", "q4"])
    assert pairs(device) == "3-4 4-1"
    assert Device.model_validate(device.to_json()) == device
    with pytest.raises(InputError, match="has no qubit 'q2'"):
        device.restricted(["q2"])


def test_only_always_on_couplings_form_groups():
    table = ring(5).to_json()
    table["coupling"][3]["g_ghz"] = 1e-4
    table["coupling"][4] = {"qubits": ["q5", "q1"], "type": "capacitive", "g_ghz": 0.003}
    device = Device.model_validate(table)
    assert device.groups() == [("q1", "q4", "q5"), ("q2",), ("q3",)]
    assert device.coupler(("q1", "q5")).type == "capacitive"
    assert device.limit_ghz("coupler", ("q4", "q5")) == 0.04
    with pytest.raises(InputError, match="only a tunable one can be pulsed"):
        device.limit_ghz("coupler", ("q1", "q5"))
