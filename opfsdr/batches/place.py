"""Where a batch runs, under the names of the flags that say so."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from numbers import Integral

from opfsdr.errors import InputError, UnavailableError
from opfsdr.options.batch import PlaceFlags
from opfsdr.options.declare import flag_name, values_of

QUEUE_SYSTEMS = ("slurm", "pbs", "lsf")
LOOPBACK = "127.0.0.1"

# These go unquoted into a job script, so they may hold nothing that a shell would act on.
_WORDS = ("queue", "account", "walltime", "interface")
_WORD = re.compile(r"\w[\w.,:@/+=-]*", re.ASCII)
_FOR_JOBS = (*_WORDS, "job_cores", "job_directive", "job_setup")


@dataclass(frozen=True)
class Place(PlaceFlags):
    """Raises InputError for flags that are wrong or do not go together."""

    def __post_init__(self) -> None:
        chosen = [flag_name(name) for name in ("scheduler", *QUEUE_SYSTEMS) if self._given(name)]
        if len(chosen) > 1:
            raise InputError(f"{' and '.join(chosen)} do not go together")
        for name in filter(self._given, _FOR_JOBS):
            if self.system is None:
                raise InputError(f"{flag_name(name)} needs --slurm, --pbs or --lsf")
        for name in filter(self._given, ("workers", "memory", "dashboard")):
            if self.scheduler is not None:
                raise InputError(f"{flag_name(name)} does not apply to a --scheduler that exists")
        for name in filter(self._given, ("workers", "job_cores")):
            value = getattr(self, name)
            if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1:
                raise InputError(f"{flag_name(name)} must be a whole number above 0, not {value!r}")
            object.__setattr__(self, name, int(value))
        for name in filter(self._given, _WORDS):
            if not _WORD.fullmatch(str(value := getattr(self, name))):
                raise InputError(f"{flag_name(name)} must be one plain word, not {value!r}")
        for line in lines(self.job_directive):
            if not line.isprintable():
                raise InputError(f"--job-directive must be one line, not {line!r}")
        _require("distributed", "a batch")
        if self.system:
            _require("dask_jobqueue", f"--{self.system}")
        if self.dashboard:
            _require("bokeh", "--dashboard")
        self.memory_bytes()

    @classmethod
    def of(cls, call: PlaceFlags) -> "Place":
        return cls(**values_of(PlaceFlags, call))

    @property
    def system(self) -> str | None:
        return next((name for name in QUEUE_SYSTEMS if getattr(self, name)), None)

    @property
    def local(self) -> bool:
        return self.system is None and self.scheduler is None

    @property
    def page_address(self) -> str:
        return f"{LOOPBACK}:{8787 if self.dashboard else 0}"

    def memory_bytes(self) -> int | None:
        from dask.utils import parse_bytes

        if self.memory is None:
            return None
        try:
            count = parse_bytes(str(self.memory))
        except (ValueError, OverflowError):
            count = 0
        if count < 2**27:
            raise InputError(f"--memory must be like 16GB, and over 128MiB, not {self.memory!r}")
        return count

    def _given(self, name: str) -> bool:
        return getattr(self, name) is not None and getattr(self, name) is not False


def lines(value: Sequence[str] | str | None) -> list[str]:
    return [value] if isinstance(value, str) else [str(line) for line in value or ()]


def _require(module: str, purpose: str) -> None:
    if find_spec(module) is None:
        package = module.replace("_", "-")
        raise UnavailableError(f"{purpose} needs {package}. Install it: pip install {package}")
