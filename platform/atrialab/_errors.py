"""The errors that atrialab raises on purpose. Their text is one line, fit to show a user."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

# `user:secret@host`, however the rest of the address is mistyped, and `password=secret`.
_NO_DRIVE = r"(?!(?<=(?<![\w/])[a-z]:)/)"  # C:/Users/name@site is a path
_PASSWORD = re.compile(
    rf"(?<=\w:){_NO_DRIVE}(?!//|\\)(?!/[^\s:]*:)\S+(?=@)"
    r"|(?:(?<=password=)|(?<=passwd=)|(?<=pwd=))('[^']*'|[^\s&]+)",
    re.IGNORECASE,
)
# Only after a URL's slashes can a password with spaces be told from a sentence.
_WITH_SPACES = re.compile(r"(//[^\s:/@]+:)[^@/\n]+(?=@)")


def hide_passwords(text: str) -> str:
    """Every error and every message of the command line passes through here."""
    return _PASSWORD.sub("***", _WITH_SPACES.sub(r"\1***", text))


class AtrialabError(Exception):
    """Base of all errors that name their cause and need no traceback."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(hide_passwords(arg) if isinstance(arg, str) else arg for arg in args))


class InputError(AtrialabError, ValueError):
    """A file, name or parameter cannot be used. Say why, and what to do about it."""


class StoreError(AtrialabError):
    """The store cannot be reached, read or written."""


class Removed(StoreError):
    """Someone removed a record, a result or work in progress while it was being used."""

    def __init__(self, message: str = "Some of this was removed meanwhile. Try again.") -> None:
        super().__init__(message)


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
