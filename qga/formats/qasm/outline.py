"""The statements and blocks of OpenQASM 2 and 3, told from their punctuation without parsing them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from qga.circuit import limits
from qga.circuit.limits import MAX_BLOCK_NESTING, MAX_GATES, MAX_NESTING
from qga.formats.qasm.source import check_gates, check_limit, line_at

_STATEMENT = re.compile(r"([^;{}\s][^;{}]*)?([;{}]|\Z)")
_SET = re.compile(r"(\bin\s*|\[\s*)\{([^;{}]*)\}")
_DIRECTIVE = re.compile(r"(?:@[^\W\d]|(?:^|(?<=[;{}]))#?pragma[ \t])[^\n]*", re.MULTILINE)
_BRACKET = re.compile(r"[][()]")
CLAUSE = re.compile(r"if\s*(?=\()|else\b|for\s+(?:\w+\s*(?:\[[^][]*\]\s*|\s))?(\w+)\s+in\s*(?=[\[(])")


@dataclass(slots=True)
class Statement:
    """A statement's text without its semicolon, or the words that lead a block, with that block as its body."""

    line: int
    words: str
    body: Sequence["Statement"] = ()


def outline(text: str) -> list[Statement]:
    """The statements, with each block or clause as the body of the words that lead it."""
    program: list[Statement] = []
    # The blocks whose braces are open, each with its depth. A clause without braces adds to the depth too.
    open_blocks = [(program, 0)]
    for line, words, mark in _pieces(text):
        block, depth = open_blocks[-1]
        position = 0
        while clause := CLAUSE.match(words, position):
            end = clause.end() if clause[0] == "else" else end_of_group(words, clause.end())
            depth += 1
            block = _nested(block, depth, line, words[position:end])
            position = len(words) - len(words[end:].lstrip())
        rest = words[position:]
        if mark == "{":
            follows_clause = position > 0 and not rest
            if not follows_clause:
                depth += 1
                block = _nested(block, depth, line, rest)
            open_blocks.append((block, depth))
            continue
        if rest:
            block.append(Statement(line, rest))
        if mark == "}" and len(open_blocks) > 1:
            open_blocks.pop()
    return program


def _nested(block: list[Statement], depth: int, line: int, words: str) -> list[Statement]:
    """Add a statement to `block`, and give its body, which is at `depth` and still empty."""
    check_limit(line, depth, MAX_BLOCK_NESTING, "levels of nested blocks")
    body: list[Statement] = []
    block.append(Statement(line, words, body))
    return body


def _pieces(text: str) -> Iterator[tuple[int, str, str]]:
    """The line, the words and the closing mark of each statement. Sets of integers get parentheses."""
    text = _DIRECTIVE.sub("", text)
    if sum(map(text.count, ";{}")) > MAX_GATES:
        last = next(islice(re.finditer("[;{}]", text), MAX_GATES, None))
        check_gates(line_at(text, last.start()), MAX_GATES + 1)
    if "{" in text:
        text = _SET.sub(r"\1(\2)", text)
    line = 1
    position = 0
    for match in _STATEMENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        words = match[1] or ""
        if len(words) > MAX_NESTING:  # a shorter statement cannot pass any limit
            _check_expressions(line, words)
        yield line, words, match[2]


def _check_expressions(line: int, words: str) -> None:
    check_limit(line, len(words.rstrip()), limits.MAX_STATEMENT_CHARACTERS, "characters in a statement")
    check_limit(line, sum(map(words.count, "+-*/^%!~&|<>=@(:")), limits.MAX_OPERATORS, "operators in a statement")
    if words.count("(") + words.count("[") > MAX_NESTING:
        depth = 0
        for bracket in _BRACKET.findall(words):
            depth += 1 if bracket in "([" else -1
            check_limit(line, depth, MAX_NESTING, "levels of brackets")


def end_of_group(words: str, start: int) -> int:
    """The position after the bracket that closes the first one from `start` on."""
    depth = 0
    for bracket in _BRACKET.finditer(words, start):
        depth += 1 if bracket[0] in "([" else -1
        if not depth:
            return bracket.end()
    return len(words)
