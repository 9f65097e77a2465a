"""pandapower nets, as runopp defines their problem. See docs/reference/pandapower.md."""

from importlib.util import find_spec

from opfsdr.errors import UnavailableError


def is_net(source: object) -> bool:
    """Without importing pandapower, which takes seconds."""
    return any(base.__name__ == "pandapowerNet" for base in type(source).__mro__)


def require_pandapower(source: str) -> None:
    if find_spec("pandapower") is None:
        raise UnavailableError(
            f"{source}: reading a pandapower net needs pandapower. Install it: "
            "pip install pandapower"
        )
