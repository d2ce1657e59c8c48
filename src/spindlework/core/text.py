"""A user's text where only one printable line will do."""

import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Line breaks and control characters become spaces."""
    return _UNPRINTABLE.sub(" ", text)
