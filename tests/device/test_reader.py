import pytest

from qga.device.device import Device
from qga.device.presets import line, load_device, preset_names
from qga.device.reader import read_device
from qga.errors import InputError

PAIR = """\
dt_ns = 0.25

[limits]
drive_ghz = 0.1
flux_ghz = 0.4
rise_ns = 2

[[qubit]]
name = "left"
type = "transmon"
EJ = 15
EC = 0.25

[[qubit]]
name = "right"
type = "transmon"
EJ = 18.0
EC = 0.25
t1_us = 50.0

[[coupling]]
qubits = ["left", "right"]
type = "tunable"
g_max_ghz = 0.04
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_and_survives_json(tmp_path, encoding):
    path = tmp_path / "pair.toml"
    path.write_text(PAIR, encoding=encoding, newline="\r\n")
    device = read_device(path)
    assert device.name == "pair"
    assert [(qubit.name, qubit.EJ, qubit.t1_us) for qubit in device.qubits] == [("left", 15, None), ("right", 18, 50)]
    assert device.to_json()["qubit"][0] == {"name": "left", "type": "transmon", "EJ": 15, "EC": 0.25}
    assert Device.model_validate(device.to_json()) == device


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EJ = 18.0", "EJ = 18e9", "qubit 2: EJ: expected 0.5 to 200 GHz, got 1.8e+10"),
        ("EJ = 18.0", 'EJ = "18"', "qubit 2: EJ: expected a number, got '18'"),
        ("EJ = 18.0", "EJ = nan", "qubit 2: EJ: expected a finite number"),
        ("EJ = 18.0", "EJ = 1.0", "qubit 2: EJ/EC is 4"),
        ("EJ = 18.0", "Ej = 18.0", "qubit 2: unknown field 'Ej'; did you mean 'EJ'?"),
        ("EJ = 18.0", "EJ = 18,0", "not valid TOML"),
        ("EJ = 18.0\n", "", "qubit 2: EJ: missing"),
        ("t1_us = 50.0", "t1_us = 50.0\nt2_us = 101.0", "cannot exceed 2·t1_us = 100"),
        ('type = "transmon"\nEJ = 15', 'type = "fluxonium"\nEL = 1.0\nEJ = 4', "fluxonium qubits are not supported"),
        ('"transmon"', '"transmom"', "unknown qubit type 'transmom'; did you mean 'transmon'?"),
        ('type = "tunable"\ng_max', 'type = "capacitive"\ng', "coupling 1: capacitive couplings are not supported"),
        ("g_max_ghz = 0.04", "g_max_ghz = 0.04\ng_ghz = 0.001", "a residual g_ghz is not supported"),
        ('["left", "right"]', '["left", "rigth"]', "coupling 1: unknown qubit 'rigth'; did you mean 'right'?"),
        ('["left", "right"]', '["left", "left"]', "two different qubits"),
        ('name = "right"', 'name = "left"', "qubit 2: name 'left' is already that of qubit 1"),
        ("[[coupling]]", "[coupling]", "coupling: expected an array"),
        ("rise_ns = 2", "rise_ns = 2e-9", "limits: rise_ns: expected 0.001 to 100 ns"),
    ],
)
def test_a_mistake_is_named_in_one_line(tmp_path, old, new, message):
    path = tmp_path / "pair.toml"
    path.write_text(PAIR.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError) as raised:
        read_device(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)
    assert "\n" not in str(raised.value)


def test_presets():
    assert [load_device(name, 3).name for name in preset_names()] == list(preset_names())
    assert [qubit.EJ for qubit in load_device("line", 5).qubits] == [15, 18, 14.5, 17.5, 15]
    assert load_device("line", 1).couplings == ()
    with pytest.raises(InputError, match="did you mean 'line'"):
        load_device("lime", 3)
    with pytest.raises(InputError, match=r"absent\.toml: No such file"):
        load_device("absent.toml", 3)


def test_the_qubits_chosen_are_connected():
    table = line(5).to_json()
    del table["coupling"][1]
    device = Device.model_validate(table)
    assert [qubit.name for qubit in device.connected_qubits(2)] == ["q1", "q2"]
    assert [qubit.name for qubit in device.connected_qubits(3)] == ["q3", "q4", "q5"]
    with pytest.raises(InputError, match="no 4 qubits that are joined"):
        device.connected_qubits(4)
