"""The certificate file: NumPy arrays and a JSON header in a zip archive, with no pickle.

docs/reference/certificates.md describes the format. A reader skips arrays and header keys
that it does not know, since leaving evidence out can only prove less. It refuses an option that it
does not know.
"""

import hashlib
import io
import json
import math
import os
import zipfile
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import offsets
from opfsdr.certificate.edits import TABLES, Edit
from opfsdr.certificate.log import LOG_BYTES, STEP_BYTES, Leaf, Log, Split
from opfsdr.certificate.subject import Derivation
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.columns import Branch, Bus, DcLine, Gen
from opfsdr.grid.multipliers import Multipliers
from opfsdr.grid.network import OperatingPoint
from opfsdr.grid.options import ModelOptions
from opfsdr.io.atomic import whole_file

FORMAT = "opfsdr certificate"
VERSION = 2
"""The latest. A file gets the earliest version whose readers cannot misread it."""

_NUMBER = (float, int)
_NONE = type(None)
_OPTION_TYPES = {
    "flow_limit": (str, _NONE),
    "angle_limits": (bool,),
    "dclines": (bool,),
    "objective": (str,),
    "min_resistance": (*_NUMBER, _NONE),
    "truncate_limits": (*_NUMBER, _NONE),
    "load_scale": _NUMBER,
}
_CLAIM_TYPES = {
    "case_digest": (str,),
    "lower_bound": (*_NUMBER, _NONE),
    "infeasible": (bool,),
    "tightened_bound": (*_NUMBER, _NONE),
}


class DamagedCertificateError(InputError):
    """The file can be opened, but is not a certificate that this release understands."""


@dataclass(frozen=True)
class Certificate:
    """Claims, and the evidence for them. A checker believes none of the claims."""

    options: ModelOptions
    multipliers: Multipliers | None = None
    point: OperatingPoint | None = None
    lower_bound: float | None = None
    infeasible: bool = False
    case_digest: str = ""
    tightened_bound: float | None = None
    """What a tightened solve of the first release reported, and did not prove."""
    edits: dict[str, Edit] = field(default_factory=dict)
    """By table. `case_digest` is that of the case with them."""
    derivation: Derivation | None = None
    log: Log = ()
    """A tightened proof. It takes the place of the multipliers."""

    @property
    def version(self) -> int:
        return 2 if self.derivation or self.log else 1


def case_digest(case: Case) -> str:
    """A fingerprint of the case's numbers, whatever the encoding and layout of its file."""
    digest = hashlib.sha256()
    for table in (
        np.array([[case.base_mva]]),
        case.bus[:, : len(Bus)],
        case.gen[:, : len(Gen)],
        case.branch[:, : len(Branch)],
        case.dcline[:, : len(DcLine)],
        case.gencost,
        case.dclinecost,
        case.branch_extra,
    ):
        values = np.zeros((0, 0)) if table is None else table
        # Adding zero turns −0 into 0, and NaN has many bit patterns.
        values = np.where(np.isnan(values), np.inf, values + 0.0)
        digest.update(f"{len(values)};".encode() + values.astype("<f8").tobytes())
    return digest.hexdigest()


