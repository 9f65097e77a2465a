"""The limits of this process's control group, in version 1 or 2, as a cluster's jobs have them."""

from collections.abc import Iterator
from pathlib import Path


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    """In bytes."""
    for (limit,) in _numbers(root, "memory", ["memory.limit_in_bytes"], "memory.max"):
        yield limit


def cpu_quotas(root: Path = Path("/")) -> Iterator[float]:
    """In cores."""
    for quota, period in _numbers(
        root, "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"], "cpu.max"
    ):
        if quota > 0:
            yield quota / period


def _numbers(root: Path, controller: str, old: list[str], new: str) -> Iterator[list[int]]:
    """What a controller's files say, for the group and for each one above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        mount, names = (controller, old) if controllers else ("", [new])
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            try:
                yield [int(word) for name in names for word in (folder / name).read_text().split()]
            except (OSError, ValueError):  # no such level here, or "max"
                continue
