"""The text of an OpenQASM 3 program as syntax trees, through the language's reference parser."""

import re
from collections.abc import Iterator
from typing import Any

from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode, Token  # type: ignore[import-untyped]
from antlr4.error.ErrorListener import ErrorListener  # type: ignore[import-untyped]
from antlr4.error.Errors import ParseCancellationException  # type: ignore[import-untyped]
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, get_span, qasm3Lexer, qasm3Parser

from qga.formats.qasm.source import LineError
from qga.support.errors import quoted

# The specification writes microseconds with the Greek letter and with the micro sign. The lexer knows the sign.
_GREEK_MICROSECONDS = re.compile("\N{GREEK SMALL LETTER MU}s\\b")
_PUNCTUATION = re.compile(r"[(),;]")


def statements(text: str) -> Iterator[Any]:
    """Parse a statement at a time: the trees are large, and an early fault need not wait.

    Args:
        text: A program without its version line and its includes.

    Returns:
        The nodes of `openqasm3.ast` that make up the global scope.
    """
    lexer = _Lexer(_GREEK_MICROSECONDS.sub("\N{MICRO SIGN}s", text))
    tokens = CommonTokenStream(lexer)
    parser = qasm3Parser(tokens)
    parser.removeErrorListeners()
    parser._errHandler = BailErrorStrategy()
    visitor = _Visitor()
    with visitor._push_context(qasm3Parser.ProgramContext(parser)):
        while (first := tokens.LT(1)).type != Token.EOF:
            try:
                yield visitor.visit(_next_tree(parser, first))
            except QASM3ParsingError as error:
                line = getattr(error, "line", None) or first.line
                raise LineError(line, re.sub(r"^L\d+:C\d+: ", "", str(error))) from None
            except RecursionError:
                raise LineError(first.line, "nested too deeply") from None
            except ValueError:  # from Python's limit on the digits of an integer
                raise LineError(first.line, "a number is too long") from None


def line_of(node: Any) -> int:
    """The line on which a node starts."""
    return node.span.start_line


def _next_tree(parser: Any, first: Any) -> Any:
    # SLL is ten times faster, but only the full mode can tell that a statement is wrong.
    for parser._interp.predictionMode in (PredictionMode.SLL, PredictionMode.LL):
        parser.getTokenStream().seek(first.tokenIndex)
        try:
            return parser.statementOrScope()
        except ParseCancellationException as error:
            token = error.args[0].offendingToken
    place = "the end of the file" if token.type == Token.EOF else quoted(token.text)
    raise LineError(token.line, f"syntax error at {place}")


class _Lexer(qasm3Lexer):
    """The reference lexer knows `pow` only as a modifier. With two arguments it is the built-in function."""

    def __init__(self, text: str) -> None:
        super().__init__(InputStream(text))
        self._program = text
        self.removeErrorListeners()
        self.addErrorListener(_StrayCharacter())

    def nextToken(self) -> Any:
        token = super().nextToken()
        if token.type == self.POW and self._has_two_arguments(token.stop + 1):
            token.type = self.Identifier
        return token

    def _has_two_arguments(self, start: int) -> bool:
        depth = 0
        for mark in _PUNCTUATION.finditer(self._program, start):
            depth += {"(": 1, ")": -1}.get(mark[0], 0)
            if depth <= 0 or mark[0] == ";":
                return False
            if depth == 1 and mark[0] == ",":
                return True
        return False


class _Visitor(QASMNodeVisitor):
    """A statement starts at its own line, and not at that of its annotations."""

    def visitStatement(self, ctx: Any) -> Any:
        node = super().visitStatement(ctx)
        node.span = get_span(ctx.getChild(-1))
        return node


class _StrayCharacter(ErrorListener):
    def syntaxError(self, lexer: object, symbol: object, line: int, column: int, message: str, error: object) -> None:
        raise LineError(line, message.replace("token recognition error at:", "syntax error at"))
