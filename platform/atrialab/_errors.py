"""The errors that atrialab raises on purpose. Their text is one line, fit to show a user."""

from collections.abc import Iterable
from difflib import get_close_matches


class AtrialabError(Exception):
    """Base of all errors that name their cause and need no traceback."""


class InputError(AtrialabError, ValueError):
    """A file, name or parameter cannot be used. Say why, and what to do about it."""


class StoreError(AtrialabError):
    """The store cannot be reached, read or written."""


class Skip(AtrialabError):
    """Raised by a method that does not suit a record. The reason is kept as the result."""


class AtrialabWarning(UserWarning):
    """Something the user should know, after which the work goes on."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest match."""
    names = sorted(known)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return InputError(f"Unknown {what} {name!r}.{hint} Known: {listed or 'none'}.")
