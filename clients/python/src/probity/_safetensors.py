"""Safetensors: a 64-bit length, a JSON header, and then each array's bytes in row-major order."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _plain(value: object) -> object:
    if isinstance(value, pd.Series):
        labelled = not pd.api.types.is_integer_dtype(value.index)
        return value.to_dict() if labelled else value.tolist()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be sent as an option.")


def _to_json(value: object) -> str:
    return json.dumps(value, default=_plain, ensure_ascii=False, separators=(",", ":"))


def encode(arrays: Mapping[str, Array], fields: Mapping[str, object]) -> bytes:
    header: dict[str, object] = {"__metadata__": {k: _to_json(v) for k, v in fields.items()}}
    end = 0
    for name, array in arrays.items():
        start, end = end, end + 8 * array.size
        header[name] = {"dtype": "F64", "shape": array.shape, "data_offsets": [start, end]}
    text = _to_json(header).encode()
    text += b" " * (-len(text) % 8)
    pieces = (array.astype("<f8", copy=False).tobytes() for array in arrays.values())
    return b"".join([len(text).to_bytes(8, "little"), text, *pieces])


def decode(body: bytes) -> dict[str, Any]:
    start = 8 + int.from_bytes(body[:8], "little")
    header = json.loads(body[8:start])
    reply = {name: json.loads(text) for name, text in header.pop("__metadata__").items()}
    for name, entry in header.items():
        shape, offset = entry["shape"], start + entry["data_offsets"][0]
        reply[name] = np.frombuffer(body, "<f8", math.prod(shape), offset).reshape(shape).copy()
    return reply
