"""Files that people take for cases and opfsdr cannot read, with a way to convert each."""

import io
import re
import zipfile
from typing import Any

from opfsdr.errors import InputError

_VIA_POWSYBL = "Convert it with pypowsybl: pypowsybl.network.load(file).save('grid', 'MATPOWER')"
_CGMES = (
    "is a CGMES (CIM) model. Convert it with pandapower's converter from_cim, and save the net "
    "with to_json"
)
_UCTE = (
    "is a UCTE-DEF file. Convert it with pandapower's converter from_ucte, and save the net with "
    "to_json"
)
_WORKBOOK = (
    "is a workbook. If pandapower wrote it, load it with pandapower.from_excel and save it with "
    "to_json. Otherwise copy its tables into a MATPOWER .m file"
)
_POWERWORLD = "is a PowerWorld file. Have Simulator save the case as PSS/E RAW or as MATPOWER"
_PSLF = "is a PSLF file. Have PSLF or PowerWorld save the case as PSS/E RAW"
_OUTAGES = "is a list of outages, not a case. Give it with --scenarios or --outages"

_BY_START = {
    b"\x80": "is a pickle, which could run code if it were loaded. If you trust it, load it with "
    "pandapower.from_pickle and save it with to_json",
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"%PDF-": "is a PDF document, not a case",
    b"version https://git-lfs": "is a Git LFS pointer. Fetch the case itself with git lfs pull",
    b"FuP_pHyS": "is a saved case of PSS/E. Have PSS/E save it as RAW or RAWX",
}
# Tried in order, on the start of a text that no reader took.
_BY_CONTENT = {
    r"\A\s*<(?s:.*)(iec\.ch/TC57|<cim:|<rdf:RDF)": _CGMES,
    r"\A\s*<(?s:.*)iidm": f"is a PowSyBl (XIIDM) network. {_VIA_POWSYBL}",
    r"\A\s*<(?s:.*)<Workbook": _WORKBOOK,
    r"\A\s*<": "is a web page or XML, not a case. Download the raw file",
    r"^##(C \d{4}\.|N\s*$|Z[A-Z]{2})": _UCTE,
    r"(?i)^(bus data +\[|solution parameters\s*$)": _PSLF,
    r"(?i)^(DATA ?\w* ?\( ?\w+ ?, ?\[|Bus ?\((Number|BusNum))": _POWERWORLD,
    r"^BUS DATA FOLLOWS": "is in the IEEE Common Data Format. Convert it with MATPOWER's cdf2mpc",
    r"(?i)^new (object=)?circuit\.": "is an OpenDSS model, and opfsdr reads balanced networks only",
    r"^\$\$General;": "is a PowerFactory (DGS) file. Have PowerFactory export it as PSS/E RAW",
    r"(?i)^CONTINGENCY .*\n\s*+(OPEN|TRIP|DISCONNECT|REMOVE) ": _OUTAGES,
    r"(?i)begin Generator Dispatch": "holds costs, not a network. Give it with --costs",
}
_BY_SUFFIX = {
    **dict.fromkeys((".pwb", ".aux"), _POWERWORLD),
    **dict.fromkeys((".uct", ".ucte"), _UCTE),
    ".epc": _PSLF,
    ".sav": "is a saved case of PSS/E or PSLF. Have that program save it as PSS/E RAW",
    ".pfd": "is a PowerFactory project. Have PowerFactory export it as PSS/E RAW",
    ".con": _OUTAGES,
    ".rop": "holds costs, not a network. Give it with --costs",
    ".csv": "is a table, not a case. Give costs with --costs, and scenarios with --scenarios",
}


def refuse_by_start(data: bytes, source: str) -> None:
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{source}: {_archive(data)}")
    for start, cause in _BY_START.items():
        if data.startswith(start):
            raise InputError(f"{source}: {cause}")


def recognize(text: str, suffix: str) -> str | None:
    """What a file is that could not be read. `text` is empty if it is binary."""
    head = text[:20_000]
    for pattern, cause in _BY_CONTENT.items():
        if re.search(pattern, head, re.MULTILINE):
            return cause
    return _BY_SUFFIX.get(suffix)


def recognize_json(document: Any) -> str:
    """What a JSON document is that holds no case of a known kind."""
    keys = document.keys() if isinstance(document, dict) else set()
    if {"bus", "branch"} <= keys and {"per_unit", "baseMVA"} & keys:
        return "is PowerModels' JSON. Convert it with PowerModels.export_matpower"
    if {"network", "time_series_input"} <= keys:
        return "is a Grid Optimization Challenge 3 problem. Give the RAW file of its network"
    if {"substations", "caseDate"} <= keys:
        return f"is a PowSyBl (JIIDM) network. {_VIA_POWSYBL}"
    return "this JSON is not a net that pandapower.to_json wrote, a PYPOWER dict or a RAWX file"


def _archive(data: bytes) -> str:
    try:
        # A long directory costs more to list than the better message is worth.
        few = data.count(b"PK\x01\x02") < 10_000
        names = " ".join(zipfile.ZipFile(io.BytesIO(data)).namelist()) if few else ""
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        names = ""
    if re.search(r"xl/workbook|\bcontent\.xml", names):
        return _WORKBOOK
    if re.search(r"(?i)(?<![a-z])(EQ|TP|SSH|SV)(?![a-z])\S*\.(xml|zip)", names):
        return _CGMES
    return "is a zip archive or a spreadsheet. Unpack it, and give the case itself"
