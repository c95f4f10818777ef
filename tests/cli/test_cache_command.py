import pytest

from qga.device.cache import Cache


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setenv("QGA_CACHE_DIR", str(tmp_path / "cache"))
    cache = Cache(tmp_path / "cache")
    cache.put("spectrum", 1, [0.0, 5.0])
    cache.put("prx", 1, {"error": 2.5e-6}, label="prx on [bold]q1")
    return cache.path


def test_entries_are_listed(qga_cli, stored):
    lines = qga_cli("cache").out.splitlines()
    assert lines[1].split() == ["prx", "prx", "on", "[bold]q1", "2.5e-06"]
    assert lines[-1] == f"2 entries in {stored}"
    assert qga_cli("cache --json").json["entries"] == [
        {"kind": "prx", "label": "prx on [bold]q1", "error": 2.5e-6},
        {"kind": "spectrum", "label": "", "error": None},
    ]


def test_clearing(qga_cli, stored):
    assert qga_cli("cache clean").status == 2
    assert qga_cli("cache clear --json").json == {"path": str(stored), "cleared": 2}
    assert Cache(stored.parent).entries() == []
    assert qga_cli("cache").out == f"0 entries in {stored}\n"
    assert qga_cli("cache clear").out == f"cleared 0 entries from {stored}\n"


def test_a_listing_sets_a_damaged_cache_aside(qga_cli, stored):
    stored.write_text("{")
    run = qga_cli("cache --json")
    assert (run.status, run.json["entries"]) == (0, [])
    assert "damaged and is set aside" in run.err
