"""The answer as users hold it: it prints, saves and draws itself.

A command that answers more than `solve` has a subclass, which extends `to_dict`, `tables`,
`_summary` and `_panels`. The files, the report and the notebook card are made from those four.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

from opfsdr.errors import InputError
from opfsdr.io.atomic import PathLike, write_whole
from opfsdr.result.answer import Answer
from opfsdr.result.certify import save_certificate
from opfsdr.result.outputs import Outputs, write_out
from opfsdr.result.report.panel import Panel
from opfsdr.result.summary import Summary, summarize


@dataclass(frozen=True, eq=False, repr=False)
class Result(Answer):
    """Bounds on the cost, and tables of the operating point.

    docs/reference/results.md describes each attribute.
    """

    def save(self, path: PathLike) -> None:
        """Write a solved MATPOWER case (.m, .mat), or the result with its tables (.json, .xlsx)."""
        self._write(Outputs(out=path).check(self.case))

    def save_certificate(self, path: PathLike) -> None:
        """Write the .npz file that `opfsdr.verify` checks."""
        self._write(Outputs(certificate=path).check(self.case))

    def save_report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        self._write(Outputs(report=path).check(self.case))

    def fill(self, net: Any, setpoints: bool = False) -> None:
        """Set the res_* tables of the pandapower net that was solved, as `runopp` would.

        With `setpoints`, also change the net's set points, so that `runpp` gives this point.
        """
        from opfsdr.io.pandapower.results import fill_results

        local = self._evidence.local
        if local is None or local.point is None:
            raise InputError(f"a result that is {self.status} has no point to fill a net with")
        fill_results(net, self.case, self._evidence.network, local.point, local.prices, setpoints)

    def __str__(self) -> str:
        return self._summary().text()

    def __repr__(self) -> str:
        return (
            f"<Result {self.case.name}: {self.status}, lower_bound={self.lower_bound}, "
            f"upper_bound={self.upper_bound}, gap_percent={self.gap_percent}>"
        )

    def _repr_html_(self) -> str:
        from opfsdr.result.report.html import render

        return render("card.html", {"summary": self._summary(), "warnings": self.warnings})

    @classmethod
    def _of(cls, answer: Answer, **more: Any) -> Self:
        """`more` has the fields that a subclass adds, and any that it replaces."""
        return cls(**{f.name: getattr(answer, f.name) for f in fields(Answer)} | more)

    def _summary(self) -> Summary:
        return summarize(self)

    def _panels(self) -> list[Panel]:
        from opfsdr.result.report.page import solve_panels

        return solve_panels(self)

    def _deliver(self, outputs: Outputs) -> Self:
        self.warnings.extend(outputs.warnings(self))
        self._write(outputs)
        return self

    def _write(self, outputs: Outputs) -> None:
        """The certificate comes first, since it alone cannot be made again without a solve."""
        if outputs.certificate is not None:
            self._write_certificate(outputs.certificate)
        if outputs.out is not None:
            self._write_out(outputs.out)
        if outputs.report is not None:
            from opfsdr.result.report.html import render

            context = {"summary": self._summary(), "warnings": self.warnings}
            write_whole(outputs.report, render("report.html", context | {"panels": self._panels()}))

    def _write_certificate(self, path: PathLike) -> None:
        save_certificate(path, self._evidence)

    def _write_out(self, path: PathLike) -> None:
        write_out(path, self)
