"""Ctrl-C and other signals as a request to stop and keep what has been found."""

import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress


@contextmanager
def stop_requests(signals: Iterable[int], notice: bytes = b"") -> Iterator[threading.Event]:
    """An event that the first signal sets. A second Ctrl-C raises `KeyboardInterrupt`."""
    requested = threading.Event()
    first_at = 0.0

    def handle(number: int, _: object) -> None:
        nonlocal first_at
        if not first_at:
            first_at = time.monotonic()
            requested.set()
            # `print` is not safe here: the signal may have come in the middle of one.
            with suppress(OSError):
                os.write(2, notice)
        # A wrapper such as `timeout` or `make` delivers one key press twice.
        elif number == signal.SIGINT and time.monotonic() - first_at > 1:
            raise KeyboardInterrupt

    earlier = {number: signal.signal(number, handle) for number in signals}
    try:
        yield requested
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def ctrl_c_event() -> AbstractContextManager[threading.Event]:
    """For a program or a notebook, whose own handler is kept if it has one."""
    is_main = threading.current_thread() is threading.main_thread()
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return stop_requests([signal.SIGINT] if is_main and is_usual else [])
