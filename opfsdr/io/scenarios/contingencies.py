"""PSS/E's contingency description files, .con: blocks from CONTINGENCY to END."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from opfsdr.errors import InputError
from opfsdr.grid.names import Name
from opfsdr.io.scenarios.scenario import Scenario

_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(/[*/].*|(?<![^\s,'"])/.*|@!.*)|((?:(?!/\*)[^\s,])+)""")
_OFF = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
_BUS = r"(?:BUS )?([0-9]{1,9})"
_BRANCH = re.compile(
    rf"{_OFF} (?:BRANCH |LINE |TRANSFORMER )?FROM {_BUS} TO {_BUS}(?: TO {_BUS})?"
    r"(?: (?:CIRCUIT|CKT) (\S+))?"
)
_MACHINE = re.compile(rf"{_OFF} (?:UNIT|MACHINE) (\S+) (?:FROM|AT) {_BUS}")
_WHOLE_BUS = re.compile(rf"{_OFF} BUS ([0-9]{{1,9}})")
_SUPPORTED = "Only outages of branches, machines and buses, by bus numbers, are supported"


@dataclass
class _Block:
    line: int
    name: str
    outages: set[Name] = field(default_factory=set)
    flaw: str | None = None

    def scenario(self) -> Scenario:
        outages = tuple(map(str, sorted(self.outages, key=Name.order)))
        return Scenario(self.name, outages=outages, flaw=self.flaw)


def from_contingencies(text: str, source: str) -> tuple[list[Scenario], list[str]]:
    """An action that is not supported spoils its own contingency, and no other."""
    scenarios: list[Scenario] = []
    block = None
    for line, words in _statements(text):
        verb, place = words[0].upper(), f"{source}, line {line}"
        if verb == "CONTINGENCY":
            if block:
                raise InputError(f"{place}: the contingency of line {block.line} has no END")
            block = _Block(line, " ".join(words[1:]) or str(len(scenarios) + 1))
        elif verb == "END":
            scenarios += [block.scenario()] if block else []
            block = None
        elif block is None:
            _check_outside(place, words)
        elif name := _outage(" ".join(words).upper()):
            block.outages.add(name)
        else:
            block.flaw = block.flaw or f"{place}: cannot do {' '.join(words)[:80]!r}. {_SUPPORTED}"
    if block:
        raise InputError(
            f"{source}, line {block.line}: this contingency has no END. Is the file cut short?"
        )
    if not scenarios:
        raise InputError(f"{source}: holds no CONTINGENCY")
    flaws = [scenario.flaw for scenario in scenarios if scenario.flaw]
    count = f"{len(flaws):,} of {len(scenarios):,} contingencies cannot be applied"
    return scenarios, [f"{count}. The first: {flaws[0]}"] if flaws else []


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that has any, without quotes and comments."""
    for line, content in enumerate(text.split("\n"), 1):
        found = (match[1] or match[2] or match[4] or "" for match in _WORD.finditer(content))
        words = [word.strip() for word in found if word.strip()]
        if words and words[0].upper() != "COM" and words[0][0] not in "#!":
            yield line, words


def _check_outside(place: str, words: list[str]) -> None:
    statement = " ".join(words)[:80]
    if words[0].upper() in ("SINGLE", "DOUBLE", "PARALLEL", "BUSDOUBLE"):
        raise InputError(
            f"{place}: {statement!r} needs a subsystem file, which is not read. List the "
            "contingencies one by one, or let `opfsdr batch --n-1` make them"
        )
    if statement.upper() != "BUSNUMBERS":
        raise InputError(f"{place}: expected CONTINGENCY, and found {statement!r}. {_SUPPORTED}")


def _outage(action: str) -> Name | None:
    """The default circuit is 1."""
    if match := _BRANCH.fullmatch(action):
        return Name("branch", tuple(filter(None, [*match.groups()[:3], match[4] or "1"])))
    if match := _MACHINE.fullmatch(action):
        return Name("gen", (match[2], match[1]))
    return Name("bus", (match[1],)) if (match := _WHOLE_BUS.fullmatch(action)) else None
