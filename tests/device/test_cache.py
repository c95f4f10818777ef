import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from qga.device.cache import FORMAT, Cache
from qga.errors import Note


def test_a_value_is_found_only_under_the_same_kind_and_inputs(tmp_path):
    Cache(tmp_path).put("sx", [0.25, 15.0], {"amplitude": 0.04})
    cache = Cache(tmp_path)
    assert cache.get("sx", [0.25, 15.0]) == {"amplitude": 0.04}
    assert cache.get("sx", [0.25, 15.000001]) is None
    assert cache.get("x", [0.25, 15.0]) is None
    assert json.loads(cache.path.read_text())["format"] == FORMAT


def test_parallel_writers_lose_no_entry(tmp_path):
    writers = [Cache(tmp_path) for _ in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: writers[number].put("square", number, number**2), range(8)))
    assert [Cache(tmp_path).get("square", number) for number in range(8)] == [number**2 for number in range(8)]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:40], lambda text: "[]", lambda text: text.replace("0.04", "0.4")]
)
def test_a_damaged_file_is_set_aside(tmp_path, damage):
    first = Cache(tmp_path)
    first.put("sx", 1, 0.04)
    damaged = damage(first.path.read_text())
    first.path.write_text(damaged)
    second = Cache(tmp_path)
    assert second.get("sx", 1) is None
    with pytest.warns(Note, match="damaged"):
        second.put("sx", 1, 0.05)
    assert Cache(tmp_path).get("sx", 1) == 0.05
    assert (tmp_path / "calibrations.damaged").read_text() == damaged


def test_a_cache_that_cannot_be_written_works_from_memory_and_says_so_once(tmp_path):
    (tmp_path / "file").touch()
    cache = Cache(tmp_path / "file" / "cache")
    with pytest.warns(Note, match="cannot write") as notes:
        cache.put("sx", 1, 0.04)
        cache.put("x", 1, 0.08)
    assert len(notes) == 1
    assert (cache.get("sx", 1), cache.get("x", 1)) == (0.04, 0.08)
