"""The certificate of what a solve found."""

from opfsdr.certificate.edits import find_edits
from opfsdr.certificate.file import Certificate, case_digest, write_certificate
from opfsdr.io.atomic import PathLike
from opfsdr.result.evidence import Evidence


def save_certificate(path: PathLike, evidence: Evidence) -> None:
    case = evidence.case
    certificate = Certificate(
        options=evidence.model,
        multipliers=None if evidence.log else evidence.multipliers,
        point=evidence.point,
        lower_bound=evidence.lower_bound,
        infeasible=evidence.proof.infeasible or evidence.tightened_infeasible,
        case_digest=case_digest(case),
        edits=find_edits(case.original or case, case),
        derivation=evidence.subject.derivation,
        log=evidence.log,
    )
    write_certificate(path, certificate)
