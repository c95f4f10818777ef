"""Turning signals into notes, so that none lands in the middle of an update."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager


@contextmanager
def noting_signals(signals: Sequence[signal.Signals], note: Callable[[int], None]) -> Iterator[None]:
    """A second Ctrl-C raises KeyboardInterrupt as usual. Only the main thread gets signals."""
    caught: list[int] = []

    def handle(number: int, frame: object) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)
        note(number)

    on_main_thread = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handle) for number in signals if on_main_thread}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
