"""Reading YAML safely, with each mapping's line."""

from pathlib import Path
from typing import Any

import yaml

from qga.errors import InputError
from qga.files import read_text

MAX_BYTES, MAX_DEPTH, MAX_VALUES = 1 << 18, 32, 100_000


class Located(dict[Any, Any]):
    """A mapping that knows the line of each key."""

    line: int
    lines: dict[Any, int]


class _Loader(yaml.SafeLoader):
    def located(self, node: yaml.MappingNode) -> Located:
        own = [key for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        seen: set[str] = set()
        for key in own:
            if key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value!r} is given twice", problem_mark=key.start_mark)
            seen.add(key.value)
        mapping = Located(self.construct_mapping(node, deep=True))
        mapping.line, mapping.lines = node.start_mark.line + 1, {key.value: key.start_mark.line + 1 for key in own}
        return mapping


_Loader.add_constructor(yaml.resolver.BaseResolver.DEFAULT_MAPPING_TAG, _Loader.located)


def _expanded_size(node: yaml.Node, sizes: dict[int, int], depth: int) -> int:
    """How many values a node has with its aliases written out, without writing them out."""
    if depth > MAX_DEPTH:
        raise yaml.MarkedYAMLError(problem=f"nested more than {MAX_DEPTH} deep", problem_mark=node.start_mark)
    if id(node) not in sizes:
        pairs = isinstance(node, yaml.MappingNode)
        children = (
            []
            if isinstance(node, yaml.ScalarNode)
            else [part for pair in node.value for part in pair]
            if pairs
            else node.value
        )
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes, depth + 1) for child in children)
        if sizes[id(node)] > MAX_VALUES:
            raise yaml.MarkedYAMLError(
                problem=f"its aliases expand to over {MAX_VALUES:,} values", problem_mark=node.start_mark
            )
    return sizes[id(node)]


def read_yaml(path: Path) -> Any:
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        loader = _Loader(text)
        if (node := loader.get_single_node()) is None:
            return None
        _expanded_size(node, {}, 0)
        return loader.construct_document(node)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = "indent with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{path}: line {line}: {cause}") from None
    except RecursionError:
        raise InputError(f"{path}: nested more than {MAX_DEPTH} deep") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
