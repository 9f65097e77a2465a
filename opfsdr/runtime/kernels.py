"""The compiled kernels, in the widest build that this processor runs."""

import importlib
from contextlib import suppress
from types import ModuleType


def builds() -> list[ModuleType]:
    """The builds that run here, the fastest last."""
    found = [importlib.import_module("opfsdr._kernels")]
    for name in found[0].wider_builds():
        with suppress(ModuleNotFoundError):
            found.append(importlib.import_module(f"opfsdr._kernels_{name}"))
    return found


compiled = builds()[-1]
