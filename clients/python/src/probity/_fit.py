"""Fitting a model to a data frame."""

import json
import sys
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ._predict import Prediction, predict
from ._request import Fields, Progress, Reply, snake_case
from ._table import post_table, to_frame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Reply):
    """A fitted model. It holds neither the data nor the server's address, and can be pickled."""

    converged: bool
    evaluations: int
    log_likelihood: float
    aic: float
    bic: float
    coefficients: pd.DataFrame
    """By name: `estimate`, `standard_error`, `z`, `p_value`, `kind` and `fixed`."""
    vcov: pd.DataFrame
    """NaN for a parameter with no standard error, unless it is fixed."""
    standard_errors: str
    cases: int
    excluded_cases: int
    dropped_cases: int
    logit: Fields
    model: str
    """All that prediction needs, as JSON text."""
    clusters: int | None = None
    error_covariance: pd.DataFrame | None = None
    """Of the errors' differences from the base."""
    error_correlation: pd.DataFrame | None = None
    recheck: Fields | None = None

    def predict(self, data: pd.DataFrame | None = None, **options: Any) -> Prediction:
        """Shares, and on request `probabilities`, `scenarios`, `effects` and `price`."""
        return predict(self.model, data, **options)

    def __repr__(self) -> str:
        table = self.coefficients.drop(columns=["kind", "fixed"], errors="ignore")
        lines = [
            table.rename_axis(None).to_string(float_format="{:.4g}".format, na_rep=""),
            f"\n{self.cases} cases. Standard errors: {self.standard_errors}",
            f"Log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
            f"{'Converged' if self.converged else 'NOT CONVERGED'}. Method {self.method}; "
            f"a log probability is off by about {self.error_estimate:.1e}.",
        ]
        if self.recheck:
            move = self.recheck["largest_move"]
            lines.append(f"A recheck by GHK moved no estimate over {move:.2g} standard errors.")
        return "\n".join(lines + [f"Warning: {caution}" for caution in self.warnings])


def _show_progress(step: Fields) -> None:
    total = f" of {step['total']}" if "total" in step else ""
    value = f": {step['log_likelihood']:.4f}" if step.get("log_likelihood") else ""
    print(f"{step['stage']} {step['done']}{total}{value}", file=sys.stderr)


def _first_categories(data: pd.DataFrame) -> dict[str, str]:
    """A categorical's first category is its reference."""
    columns = data.items() if isinstance(data, pd.DataFrame) else ()
    return {
        str(label): str(first)
        for label, column in columns
        if isinstance(column.dtype, pd.CategoricalDtype)
        for first in column.cat.remove_unused_categories().cat.categories[:1]
    }


def fit(
    formula: str, data: pd.DataFrame, *, progress: bool | Progress = False, **options: Any
) -> Fit:
    """Fits `choice ~ generic | case-specific | alternative-specific` to long or wide data.

    `progress` is True to print each step, or a function to call with it.
    """
    report = _show_progress if progress is True else progress or None
    options["reference"] = _first_categories(data) | dict(options.get("reference") or {}) or None
    reply = post_table("fit", data, {"formula": formula, **options}, report)
    table = reply["coefficients"] = to_frame(reply["coefficients"], "name")
    vcov = reply["vcov"] = pd.DataFrame(reply["vcov"], table.index, table.index, float)
    unknown = table["standard_error"].isna() & ~table["fixed"]
    vcov.loc[unknown, :] = vcov.loc[:, unknown] = float("nan")
    if errors := reply.get("error_covariance"):
        names = errors["alternatives"]
        for part in ("covariance", "correlation"):
            reply[f"error_{part}"] = pd.DataFrame(errors[part], names, names, float)
    reply |= {name: snake_case(reply[name]) for name in ("logit", "recheck") if name in reply}
    return Fit._of(reply | {"model": json.dumps(reply["model"], ensure_ascii=False)})
