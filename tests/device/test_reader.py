import tomllib
import unicodedata
from pathlib import Path

import pytest

from qga.device.device import Device
from qga.device.reader import read_device
from qga.support.errors import InputError

SAMPLES = Path(__file__).parents[1] / "samples"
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
TRANSMON = 'type = "transmon"\nEJ = 15\nEC = 0.25'
ABSTRACT = 'type = "abstract"\nfrequency_ghz = {}\nanharmonicity_ghz = {}'
CROWD = "".join(f'[[qubit]]\nname = "q{number}"\n{TRANSMON}\n' for number in range(1023))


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
        ("dt_ns", 'format = "qga-device/2"\nnew = 1\ndt_ns', "qga-device/2 is from a newer qga"),
        ("dt_ns", "format = 1\ndt_ns", "format: expected 'qga-device/1', got 1"),
        ("t1_us = 50.0", "levels = 1000", "qubit 2: levels: expected 2 to 6 levels, got 1,000"),
        ("t1_us = 50.0", "levels = 3.5", "qubit 2: levels: expected a whole number"),
        ("EJ = 18.0\n", "", "qubit 2: EJ: missing"),
        ("t1_us = 50.0", "t1_us = 50.0\nt2_us = 101.0", "cannot exceed 2·t1_us = 100"),
        ('"transmon"', '"fluxonium"', "qubit 1: EL: missing"),
        ('type = "transmon"', "", "qubit 1: type: missing; choose from transmon, fluxonium, zero_pi, abstract"),
        ('"transmon"', "[1]", "qubit 1: unknown qubit type [1]"),
        (TRANSMON, ABSTRACT.format(5100, -0.3), "frequency_ghz: expected 0.05 to 50 GHz, got 5100; if that is in MHz"),
        (TRANSMON, ABSTRACT.format(5.1e9, -0.3), "if that is in Hz, write 5.1"),
        (TRANSMON, ABSTRACT.format(5, -300), "if that is in MHz, write -0.3"),
        (TRANSMON, ABSTRACT.format(5, 0), "anharmonicity_ghz must be at least 0.001"),
        (TRANSMON, ABSTRACT.format(0.5, -0.3), "for the levels to rise"),
        ("g_max_ghz = 0.04", "g_max_ghz = 40", "if that is in MHz, write 0.04"),
        ("t1_us = 50.0", "t1_us = 50e-6", "if that is in seconds, write 50"),
        ("t1_us = 50.0", "readout_error = 2", "qubit 2: readout_error: expected 0 to 0.5, got 2"),
        ('name = "right"', 'name = "a\\nb"', "qubit 2: name: expected a name"),
        ('"transmon"', '"transmom"', "unknown qubit type 'transmom'; did you mean 'transmon'?"),
        ('"tunable"\ng_max', '"inductive"\ng', "no inductor to couple through; make it a fluxonium or a zero-π"),
        ('"tunable"', '"capacitive"', "coupling 1: unknown field 'g_max_ghz'; did you mean 'g_ghz'?"),
        ('"tunable"\ng_max_ghz = 0.04', '"capacitive"\ng_ghz = 0', "g_ghz is 0"),
        ("g_max_ghz = 0.04", "g_max_ghz = 0.04\ng_ghz = 0.1", "must be smaller than g_max_ghz"),
        pytest.param("0.04", "[" * 5000 + "]" * 5000, "nested too deeply", id="deep array"),
        pytest.param("0.04", "{a=" * 5000 + "1" + "}" * 5000, "nested too deeply", id="deep table"),
        pytest.param("dt_ns", "a." * 100_000 + "a", "line 1: a key is nested too deeply", id="deep key"),
        pytest.param("t1_us = 50.0", "levels = " + "9" * 5000, "over 100 digits", id="long integer"),
        pytest.param(
            "[[coupling]]", CROWD + "[[coupling]]", "qubit: has 1,025 entries; the limit is 1,024", id="many qubits"
        ),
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


def test_other_qubits_and_couplings_are_read(tmp_path):
    text = PAIR.replace(TRANSMON, 'type = "zero-pi"\nEJ = 10\nEL = 0.04\nECJ = 20\nEC = 0.04')
    text = text.replace('"transmon"', '"fluxonium"\nEL = 1').replace('"tunable"\ng_max', '"inductive"\ng')
    (tmp_path / "pair.toml").write_text(text, encoding="utf-8")
    device = read_device(tmp_path / "pair.toml")
    assert [(qubit.type, qubit.readout_error) for qubit in device.qubits] == [("zero_pi", 0.01), ("fluxonium", 0.01)]
    assert (device.couplings[0].type, device.couplings[0].g_ghz) == ("inductive", 0.04)
    assert Device.model_validate(device.to_json()) == device


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("device-*.toml")), ids=lambda path: path.name)
def test_devices_of_every_format_open_whole(sample):
    table = tomllib.loads(sample.read_text(encoding="utf-8"))
    del table["format"]
    assert read_device(sample).to_json() == table


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" = ", "\u00a0=\u00a0"),
        ('"transmon"', "“transmon”"),
        ('"transmon"', '"Transmon "'),
        ("-0.3", "−0.3"),
        ("levels = 4", "levels = 4.0"),
        ('name = "é"', unicodedata.normalize("NFD", 'name = "é"')),
    ],
)
def test_what_editors_do_to_a_file_changes_nothing(tmp_path, old, new):
    text = (SAMPLES / "device-1.toml").read_text(encoding="utf-8").replace("α", "é")
    assert old in text
    for name, content in (("plain", text), ("edited", text.replace(old, new))):
        (tmp_path / name).write_text(content, encoding="utf-8")
    assert read_device(tmp_path / "edited") == read_device(tmp_path / "plain")
