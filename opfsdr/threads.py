"""How many cores this process may use, and one limit for every BLAS that it has loaded."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController


def available_cores() -> int:
    """The cores that the affinity mask and the control group's quota allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *map(math.ceil, cgroup_quotas())])


def cgroup_quotas(root: Path = Path("/")) -> Iterator[float]:
    """The quotas, in cores, of this process's control group and of those above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers:
            mount, names = root / "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, names = root / "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            try:
                words = " ".join((mount / level / name).read_text() for name in names).split()
                quota, period = map(int, words)
            except (OSError, ValueError):  # no such level here, or "max"
                continue
            if quota > 0:
                yield quota / period


def limit_threads(count: int) -> AbstractContextManager[Any]:
    """Hold every loaded BLAS and OpenMP library to `count` threads within a block."""
    return _pools(len(sys.modules)).limit(limits=count)


@lru_cache(maxsize=1)
def _pools(modules: int) -> ThreadpoolController:
    """Scanning the process takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()
