"""Ipopt through its C interface, from the shared library in the casadi wheel.

The derivatives are NumPy code that writes into Ipopt's own buffers, so no expression graph is
built and casadi itself is never imported.
"""

import ctypes
import functools
import importlib.util
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

from opfsdr.arrays import Floats, Ints
from opfsdr.errors import UnavailableError
from opfsdr.local.problem import Monitor, Outcome, PrimalDual, Problem
from opfsdr.runtime.threads import notice_library

Options = Mapping[str, str | int | float]

# Solve_Succeeded and Solved_To_Acceptable_Level.
_CONVERGED = (0, 1)
# Print nothing, and ignore any ipopt.opt in the working directory.
_ISOLATED: Options = {"print_level": 0, "sb": "yes", "option_file_name": ""}
# The versioned names come first: they are the files that casadi loads, and the rest are copies.
_LIBRARY_NAMES = ("libipopt.so.3", "libipopt.3.dylib", "libipopt*.dll", "libipopt.*[0-9]*")
_BLAS_PREFIX = "libcasadi-tp-openblas"

_int, _real, _bool, _address = ctypes.c_int, ctypes.c_double, ctypes.c_bool, ctypes.c_void_p
_OBJECTIVE = ctypes.CFUNCTYPE(_bool, _int, _address, _bool, _address, _address)
_CONSTRAINTS = ctypes.CFUNCTYPE(_bool, _int, _address, _bool, _int, _address, _address)
_JACOBIAN = ctypes.CFUNCTYPE(_bool, _int, _address, _bool, _int, _int, *[_address] * 4)
_HESSIAN = ctypes.CFUNCTYPE(
    _bool, _int, _address, _bool, _real, _int, _address, _bool, _int, *[_address] * 4
)
_ITERATION = ctypes.CFUNCTYPE(_bool, _int, _int, *[_real] * 8, _int, _address)
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "CreateIpoptProblem": (_address, [_int, _address, _address] * 2 + [_int] * 3 + [_address] * 5),
    "FreeIpoptProblem": (None, [_address]),
    "AddIpoptStrOption": (_bool, [_address, ctypes.c_char_p, ctypes.c_char_p]),
    "AddIpoptIntOption": (_bool, [_address, ctypes.c_char_p, _int]),
    "AddIpoptNumOption": (_bool, [_address, ctypes.c_char_p, _real]),
    "SetIntermediateCallback": (_bool, [_address, _address]),
    "IpoptSolve": (_int, [_address] * 8),
}


def minimize(problem: Problem, start: PrimalDual, options: Options, monitor: Monitor) -> Outcome:
    """Run Ipopt once. It reads the start's multipliers only with `warm_start_init_point`."""
    library, blas = load()
    callbacks = _Callbacks(problem, monitor, start.x)
    x, rows, lower, upper = (
        np.array(values, dtype=np.float64)
        for values in (start.x, start.rows, start.lower, start.upper)
    )
    limits = [
        np.ascontiguousarray(values, dtype=np.float64)
        for values in (problem.lower, problem.upper, problem.row_lower, problem.row_upper)
    ]
    handle = library.CreateIpoptProblem(
        len(x),
        *_addresses(*limits[:2]),
        len(rows),
        *_addresses(*limits[2:]),
        len(problem.jacobian_pattern[0]),
        len(problem.hessian_pattern[0]),
        0,
        *callbacks.evaluators,
    )
    if not handle:
        raise RuntimeError("Ipopt refused the problem's dimensions")
    try:
        for name, value in {**_ISOLATED, **options}.items():
            _set_option(library, handle, name, value)
        library.SetIntermediateCallback(handle, callbacks.iteration)
        # The fronts of a power network are too small for threads, and one obeys every limit.
        with blas.limit(limits=1), _interrupts_sent_to(callbacks.errors), np.errstate(all="ignore"):
            status = library.IpoptSolve(
                handle, x.ctypes.data, None, None, *_addresses(rows, lower, upper), None
            )
    finally:
        library.FreeIpoptProblem(handle)
    if callbacks.errors:
        raise callbacks.errors[0]
    return Outcome(status in _CONVERGED, callbacks.iterations, PrimalDual(x, rows, lower, upper))


@functools.cache
def load() -> tuple[ctypes.CDLL, threadpoolctl.ThreadpoolController]:
    """Ipopt's library, and the control of the BLAS that it brings."""
    spec = importlib.util.find_spec("casadi")
    if spec is None or spec.origin is None:
        raise UnavailableError("the local solve needs the casadi package: pip install casadi")
    folder = Path(spec.origin).parent
    paths = [path for name in _LIBRARY_NAMES for path in sorted(folder.glob(name))]
    if not paths:
        raise UnavailableError(f"no Ipopt library in {folder}: install casadi's wheel with pip")
    try:
        library = ctypes.CDLL(str(paths[0]))
        for name, (result, arguments) in _SIGNATURES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError) as error:
        raise UnavailableError(f"cannot load Ipopt from {paths[0]}: {error}") from error
    threadpoolctl.register(_CasadiBlas)
    notice_library()
    return library, threadpoolctl.ThreadpoolController().select(prefix=_BLAS_PREFIX)


