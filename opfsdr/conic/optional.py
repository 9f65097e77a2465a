"""Packages that an extra installs."""

import importlib
from types import ModuleType

from opfsdr.errors import UnavailableError


def load(package: str) -> ModuleType:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise UnavailableError(
            f"this needs the package {package}, which did not load ({error}). "
            f"Install it with: pip install {package}"
        ) from error
