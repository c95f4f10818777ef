"""Runs the examples of the manual and of the docstrings, and checks the manual's links and API pages."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import pytest

import qga

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGE = Path(qga.__file__).parent
EXAMPLE = re.compile(r"^```(python|console|yaml|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def read(path):
    return path.read_text(encoding="utf-8")


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def modules_with_examples():
    """Those of the qga under test, which may be an installed copy and not this clone's."""
    paths = [path for path in sorted(PACKAGE.rglob("*.py")) if ">>> " in read(path)]
    names = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths]
    return [name.removesuffix(".__init__") for name in names]


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(read(page))], ids=page_name)
def test_examples_run(page, qga_cli):
    """Runs `python` blocks, and the `$` lines of `console` blocks."""
    namespace = {"__name__": "__main__"}
    for language, text in EXAMPLE.findall(read(page)):
        # A block that starts with a file's name is that file.
        if named := re.match(r"# ([\w/-]+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "console":
            for command in re.findall(r"^\$ qga (.*)", text, re.MULTILINE):
                run = qga_cli(command)
                assert run.status == 0, f"{command}\n{run.out}\n{run.err}"


@pytest.mark.parametrize("name", modules_with_examples())
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(import_module(name), verbose=False, optionflags=doctest.ELLIPSIS)
    assert results.attempted
    assert not results.failed


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", read(page))
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_contributors_guide_names_files_that_exist():
    paths = re.findall(r"\b(?:qga|tests)/[\w/.]*", read(ROOT / "docs/contributing.md"))
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("package", ["qga", "qga.pulse", "qga.protocols", "qga.formats.qasm"])
def test_the_api_pages_show_every_public_name(package):
    shown = set()
    for page in (ROOT / "docs/reference/api").glob("*.md"):
        shown.update(re.findall(r"^::: (\S+)", read(page), re.MULTILINE))
    module = import_module(package)
    # The built-in gate types are values, which have a table instead.
    names = [name for name in module.__all__ if not isinstance(getattr(module, name), qga.GateType)]
    assert [name for name in names if f"{package}.{name}" not in shown] == []
