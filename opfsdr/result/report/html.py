"""Templates, which escape every value that they are given."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from opfsdr import __version__


def render(template: str, context: dict[str, Any]) -> str:
    return _environment().get_template(template).render(context, version=__version__)


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("opfsdr.result.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
