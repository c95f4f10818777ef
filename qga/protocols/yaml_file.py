"""Reading YAML safely, with each mapping's line."""

import re
from pathlib import Path
from typing import Any

import yaml

from qga.support.errors import InputError
from qga.support.files import read_text

MAX_BYTES = 1 << 18
MAX_DEPTH = 32
MAX_VALUES = 20_000
_MAX_DIGITS = 100
_CHARACTERS_PER_VALUE = 64  # so that aliases cannot multiply a long text either
_TAG = "tag:yaml.org,2002:"
# As in YAML 1.2. To PyYAML, 010 is eight, 1:30 is ninety, "no" is false, and 1e-3 is text.
_PLAIN_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]++(_[0-9]++)*+",
    "float": r"[-+]?((\.[0-9]++|[0-9]++(\.[0-9]*+)?)([eE][-+]?[0-9]++)?|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class Located(dict[Any, Any]):
    """A mapping that knows its own line, and the line of each key. Lines count from 1."""

    line: int
    lines: dict[Any, int]


def _refusal(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    """Makes only what JSON has, and stops at a limit without reading on."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._values = 0
        self._sizes: dict[yaml.Node | None, int] = {}  # with aliases written out

    def fetch_flow_collection_start(self, token_class: Any) -> None:
        # The scanner looks far ahead within brackets, at a cost that grows with their depth.
        if self.flow_level >= MAX_DEPTH:
            raise _refusal(f"nested more than {MAX_DEPTH} deep", self.get_mark())
        super().fetch_flow_collection_start(token_class)

    def compose_node(self, parent: Any, index: Any) -> yaml.Node | None:
        event = self.peek_event()
        values_before = self._values
        if self._depth > MAX_DEPTH:
            raise _refusal(f"nested more than {MAX_DEPTH} deep", event.start_mark)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if not isinstance(event, yaml.AliasEvent):
            self._values += 1 + len(getattr(event, "value", "")) // _CHARACTERS_PER_VALUE
            self._sizes[node] = self._values - values_before
        elif node in self._sizes:
            self._values += self._sizes[node]
        else:
            raise _refusal(f"the alias *{event.anchor} stands inside itself", event.start_mark)
        if self._values > MAX_VALUES:
            raise _refusal(f"over the limit of {MAX_VALUES:,} values, with aliases written out", event.start_mark)
        return node

    def whole_number(self, node: yaml.ScalarNode) -> int:
        """Construct an int, which is always decimal."""
        if len(node.value) > _MAX_DIGITS:
            raise _refusal(f"a number has over {_MAX_DIGITS} digits", node.start_mark)
        return int(self.construct_scalar(node))

    def located(self, node: yaml.MappingNode) -> Located:
        """Construct a mapping, and refuse a key that is given twice."""
        if not isinstance(node, yaml.MappingNode):
            raise _refusal("!!map needs a mapping", node.start_mark)
        lines: dict[Any, int] = {}
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                name = self.construct_object(key)
                if name in lines:
                    raise _refusal(f"{name!r:.60} is given twice", key.start_mark)
                lines[name] = key.start_mark.line + 1
        mapping = Located(self.construct_mapping(node, deep=True))
        mapping.line = node.start_mark.line + 1
        mapping.lines = lines
        return mapping


_Loader.yaml_implicit_resolvers = {
    None: [(_TAG + name, re.compile(rf"(?:{pattern})\Z")) for name, pattern in _PLAIN_SCALARS.items()]
}
_Loader.yaml_constructors = {
    tag: yaml.SafeLoader.yaml_constructors[tag]
    for tag in (None, *(_TAG + name for name in ("null", "bool", "float", "str", "seq")))
}
_Loader.add_constructor(_TAG + "int", _Loader.whole_number)
_Loader.add_constructor(_TAG + "map", _Loader.located)


def read_yaml(path: Path) -> Any:
    """The file's one document, in which each mapping is a `Located`."""
    # Text copied from a web page is indented with no-break spaces.
    text = read_text(path, max_bytes=MAX_BYTES).replace("\u00a0", " ")
    try:
        return _Loader(text).get_single_data()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}: line {line}: {_cause(error)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{path}: line {line}: the control character {text[error.position]!r} is not allowed"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: nested more than {MAX_DEPTH} deep") from None
    except (ValueError, LookupError, OverflowError) as error:  # from a tag or an escape that does not fit its text
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split()):.100}") from None


def _cause(error: yaml.MarkedYAMLError) -> str:
    problem = str(error.problem)
    if "'\\t'" in problem:
        return "use spaces, not tabs"
    # Such a problem is only the second half of PyYAML's sentence.
    if error.context and problem.startswith(("but ", "second ")):
        return f"{error.context}, {problem}"
    return problem
