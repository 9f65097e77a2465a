"""What a solve found, and its views: tables, words, solved cases and the report."""

from opfsdr.result.answer import SCHEMA, LocalInfo
from opfsdr.result.result import Result

__all__ = ["SCHEMA", "LocalInfo", "Result"]
