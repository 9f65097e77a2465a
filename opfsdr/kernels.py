"""The compiled kernels, in the widest build that this processor runs."""

import importlib
from types import ModuleType


def builds() -> list[ModuleType]:
    """The builds that run here, the fastest last."""
    portable = importlib.import_module("opfsdr._kernels")
    if portable.has_avx2():
        try:
            return [portable, importlib.import_module("opfsdr._kernels_avx2")]
        except ModuleNotFoundError:
            pass
    return [portable]


compiled = builds()[-1]
