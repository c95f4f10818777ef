"""Where the reading of a program has got to: its line, the work done so far, and the remarks on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qga.formats.qasm.source import LineError, check_gates

# Evaluating this many operators, or moving this many bits, takes about as long as one gate.
_TERMS_PER_OPERATION = 100


class Jump(Exception):
    """A `break`, `continue`, `return` or `end`, on its way out of the blocks that it leaves."""

    def __init__(self, keyword: str, line: int, value: Any = None) -> None:
        super().__init__(keyword)
        self.keyword = keyword
        self.line = line
        self.value = value


class ReadingState:
    """The survey has applied the limits to the text. They are applied again here, for what it could not follow."""

    def __init__(self) -> None:
        self.line = 1
        self.remarks: dict[str, tuple[int, str]] = {}
        self._operations = 0.0

    def spend(self, operations: float) -> None:
        """Count work that is about to be done, and refuse it if it passes the limit."""
        self._operations += operations
        check_gates(self.line, int(self._operations) // 2)  # the survey does not count a declaration or an `if`

    def spend_terms(self, terms: int) -> None:
        """Count classical work: operators evaluated, or bits and array elements handled."""
        self.spend(terms / _TERMS_PER_OPERATION)

    def remark(self, topic: str, text: str) -> None:
        """Keep the first remark on each topic, so that a long file gives a few and not thousands."""
        self.remarks.setdefault(topic, (self.line, text))

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Blame `line` for whatever goes wrong inside."""
        outer = self.line
        self.line = line
        try:
            yield
        except (LineError, Jump):
            raise
        except ZeroDivisionError:
            raise LineError(line, "division by zero") from None
        except OverflowError:
            raise LineError(line, "a number is too large") from None
        except RecursionError:
            raise LineError(line, "nested too deeply") from None
        except Exception as error:  # Qiskit's errors keep their cause in `message`
            raise LineError(line, str(getattr(error, "message", error))) from None
        finally:
            self.line = outer
