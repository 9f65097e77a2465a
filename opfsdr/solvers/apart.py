"""A solve in a process of its own, which can be ended when the time is up.

Clarabel and SCS cannot be stopped within their set-up or a factorization, and either can take many
times a short limit. The child sends each report of progress, and last its solution or its error.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue

from opfsdr.conic.problem import ConeLP, ConeSolution
from opfsdr.runtime.control import Control, Progress
from opfsdr.runtime.interrupt import stop_on_interrupt
from opfsdr.runtime.threads import limit_threads

Solve = Callable[[ConeLP, Control], ConeSolution]

GRACE = 0.5
"""Seconds past the deadline in which the child may still hand over its iterate."""


def solve_apart(
    solve: Solve, problem: ConeLP, control: Control, threads: int
) -> ConeSolution | None:
    """`solve` must be picklable. None if the child gave no answer."""
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        process_group=0,
    )
    messages: SimpleQueue[object] = SimpleQueue()
    task = solve, problem, control.deadline, threads
    courier = threading.Thread(target=_exchange, args=(child, task, messages), daemon=True)
    courier.start()
    try:
        return _await(child, messages, control)
    finally:
        child.kill()
        child.wait()
        courier.join()


def _exchange(child: subprocess.Popen[bytes], task: object, messages: SimpleQueue[object]) -> None:
    assert child.stdin is not None
    assert child.stdout is not None
    with suppress(EOFError, OSError, pickle.UnpicklingError), child.stdout:
        with child.stdin:
            pickle.dump(task, child.stdin)
        while True:
            messages.put(pickle.load(child.stdout))
    messages.put(None)


def _await(
    child: subprocess.Popen[bytes], messages: SimpleQueue[object], control: Control
) -> ConeSolution | None:
    under_way = told = False
    while time.monotonic() < control.deadline + GRACE:
        if control.stop_reason() and not under_way:
            return None
        if control.stop_reason() == "interrupted" and not told:
            told = True
            child.send_signal(signal.SIGINT)
        try:
            message = messages.get(timeout=0.05)
        except Empty:
            continue
        if isinstance(message, BaseException):
            raise message
        if not isinstance(message, Progress):
            return message if isinstance(message, ConeSolution) else None
        under_way = True
        control.report(message)
    return None


def serve() -> None:
    """The child. Whatever a library prints goes to standard error, and not into the pipe."""
    with os.fdopen(os.dup(1), "wb") as pipe, suppress(BrokenPipeError):
        os.dup2(2, 1)

        def send(message: object) -> None:
            pickle.dump(message, pipe)
            pipe.flush()

        control = Control(listener=send)
        try:
            solve, problem, control.deadline, threads = pickle.load(sys.stdin.buffer)
            with stop_on_interrupt(control), limit_threads(threads):
                send(solve(problem, control))
        except Exception as error:
            send(error)
