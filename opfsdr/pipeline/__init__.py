"""The order of the stages, and what is kept between solves."""

from opfsdr.pipeline.run import Pipeline

__all__ = ["Pipeline"]