class _CasadiBlas(threadpoolctl.LibController):
    """casadi's OpenBLAS has a file name that threadpoolctl does not know."""

    user_api = "blas"
    internal_api = "openblas"
    filename_prefixes = (_BLAS_PREFIX,)

    def get_num_threads(self) -> int:
        return self.dynlib.openblas_get_num_threads()

    def set_num_threads(self, num_threads: int) -> None:
        self.dynlib.openblas_set_num_threads(num_threads)

    def get_version(self) -> None:
        return None


class _Callbacks:
    """The C functions of one run. An exception cannot cross C, so it is kept and ends the run."""

    def __init__(self, problem: Problem, monitor: Monitor, x: Floats) -> None:
        self.problem = problem
        self.monitor = monitor
        self.x = x
        self.iterations = 0
        self.errors: list[BaseException] = []
        self.evaluators = (
            _OBJECTIVE(self._guarded(self._objective)),
            _CONSTRAINTS(self._guarded(self._constraints)),
            _OBJECTIVE(self._guarded(self._gradient)),
            _JACOBIAN(self._guarded(self._jacobian)),
            _HESSIAN(self._guarded(self._hessian)),
        )
        self.iteration = _ITERATION(self._guarded(self._iteration))

    def _guarded(self, function: Callable[..., bool]) -> Callable[..., bool]:
        def call(*arguments: Any) -> bool:
            try:
                return not self.errors and function(*arguments)
            except BaseException as error:
                self.errors.append(error)
                return False

        return call

    def _objective(self, n: int, x: int, _new: bool, out: int, _data: int) -> bool:
        return _store(out, np.array([self.problem.objective(_view(x, n))]))

    def _gradient(self, n: int, x: int, _new: bool, out: int, _data: int) -> bool:
        return _store(out, self.problem.gradient(_view(x, n)))

    def _constraints(self, n: int, x: int, _new: bool, _m: int, out: int, _data: int) -> bool:
        return _store(out, self.problem.constraints(_view(x, n)))

    def _jacobian(self, n: int, x: int, *rest: Any) -> bool:
        *_, rows, columns, out, _ = rest
        if out is None:
            return _store_pattern(rows, columns, self.problem.jacobian_pattern)
        # Ipopt asks for a Jacobian only at a point that it has accepted.
        self.x = _view(x, n).copy()
        return _store(out, self.problem.jacobian(self.x))

    def _hessian(self, n: int, x: int, _new: bool, weight: float, m: int, *rest: Any) -> bool:
        multipliers, *_, rows, columns, out, _ = rest
        if out is None:
            return _store_pattern(rows, columns, self.problem.hessian_pattern)
        return _store(out, self.problem.hessian(_view(x, n), weight, _view(multipliers, m)))

    def _iteration(self, _mode: int, count: int, _value: float, excess: float, *_: Any) -> bool:
        self.iterations = count
        return self.monitor(count, self.x, excess)


@contextmanager
def _interrupts_sent_to(errors: list[BaseException]) -> Iterator[None]:
    """Keep what Ctrl-C raises. On entry to a callback, ctypes would print it and carry on."""
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handler(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except BaseException as error:
            errors.append(error)

    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        # The previous handler may have put another in its place, for a second Ctrl-C.
        if signal.getsignal(signal.SIGINT) is handler:
            signal.signal(signal.SIGINT, previous)


def _set_option(library: ctypes.CDLL, handle: int, name: str, value: str | int | float) -> None:
    if isinstance(value, str):
        accepted = library.AddIpoptStrOption(handle, name.encode(), value.encode())
    elif isinstance(value, int):
        accepted = library.AddIpoptIntOption(handle, name.encode(), value)
    else:
        accepted = library.AddIpoptNumOption(handle, name.encode(), value)
    if not accepted:
        raise UnavailableError(f"this build of Ipopt refuses the option {name} = {value}")


def _addresses(*arrays: Floats) -> list[int]:
    return [array.ctypes.data for array in arrays]


def _view(address: int, size: int, dtype: type = np.float64) -> Any:
    length = size * np.dtype(dtype).itemsize
    return np.frombuffer(memoryview((ctypes.c_char * length).from_address(address)), dtype=dtype)


def _store(address: int, values: Floats) -> bool:
    """False tells Ipopt to shorten its step: MUMPS can crash on a value that is not finite."""
    _view(address, len(values))[:] = values
    return bool(np.isfinite(values).all())


def _store_pattern(rows: int, columns: int, pattern: tuple[Ints, Ints]) -> bool:
    for address, indices in zip((rows, columns), pattern, strict=True):
        _view(address, len(indices), np.intc)[:] = indices
    return True
