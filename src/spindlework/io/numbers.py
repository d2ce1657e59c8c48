"""Numbers as people and spreadsheets write them."""

import math
import re

_PLAIN = re.compile(r"[-+]?(?:\d{1,40}(?:[.,]\d{0,40})?|[.,]\d{1,40})(?:[eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \xa0\u202f\u2019])\d{3}(?:\1\d{3}){0,5}(?:(?!\1)[.,]\d+)?", re.ASCII)
_BLANKS = {"", "n/a", "na", "nan", ".", "-", "none", "null"}


def parse_number(text: str) -> float | None:
    """The value, with a decimal point or comma and perhaps thousands marks, or None if it is no finite number."""
    text = text.strip().replace("−", "-")
    if not _PLAIN.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        text = text.replace(grouped[1], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def parse_integer(text: str) -> int | None:
    value = parse_number(text)
    return int(value) if value is not None and value.is_integer() else None


def is_blank(text: str) -> bool:
    return text.strip().lower() in _BLANKS


def doubtful_thousands(texts: list[str], separator: str, *, rising: bool = False) -> int | None:
    """The index of a number such as 1,020 whose mark, going by the rest of its column, may not be a decimal one.

    `rising` says that the column is usually in order, so that 990 before 1.020 gives the mark away.
    """
    for mark, other in (",.", ".,"):
        marked = [index for index, text in enumerate(texts) if mark in text and other not in text]
        if not marked or not all(_GROUPED.fullmatch(texts[index]) for index in marked):
            continue
        doubtful = separator == mark or any(other in text for text in texts)
        if rising and not doubtful and marked[0] and (parse_number(texts[marked[0] - 1]) or 0) >= 100:
            whole = [parse_number(text.replace(mark, "")) or 0.0 for text in texts]
            doubtful = whole == sorted(whole)
        if doubtful:
            return next((index for index in marked if texts[index].count(mark) == 1), None)
    return None
