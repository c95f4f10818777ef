"""Griffe extensions for the API pages. What those show is promised for good, so internals are kept out."""

import griffe

INTERNAL_ARGUMENTS = {
    "Block.rewritten": {"rename"},
    "Case": {"context"},
    "Circuit": {"placement"},
    "Circuit.merge": {"into"},
    "Circuit.simplify": {"tolerance"},
    "Gate.simplify": {"tolerance"},
    "Goal.read_state": {"endian", "nbit"},
    "Goal.read_unitary": {"endian", "nbit"},
    "Parameter": {"optional"},
    "Platform": {"engine", "rng", "on_shots"},
    "Program.gate": {"impl_name"},
    "QuantumOp": {"implementations"},
    "Section": {"note", "failed"},
    "fit_curve": {"sigma"},
    "read_qasm": {"check_nbit"},
    "read_unitary_qasm": {"text", "check_nbit"},
}


class PublicAPI(griffe.Extension):
    def on_class(self, *, cls: griffe.Class, **kwargs: object) -> None:
        """Hands each entry of `Attributes:` to its member, so that a page's `members` decide what is shown."""
        entries = []
        for section in _sections(cls, griffe.DocstringSectionAttributes):
            cls.docstring.parsed.remove(section)
            entries += section.value
        for entry in entries:
            if entry.name not in cls.members:
                cls.set_member(entry.name, griffe.Attribute(entry.name))
            member = cls.members[entry.name]
            member.docstring = member.docstring or griffe.Docstring(entry.description, parent=member)

        hidden = INTERNAL_ARGUMENTS.get(cls.name, set())
        _hide_descriptions(cls, hidden)
        if constructor := cls.members.get("__init__"):
            _hide_arguments(constructor, hidden)
            if "dataclass" in cls.labels and not _sections(cls, griffe.DocstringSectionParameters):
                _describe_arguments(constructor, entries)

    def on_function(self, *, func: griffe.Function, **kwargs: object) -> None:
        name = func.path.removeprefix(f"{func.module.path}.")
        if name in INTERNAL_ARGUMENTS:
            _hide_arguments(func, INTERNAL_ARGUMENTS[name])


class FencedExamples(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **kwargs: object) -> None:
        """Griffe reads `Example:` as Markdown, in which `>>>` would begin a quotation."""
        if obj.docstring and ">>> " in obj.docstring.value:
            for section in _sections(obj, griffe.DocstringSectionAdmonition):
                if section.value.kind == "example":
                    section.value.contents = f"```pycon\n{section.value.contents}\n```"


def _sections(owner: griffe.Object, kind: type) -> list:
    parsed = owner.docstring.parsed if owner.docstring else []
    return [section for section in parsed if isinstance(section, kind)]


def _hide_descriptions(owner: griffe.Object, names: set[str]) -> None:
    for section in _sections(owner, griffe.DocstringSectionParameters):
        section.value = [entry for entry in section.value if entry.name not in names]
        if not section.value:
            owner.docstring.parsed.remove(section)


def _hide_arguments(function: griffe.Function, names: set[str]) -> None:
    _hide_descriptions(function, names)
    function.parameters = griffe.Parameters(*(each for each in function.parameters if each.name not in names))


def _describe_arguments(constructor: griffe.Function, fields: list[griffe.DocstringAttribute]) -> None:
    """A dataclass's fields are its arguments too."""
    arguments = [
        griffe.DocstringParameter(field.name, description=field.description, annotation=field.annotation)
        for field in fields
        if field.name in constructor.parameters
    ]
    if arguments:
        constructor.docstring = griffe.Docstring("", parent=constructor)
        constructor.docstring.parsed = [griffe.DocstringSectionParameters(arguments)]
