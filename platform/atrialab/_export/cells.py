"""Keep text from being run as a formula when a spreadsheet opens it."""

import re

# Signs alone, as in the polarity +/-, are no formula. Leading quotes count, so that a guard
# can be taken off again.
_FORMULA = re.compile(r"'*+(?![-+/]+$)(\s*[=+\-@]|[\t\r])")


def guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text
