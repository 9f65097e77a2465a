"""How much memory this process may use: the machine's, or less under a cgroup or an rlimit."""

import psutil

from opfsdr.errors import UnavailableError
from opfsdr.runtime.cgroup import memory_limits

_allowance: list[int] = []


def allow_memory(count: int | None) -> None:
    """Keep this process to its share of a machine, as a batch gives it. None lifts that."""
    _allowance[:] = [] if count is None else [count]


class MemoryShortage(UnavailableError):
    """A solve was refused before it began, since it would not fit."""


def usable_memory() -> int:
    """The bytes that this process can grow to, with what it holds now."""
    process = psutil.Process()
    held = process.memory_info()
    limits = [psutil.virtual_memory().available + held.rss, *memory_limits(), *_allowance]
    if hasattr(psutil, "RLIMIT_AS"):
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - held.vms + held.rss)
    return int(min(limits))


def require_memory(needed: int, advice: str) -> None:
    """Refuse at once what would otherwise be killed part-way."""
    if needed > (usable := usable_memory()):
        raise MemoryShortage(
            f"this solve needs about {needed / 2**30:.2f} GiB of memory, and only "
            f"{usable / 2**30:.2f} GiB is available; {advice}"
        )
