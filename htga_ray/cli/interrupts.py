"""Ctrl-C and SIGTERM as a request to stop and keep what has been found."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_NOTICE = b"\nStopping and saving. Press Ctrl-C again to quit at once.\n"


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """An event that the first signal sets. A second Ctrl-C raises `KeyboardInterrupt`."""
    requested = threading.Event()
    first_at = 0.0

    def handle(number: int, _: FrameType | None) -> None:
        nonlocal first_at
        if not first_at:
            first_at = time.monotonic()
            requested.set()
            # `print` is not safe here: the signal may have come in the middle of one.
            with suppress(OSError):
                os.write(2, _NOTICE)
        # A wrapper such as `timeout` or `make` delivers one key press twice.
        elif number == signal.SIGINT and time.monotonic() - first_at > 1:
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal stops the run too, unless `nohup` has said otherwise.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield requested
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