def write_certificate(path: str | os.PathLike[str], certificate: Certificate) -> None:
    """Write the file whole, or leave `path` as it was."""
    header: dict[str, Any] = {"format": FORMAT, "version": certificate.version}
    header["options"] = asdict(certificate.options)
    header |= {name: getattr(certificate, name) for name in _CLAIM_TYPES}
    arrays: dict[str, Any] = {}
    if derived := certificate.derivation:
        header["problem"] = {"kind": derived.kind, "settings": derived.settings}
        arrays |= {f"problem.{name}": values for name, values in derived.arrays.items()}
    text = json.dumps(header, default=lambda scalar: scalar.item())
    arrays["header"] = np.frombuffer(text.encode(), dtype=np.uint8)
    groups = {name: getattr(certificate, name) for name in ("multipliers", "point")}
    groups |= {f"changes.{table}": edit for table, edit in certificate.edits.items()}
    for group, part in groups.items():
        if part is not None:
            arrays |= {f"{group}.{f.name}": getattr(part, f.name) for f in fields(part)}
    if certificate.log:
        arrays |= {f"log.{name}": values for name, values in _log_arrays(certificate.log).items()}
    with whole_file(path) as draft, open(draft, "wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def _log_arrays(log: Log) -> dict[str, NDArray[Any]]:
    splits = [step for step in log if isinstance(step, Split)]
    leaves = [step for step in log if isinstance(step, Leaf)]
    return {
        "is_split": np.array([isinstance(step, Split) for step in log], np.uint8),
        "quantity": np.array([split.quantity for split in splits], np.int64),
        "side": np.array([split.side for split in splits], np.uint8),
        "value": np.array([split.value for split in splits], float),
        "empty": np.array([leaf.empty for leaf in leaves], np.uint8),
        "width": np.array([leaf.width for leaf in leaves], np.uint8),
        "masks": np.frombuffer(b"".join(leaf.mask for leaf in leaves), np.uint8),
        "multipliers": np.frombuffer(b"".join(leaf.values for leaf in leaves), np.uint8),
    }


def size_limit(case: Case) -> int:
    """The most bytes that a certificate's arrays may hold, beyond the size of its file."""
    return 2**24 + 2**14 * (len(case.bus) + len(case.gen) + len(case.branch))


def read_certificate(path: str | os.PathLike[str], limit: int) -> Certificate:
    """Read a certificate whose arrays hold at most `limit` bytes more than the file does."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {error.strerror}") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            limit += min(os.fstat(file.fileno()).st_size, LOG_BYTES)
            if sum(member.file_size for member in archive.infolist()) > limit:
                raise ValueError(f"it unpacks to more than {limit} bytes, too much for this case")
            return _parse(archive)
    # The parsers of zip, NumPy and JSON raise errors of a dozen kinds on damaged bytes.
    except Exception as error:
        raise DamagedCertificateError(f"The file is no usable certificate: {error}.") from error


def _parse(archive: zipfile.ZipFile) -> Certificate:
    header = json.loads(_array(archive, "header").tobytes())
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ValueError("its header is of another format")
    if header.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"it has version {header.get('version')!r}, and this release reads up to {VERSION}"
        )
    options = header.get("options")
    if not isinstance(options, dict):
        raise ValueError("it states no options")
    claims = {name: header[name] for name in _CLAIM_TYPES if name in header}
    edits = {table: _group(archive, f"changes.{table}", Edit) for table in TABLES}
    return Certificate(
        ModelOptions(**_typed(options, _OPTION_TYPES)),
        _group(archive, "multipliers", Multipliers),
        _group(archive, "point", OperatingPoint),
        **_typed(claims, _CLAIM_TYPES),
        edits={table: edit for table, edit in edits.items() if edit},
        derivation=_derivation(archive, header["problem"]) if "problem" in header else None,
        log=_log(archive) if "log.is_split.npy" in archive.namelist() else (),
    )


def _log(archive: zipfile.ZipFile) -> Log:
    def whole(name: str, kind: type) -> NDArray[Any]:
        return _array(archive, f"log.{name}").astype(kind, casting="safe", copy=False)

    is_split = whole("is_split", np.uint8) != 0
    if len(is_split) * STEP_BYTES > LOG_BYTES:
        raise ValueError(f"its log has {len(is_split)} steps, more than any search writes")
    quantity, side, value = whole("quantity", int), whole("side", int), whole("value", float)
    empty, width = whole("empty", int), whole("width", int)
    counts = {len(quantity), len(side), len(value)}, {len(empty), len(width)}
    if counts != ({is_split.sum()}, {(~is_split).sum()}) or not len(empty):
        raise ValueError("its log's arrays do not match in length")
    masks, values = whole("masks", np.uint8).reshape(len(empty), -1), whole("multipliers", np.uint8)
    at = offsets(np.array([np.unpackbits(mask).sum() for mask in masks], int) * width)
    if at[-1] != len(values) or not np.isin(width, (4, 8)).all():
        raise ValueError("its log's multipliers do not match their masks")
    splits = map(Split, quantity.tolist(), side.tolist(), value.tolist())
    leaves = (
        Leaf(mask.tobytes(), values[at[k] : at[k + 1]].tobytes(), int(width[k]), bool(empty[k]))
        for k, mask in enumerate(masks)
    )
    return tuple(next(splits) if split else next(leaves) for split in is_split)


def _derivation(archive: zipfile.ZipFile, stated: dict[str, Any]) -> Derivation:
    names = [name[:-4] for name in archive.namelist() if name.startswith("problem.")]
    arrays = {name.removeprefix("problem."): _array(archive, name) for name in names}
    return Derivation(**_typed(stated, {"kind": (str,), "settings": (dict,)}), arrays=arrays)


def _typed(values: dict[str, Any], types: dict[str, Any]) -> dict[str, Any]:
    for name, value in values.items():
        if name not in types:
            raise ValueError(f"this release does not know its option {name!r}")
        if type(value) not in types[name] or (type(value) in _NUMBER and not math.isfinite(value)):
            raise ValueError(f"its {name} cannot be {value!r}")
    return values


def _group(archive: zipfile.ZipFile, group: str, kind: Any) -> Any:
    if not any(name.startswith(f"{group}.") for name in archive.namelist()):
        return None
    return kind(**{f.name: _array(archive, f"{group}.{f.name}") for f in fields(kind)})


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """A vector of numbers. Its length is that of the bytes present, never one that it declares."""
    if f"{name}.npy" not in archive.namelist():
        raise ValueError(f"it has no {name}")
    member = archive.getinfo(f"{name}.npy")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"its {name} is compressed in an unknown way")
    with archive.open(member) as packed:
        stream = io.BytesIO(packed.read(member.file_size))
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "iufc":
        raise ValueError(f"its {name} does not hold numbers")
    values = np.frombuffer(stream.read(), dtype)
    if values.shape != shape:
        raise ValueError(f"its {name} is not a vector of the length that it states")
    return values.astype(dtype.newbyteorder("="))
