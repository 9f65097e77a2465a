"""What does security cost? The cheapest dispatch that survives each outage, with a proven gap."""

from opfsdr.questions.secure.result import SecureResult
from opfsdr.questions.secure.run import run_secure, secure

__all__ = ["SecureResult", "run_secure", "secure"]
