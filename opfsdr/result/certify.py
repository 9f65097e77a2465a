"""The certificate of what a solve found."""

from opfsdr.certificate.edits import find_edits
from opfsdr.certificate.file import Certificate, case_digest, write_certificate
from opfsdr.io.atomic import PathLike
from opfsdr.result.evidence import Evidence


def save_certificate(path: PathLike, evidence: Evidence) -> None:
    original = getattr(evidence.case, "original", None) or evidence.case
    subject = getattr(evidence, "subject", None)
    certificate = Certificate(
        options=evidence.model,
        multipliers=evidence.multipliers,
        point=evidence.point,
        lower_bound=evidence.proof.lower_bound,
        infeasible=evidence.proof.infeasible,
        case_digest=case_digest(evidence.case),
        tightened_bound=evidence.tightened_bound,
        edits=find_edits(original, evidence.case),
        derivation=subject.derivation if subject else None,
    )
    write_certificate(path, certificate)
