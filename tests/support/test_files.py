import os
import threading
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from qga.support import files
from qga.support.errors import InputError, Note
from qga.support.files import read_json, read_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs named pipes and /dev")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_text_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "text").write_bytes("π\r\nb\rc\n\x1a".encode(encoding))
    assert read_text(path) == "π\nb\nc\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\ncafé\n".encode("cp1252"), "line 2 is not UTF-8"),
        ("a\nb".encode("utf-16")[:-1], "line 2 is not UTF-16"),
        ("a".encode("utf-16-le"), "NUL bytes"),
        (b"", "not JSON at line 1, column 1, at its end"),
        (b'{"a": 1}\n// remark', "line 2, column 1, at '// remark'"),
        pytest.param(b"9" * 5000, "too many digits", id="digits"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="nested"),
        (b'{"format": "qga-test/2"}', "newer qga"),
    ],
)
def test_damage_is_named(tmp_path, content, cause):
    (path := tmp_path / "file.json").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_json(path, "qga-test/1")


@posix
def test_what_is_no_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_WRITER_WAIT_S", 0.01)
    os.mkfifo(pipe := tmp_path / "pipe")
    causes = {pipe: "nothing writes", Path("/dev/zero"): "a device", tmp_path: "directory", Path("a\0"): "this name"}
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(path)


@posix
def test_a_pipe_is_held_to_the_limit(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["x" * 11], daemon=True).start()
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(pipe, max_bytes=10)


@pytest.mark.parametrize("kind", [InputError, Note])
def test_messages_cannot_steer_a_terminal(kind):
    assert str(kind("π\x1b[2J\x9b\u202e\nend")) == r"π\x1b[2J\x9b\u202e end"


DOCUMENT = b'{"format": "qga-test/1", "a": [1, 2.5, {"b": null}]}'


@given(st.integers(0, len(DOCUMENT)), st.binary(max_size=4))
def test_any_damage_gives_a_document_or_one_line(tmp_path_factory, place, new):
    (path := tmp_path_factory.getbasetemp() / "fuzzed.json").write_bytes(DOCUMENT[:place] + new + DOCUMENT[place + 1 :])
    try:
        assert read_json(path, "qga-test/1")["format"] == "qga-test/1"
    except InputError as error:
        assert str(error).startswith(str(path)) and str(error).isprintable()
