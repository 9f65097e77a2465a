"""Closing the gap that the plain relaxation leaves, by cuts, bound tightening and branching."""

from opfsdr.tightening.search import Tightening, tighten

__all__ = ["Tightening", "tighten"]
