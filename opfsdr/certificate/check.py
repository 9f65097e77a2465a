"""The checker: rebuild the model from the case, and recompute what a certificate claims."""

import math
import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from opfsdr.certificate.bound import Proof, prove_subject
from opfsdr.certificate.edits import apply_edits, describe_edits
from opfsdr.certificate.file import (
    Certificate,
    DamagedCertificateError,
    case_digest,
    read_certificate,
    size_limit,
)
from opfsdr.certificate.log import LogChecker, RejectedLogError
from opfsdr.certificate.problems import pose
from opfsdr.certificate.subject import Subject
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.feasibility import TOLERANCE, check_point
from opfsdr.grid.gap import gap_percent
from opfsdr.grid.options import ModelOptions
from opfsdr.io.read import read_case

AGREEMENT = 1e-7
"""How far a recomputed bound may lie from the stated one, since machines round differently."""


@dataclass(frozen=True)
class Verdict:
    """Only figures that were proven again, and none at all unless the certificate is `valid`."""

    valid: bool
    lower_bound: float | None = None
    upper_bound: float | None = None
    max_violation: float | None = None
    infeasible: bool = False
    options: ModelOptions | None = None
    """What the proof assumes. The bounds say nothing about the case under other options."""
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    problem: str = "solve"
    """The command whose problem the bounds are about."""
    changes: tuple[str, ...] = ()
    """How that problem differs from the optimal power flow of the case as it was given."""
    gap_percent: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `opfsdr verify`."""
        lists = {name: list(getattr(self, name)) for name in ("problems", "notes", "changes")}
        return {"schema": 1, **asdict(self), **lists}


def verify(case: Any, certificate: str | os.PathLike[str]) -> Verdict:
    """Check a certificate file against a case, given as anything that `read_case` takes."""
    case = read_case(case)
    try:
        stored = read_certificate(certificate, size_limit(case))
    except DamagedCertificateError as error:
        return Verdict(False, problems=(str(error),))
    return check(case, stored)


def check(case: Case, certificate: Certificate) -> Verdict:
    """The verdict on a certificate that has been read."""
    try:
        edited = apply_edits(case, certificate.edits)
        subject = pose(edited, certificate.options, certificate.derivation)
    except InputError as error:
        problem = f"The case cannot be modelled as the certificate says: {error}"
        return Verdict(False, options=certificate.options, problems=(problem,))
    network = subject.network
    options = replace(certificate.options, flow_limit=network.flow_limit)
    same_case = certificate.case_digest == case_digest(edited)

    try:
        proof = _prove(subject, certificate)
        problems = _unproven(certificate, proof, same_case)
    except RejectedLogError as error:
        proof, problems = Proof(), [f"Its log does not prove what it states: {error}."]
    cost = violation = None
    if certificate.point is not None and not proof.infeasible:
        point = check_point(network, certificate.point)
        cost, violation = point.cost, point.max_violation
        if point.worst is not None and not point.feasible:
            problems.append(
                f"Its operating point violates a constraint ({point.worst.kind}) by "
                f"{violation:.3g} p.u., where {TOLERANCE:g} is allowed."
            )
        elif not point.feasible:
            problems.append("Its operating point does not fit the network.")
        else:
            problems += subject.faults(certificate.point)
    if problems:
        cause = [] if same_case else ["The certificate was made for another case."]
        return Verdict(False, options=options, problems=(*cause, *problems))

    notes = list(network.warnings)
    if not same_case:
        notes.append("The certificate was made from other numbers, but holds for this case too.")
    if certificate.tightened_bound is not None:
        notes.append(
            f"The solve reported a tightened bound of {certificate.tightened_bound:.10g}. That "
            "figure is not verified: the certificate proves the plain relaxation's bound only."
        )
    bounds = proof.lower_bound, cost, violation
    kind = certificate.derivation.kind if certificate.derivation else "solve"
    changes = *describe_edits(case, edited), *subject.statement
    gap = gap_percent(network, proof.lower_bound, cost)
    return Verdict(True, *bounds, proof.infeasible, options, (), tuple(notes), kind, changes, gap)


def _prove(subject: Subject, certificate: Certificate) -> Proof:
    claim = math.inf if certificate.infeasible else certificate.lower_bound
    if not certificate.log or claim is None:
        return prove_subject(subject, certificate.multipliers)
    return LogChecker(subject.model).replay(certificate.log, claim)


def _unproven(certificate: Certificate, proof: Proof, same_case: bool) -> list[str]:
    """What the certificate says about infeasibility or the lower bound, and does not prove."""
    stated, found = certificate.lower_bound, proof.lower_bound
    if certificate.infeasible:
        return [] if proof.infeasible else ["Its multipliers do not prove infeasibility."]
    if stated is None:
        empty = certificate.point is None
        return ["It states no bound and holds no operating point."] if empty else []
    if found is None:
        return [f"Its multipliers do not give the stated lower bound of {stated:.10g}."]
    slack = AGREEMENT * max(abs(stated), 1.0)
    if found < stated - slack or (found > stated + slack and not same_case):
        return [
            f"Its multipliers give a lower bound of {found:.10g}, not the stated {stated:.10g}."
        ]
    return []
