"""Data frames, to the server and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._errors import ProbityError, warn
from ._request import Fields, Progress, post, snake_case
from ._safetensors import Array

_NUMBERS = {"boolean", "decimal", "empty", "floating", "mixed-integer-float"}
_FIGURES = {"estimate", "standard_error", "z", "p_value", "lower", "upper"}


def _is_numeric(column: "pd.Series[Any]") -> bool:
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "integer":
        # Larger ones would lose digits as doubles, and two cases could then share a name.
        return bool(column.dropna().between(-(2**53), 2**53).all())
    return kind in _NUMBERS


def post_table(
    route: str, data: pd.DataFrame, options: Mapping[str, Any], progress: Progress | None = None
) -> Fields:
    """Sends each column, and each named level of the index, as a tensor."""
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"`data` must be a pandas DataFrame, not a {type(data).__name__}.")
    indices = [name for name in data.index.names if name is not None and name not in data.columns]
    arrays: dict[str, Array] = {}
    levels: dict[str, list[str]] = {}
    for label, column in (data.reset_index(indices) if indices else data).items():
        name = f"data.{label}"
        if name in arrays:
            raise ProbityError("invalid", f'The data has two columns named "{label}". Rename one.')
        if _is_numeric(column):
            arrays[name] = column.to_numpy(np.float64, na_value=np.nan)
        else:
            codes, texts = pd.factorize(column.astype(str).mask(column.isna()))
            arrays[name], levels[str(label)] = codes.astype(np.float64), list(texts)
    reply = post(route, arrays, {**options, "levels": levels or None}, progress)
    warn(reply["warnings"])
    return reply


def to_frame(records: list[Fields], index: str | None = None) -> pd.DataFrame:
    frame = pd.DataFrame([snake_case(record) for record in records])
    frame = frame.astype(dict.fromkeys(_FIGURES.intersection(frame.columns), float))
    return frame.set_index(index) if index and records else frame
