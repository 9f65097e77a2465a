"""The process that solves, one request at a time, for the worker that started it."""

import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import Any, BinaryIO

from opfsdr.batches.solving import Request, Server
from opfsdr.errors import InputError, OpfsdrError


def _answer(server: Server, request: Any) -> dict[str, Any]:
    """`request` is a batch's, or a function to call."""
    reply: dict[str, Any] = {"result": None, "error": None}
    try:
        reply |= server.answer(request) if isinstance(request, Request) else {"result": request()}
    except OpfsdrError as error:
        reply |= {"error": str(error), "bad_input": isinstance(error, InputError)}
    except MemoryError:
        server.forget()
        reply["error"] = "the memory ran out"
    except Exception as error:
        server.forget()
        reply["error"] = f"internal error: {type(error).__name__}: {error}"
        reply["log"] = traceback.format_exc()
    return reply


def _receive(stream: BinaryIO, requests: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes however the worker ends, and then so does this process, even mid-solve."""
    try:
        while True:
            requests.put(pickle.load(stream))
    finally:
        os._exit(0)


def serve() -> None:
    # Ctrl-C reaches the whole process group, and it is the batch that decides what to stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a solver prints is taken for a reply
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(sys.stdin.buffer, requests), daemon=True).start()

    def send(message: str | dict[str, Any]) -> None:
        pickle.dump(message, replies)
        replies.flush()

    server = Server(send)
    while True:
        reply = _answer(server, pickle.loads(requests.get()))
        send(reply | {"peak_memory_bytes": server.finish()})
