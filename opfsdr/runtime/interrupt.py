"""Ctrl-C as a request to stop with the best answer so far."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from opfsdr.runtime.control import Control


@contextmanager
def stop_on_interrupt(control: Control) -> Iterator[None]:
    """The first Ctrl-C sets `control.interrupted`, and a second raises KeyboardInterrupt.

    A program that handles or ignores the signal itself keeps doing so.
    """
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if control.interrupted:
            raise KeyboardInterrupt
        control.interrupted = True

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
