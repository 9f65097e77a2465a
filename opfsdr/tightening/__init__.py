"""Closing the gap that the plain relaxation leaves, by cuts, bound tightening and branching."""

from opfsdr.tightening.outcome import Tightening, tighten
from opfsdr.tightening.search import Goal

__all__ = ["Goal", "Tightening", "tighten"]
