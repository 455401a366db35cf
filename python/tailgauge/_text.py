"""Python values as the text that the case reader takes. Nothing here knows a key."""

import json
import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ._errors import CaseError, UsageError

# No case nests so deep, and a list that holds itself would never end.
MOST_DEPTH = 16
# More than any case can hold. The check keeps a huge sparse matrix or range from being written out.
MOST_ENTRIES = 2_000_000
# Python writes no longer integer, and the reader takes far fewer digits.
MOST_BITS = 14_000


def number(value: object) -> str | None:
    """A number as it would be typed, in which a float is its shortest decimal; `None` for anything else."""
    if isinstance(value, float):
        return float.__repr__(value)
    if isinstance(value, bool):
        return None
    if isinstance(value, numbers.Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        if max(top.bit_length(), bottom.bit_length()) > MOST_BITS:
            return None
        return str(top) if bottom == 1 else f"{top}/{bottom}"
    # A single or a half has a shorter decimal than the double of the same value.
    if isinstance(value, np.floating):
        return np.format_float_scientific(value, trim="-") if np.isfinite(value) else repr(float(value))
    return str(value) if isinstance(value, Decimal | numbers.Real) else None


def number_list(argument: str, values: object) -> str:
    """One number or several as `V1,V2,…`. Text, such as the range `0:10:0.5`, stays as it is."""
    if isinstance(values, str):
        return values
    try:
        items = _items(values, argument)
    except CaseError as error:
        raise UsageError(str(error)) from None
    if items == []:
        raise UsageError(f"{argument}: the list is empty; give a value")
    texts = [item if isinstance(item, str) else number(_scalar(item)) for item in items or [values]]
    if None in texts:
        raise UsageError(f'{argument}: write a number, a flat list of numbers, or a range such as "0:10:0.5"')
    return ",".join(map(str, texts))


def document(keys: Mapping[str, object]) -> str:
    """The TOML of these keys. One whose value is `None` is left out, at any depth."""
    lines, tables = [], []
    for key, value in keys.items():
        items = _items(value, key)
        if isinstance(value, Mapping):
            tables += ["", f"[{_key(key)}]", *_pairs(value, key, 1)]
        elif items and all(isinstance(item, Mapping) for item in items):
            for item in items:
                tables += ["", f"[[{_key(key)}]]", *_pairs(item, key, 1)]
        elif value is not None:
            lines.append(f"{_key(key)} = {_value(value if items is None else items, key, 1)}")
    return "\n".join(lines + tables) + "\n"


def _pairs(table: Mapping[object, object], place: str, depth: int) -> list[str]:
    given = ((key, value) for key, value in table.items() if value is not None)
    return [f"{_key(key)} = {_value(value, f'{place}.{key}', depth + 1)}" for key, value in given]


def _key(key: object) -> str:
    # A dotted key such as `voice.count` means what it does in a file.
    return str(key) if re.fullmatch(r"[\w-]+(\.[\w-]+)*", str(key), re.ASCII) else _quoted(str(key))


def _quoted(text: str) -> str:
    valid = text.encode(errors="replace").decode()
    return json.dumps(valid, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(value: object, place: str, depth: int) -> str:
    if type(value) in (float, int) and (text := number(value)):
        return text
    value = _scalar(value)
    if depth > MOST_DEPTH:
        raise CaseError(f"{place}: this is nested too deeply; see whether it holds itself")
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, str | os.PathLike):
        return _quoted(os.fsdecode(value))
    if text := number(value):
        return text if re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", text) else _quoted(text)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value, place, depth)) + " }"
    if (items := _items(value, place)) is not None:
        texts = [_value(item, place, depth + 1) for item in items]
        # A row to a line, so that an error's line names the row. An inline table must stay on one line.
        is_tall = depth <= 2 and sum(map(len, texts)) > 80 and texts[0][0] in "[{"
        return "[\n  " + ",\n  ".join(texts) + ",\n]" if is_tall else "[" + ", ".join(texts) + "]"
    if isinstance(value, numbers.Rational):
        raise CaseError(f"{place}: this number has too many digits; round it")
    raise CaseError(
        f"{place}: a case cannot hold a {type(value).__name__}; write real numbers, text, lists, arrays or dicts"
    )


def _scalar(value: object) -> object:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _items(value: object, place: str) -> list[Any] | None:
    """The entries of a list, or the rows of a matrix of any kind; `None` for a single value or a table."""
    if isinstance(value, list):
        return value
    if isinstance(value, str | bytes | Mapping | set | frozenset | np.generic):
        return None
    size = len(value[: MOST_ENTRIES + 1]) if isinstance(value, range) else math.prod(getattr(value, "shape", ()))
    if size > MOST_ENTRIES:
        raise CaseError(f"{place}: this passes the limit of {MOST_ENTRIES} entries, zeros included; use fewer")
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise CaseError(f"{place}: some entries are masked; fill them")
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "__array__") or isinstance(value, memoryview):
        array = np.asarray(value)
        if array.ndim == 0:
            return None
        return list(array.astype(int) if array.dtype == bool else array.tolist() if array.dtype == float else array)
    return list(value) if isinstance(value, Iterable) else None
