"""A result as a notebook shows it. It needs no chart, and so no Matplotlib."""

from opfsdr.report.html import render
from opfsdr.result import Result
from opfsdr.summary import summarize


def notebook_card(result: Result) -> str:
    return render("card.html", {"summary": summarize(result), "warnings": result.warnings})
