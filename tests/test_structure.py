"""Rules about the source that no linter holds."""

import ast
from collections import defaultdict
from pathlib import Path

import qga

PACKAGE = Path(qga.__file__).parent
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
# NamedTuple's own methods, and the documented hook of gate implementations.
NOT_PRIVATE = {"_replace", "_asdict", "_fields", "_call"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NOT_PRIVATE


def names_defined_in(tree):
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            names.add(node.attr)
    return names


def private_names_used_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            yield node.attr
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("qga"):
            yield from (alias.name for alias in node.names if is_private(alias.name))


def test_no_module_uses_anothers_private_members():
    defined = {path: names_defined_in(tree) for path, tree in TREES.items()}
    ours = set().union(*defined.values())  # the rest belong to libraries
    uses = {
        f"{path.relative_to(PACKAGE)}: {name}"
        for path, tree in TREES.items()
        for name in private_names_used_in(tree)
        if name in ours and name not in defined[path]
    }
    assert not uses


def test_one_name_is_one_class():
    places = defaultdict(list)
    for path, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not is_private(node.name) and "problems" not in path.parts:
                places[node.name].append(str(path.relative_to(PACKAGE)))
    assert not {name: paths for name, paths in places.items() if len(paths) > 1}


def test_every_public_function_and_class_has_a_docstring():
    bare = [
        f"{path.relative_to(PACKAGE)}: {node.name}"
        for path, tree in TREES.items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        and not node.name.startswith("_")
        and "overload" not in map(ast.unparse, node.decorator_list)
        and not ast.get_docstring(node)
    ]
    assert not bare
