"""How much memory this process may use: the machine's, or less under a cgroup or an rlimit."""

from collections.abc import Iterator
from pathlib import Path

import psutil

from opfsdr.errors import UnavailableError

_LIMIT_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """The limits of this process's control group and of those above it, in version 1 or 2."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        for controller in set(controllers.split(",")) & set(_LIMIT_FILES):
            mount, name = _LIMIT_FILES[controller]
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                try:
                    yield int((root / "sys/fs/cgroup" / mount / level / name).read_text())
                except (OSError, ValueError):  # no such level here, or "max"
                    continue


def usable_memory() -> int:
    """The bytes that this process can grow to, with what it holds now."""
    process = psutil.Process()
    held = process.memory_info()
    limits = [psutil.virtual_memory().available + held.rss, *cgroup_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - held.vms + held.rss)
    return int(min(limits))


def require_memory(needed: int, advice: str) -> None:
    """Refuse at once what would otherwise be killed part-way."""
    if needed > (usable := usable_memory()):
        raise UnavailableError(
            f"this solve needs about {needed / 2**30:.2f} GiB of memory, and only "
            f"{usable / 2**30:.2f} GiB is available; {advice}"
        )
