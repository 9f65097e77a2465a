"""The errors that a user can put right. The command line prints them and exits with 2."""


class OpfsdrError(Exception):
    """The base of every error that opfsdr raises on purpose."""


class InputError(OpfsdrError, ValueError):
    """A file, a case or an option is wrong, or asks for what cannot be modelled."""


class UnavailableError(OpfsdrError, RuntimeError):
    """A package, a licence or enough memory is missing."""
