"""The three real forms in which a converted problem reaches an outside solver or a file."""

from opfsdr.conic.dual import dual_form
from opfsdr.conic.embedding import real_embedding
from opfsdr.conic.problem import ConeLP
from opfsdr.conic.scaling import scale_rows
from opfsdr.conic.stage import Stage
from opfsdr.conic.standard import standard_form
from opfsdr.errors import InputError

FORMS = ("standard", "shared", "dual")


def check_form(form: object) -> str:
    if form not in FORMS:
        raise InputError(f"the form must be standard, shared or dual, not {form!r}")
    return str(form)


def real_form(problem: ConeLP, form: str = "standard", scaling: bool = True) -> Stage:
    """`standard` has a block for each clique and coupling equalities. In `shared`, the cliques
    share their common entries. `dual` is the dual of `shared`."""
    stage = standard_form(problem) if check_form(form) == "standard" else Stage(problem)
    stage = stage.then(real_embedding)
    if scaling:
        stage = stage.then(scale_rows)
    return stage.then(dual_form) if form == "dual" else stage
