"""Predicting from a fitted model."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ._request import Reply
from ._table import post_table, to_frame

_TABLE_INDICES = {
    "shares": "alternative",
    "marginal_effects": None,
    "elasticities": None,
    "willingness_to_pay": "name",
}


class Scenario(NamedTuple):
    shares: pd.DataFrame
    changes: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class Prediction(Reply):
    """What was not asked for is None."""

    alternatives: list[str]
    level: float
    cases: int
    shares: pd.DataFrame | None = None
    probabilities: pd.DataFrame | None = None
    """Indexed by the case's name as text, or else by its row in the data, from 1."""
    scenarios: dict[str, Scenario] | None = None
    marginal_effects: pd.DataFrame | None = None
    elasticities: pd.DataFrame | None = None
    willingness_to_pay: pd.DataFrame | None = None


def predict(model: str, data: pd.DataFrame | None = None, **options: Any) -> Prediction:
    """Predicts from a fit's `model`, which is JSON text. Only `price` needs no data."""
    reply = post_table(
        "predict", pd.DataFrame() if data is None else data, {"model": model, **options}
    )
    for name, index in _TABLE_INDICES.items():
        if name in reply:
            reply[name] = to_frame(reply[name], index)
    if "probabilities" in reply:
        reply["probabilities"] = pd.DataFrame(
            reply["probabilities"], reply["case_ids"], reply["alternatives"]
        )
    if "scenarios" in reply:
        reply["scenarios"] = {
            each["name"]: Scenario(
                *(to_frame(each[part], "alternative") for part in Scenario._fields)
            )
            for each in reply["scenarios"]
        }
    return Prediction._of(reply)
