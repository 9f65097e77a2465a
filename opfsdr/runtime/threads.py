"""How many cores this process may use, and one limit for every BLAS that it has loaded."""

import math
import os
import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from opfsdr.runtime.cgroup import cpu_quotas


def available_cores() -> int:
    """The cores that the affinity mask and the control group's quota allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *map(math.ceil, cpu_quotas())])


def limit_threads(count: int) -> AbstractContextManager[Any]:
    """Hold every loaded BLAS and OpenMP library to `count` threads within a block."""
    return _pools(len(sys.modules)).limit(limits=count)


def notice_library() -> None:
    """To be called after a library was loaded without an import."""
    _pools.cache_clear()


@lru_cache(maxsize=1)
def _pools(modules: int) -> ThreadpoolController:
    """Scanning the process takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()
