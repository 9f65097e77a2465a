"""The Python front end: `batch` runs one, and `read_batch` opens its folder."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from opfsdr.batches.folder import Folder
from opfsdr.batches.run import run_batch
from opfsdr.batches.table import (
    COLUMNS,
    Line,
    cost_in,
    count_outcomes,
    make_line,
    status_text,
    summary_text,
)
from opfsdr.batches.watch import watching
from opfsdr.io.atomic import PathLike
from opfsdr.options.batch import BatchCall
from opfsdr.options.declare import takes

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """The results of a batch. docs/reference/batch.md describes the columns."""

    folder: Path
    _lines: list[Line]

    @cached_property
    def table(self) -> "DataFrame":
        """The rows of results.csv, with text as the user wrote it."""
        from pandas import DataFrame

        types = {name: {int: "Int64", str: object}.get(t, t) for name, t in COLUMNS.items()}
        return DataFrame(self._lines, columns=list(COLUMNS)).astype(types)

    @cached_property
    def summary(self) -> "DataFrame":
        """How often each solver ended in each way."""
        from pandas import DataFrame

        return DataFrame.from_dict(count_outcomes(self._lines), "index").rename_axis("solver")

    def __str__(self) -> str:
        return summary_text(self._lines)

    def __repr__(self) -> str:
        return f"<Batch {self.folder}, {status_text(self._lines)}>"


@takes(BatchCall)
def batch(call: BatchCall) -> Batch:
    """Solve each case with each solver under each scenario, and save the results in `out`.

    `cases` is one or a list of paths, folders, patterns, library names and whatever else
    `opfsdr.solve` takes. The keywords are the flags of `opfsdr batch`. `scenarios` may also be a
    DataFrame, and `scheduler` a Dask cluster. Results already in `out` are not solved again.

    A case that fails is a row with an `error`. Only what stops the whole batch raises InputError
    or UnavailableError.
    """
    with watching(call.progress) as watcher:
        lines, _ = run_batch(call, watcher)
    return Batch(Path(call.out), lines)


def read_batch(out: PathLike) -> Batch:
    """Open the folder of a batch, finished or not, from this or any earlier release."""
    folder = Folder(out)
    rows, intact = folder.rows(), folder.intact()
    costs = {key: cost_in(folder.load(key)) for key in set(intact.values())}
    lines = [
        make_line(row, folder.load(row.key or ""), costs.get(intact.get(row.key or "", "")))
        for row in rows
    ]
    return Batch(folder.path, lines)
