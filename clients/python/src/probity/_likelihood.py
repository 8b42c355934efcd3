"""Probabilities and log-likelihoods at given utilities and a given covariance."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._errors import ProbityError, warn
from ._request import Fields, Reply, post
from ._safetensors import Array


class Gradient(NamedTuple):
    """A symmetric change dS in the covariance adds `(covariance * dS).sum()`."""

    utilities: Array
    covariance: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class _Evaluation(Reply):
    gradient: Gradient | None = None
    error_estimates: Array | None = None
    draws: int | None = None
    seed: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Probabilities(_Evaluation):
    probabilities: Array
    log_probabilities: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class LogLikelihood(_Evaluation):
    log_likelihood: float
    contributions: Array


def _evaluate(route: str, options: Fields, **given: ArrayLike | None) -> Fields:
    arrays = {}
    for name, values in given.items():
        if values is not None:
            axes = 1 if name in ("chosen", "weights") else 2
            array = np.asarray(values)
            if array.dtype == object:
                array = np.where(pd.isna(array), np.nan, array)
            array = array.astype(np.float64, copy=False)
            arrays[name] = array.reshape((1,) * (axes - array.ndim) + array.shape)
    reply = post(route, arrays, options)
    if "gradient.utilities" in reply:
        reply["gradient"] = Gradient(reply["gradient.utilities"], reply["gradient.covariance"])
    return reply


def _indices(chosen: ArrayLike, utilities: ArrayLike) -> ArrayLike:
    names = np.atleast_1d(chosen)
    if pd.api.types.infer_dtype(names, skipna=True) != "string":
        return chosen
    columns = utilities.columns if isinstance(utilities, pd.DataFrame) else pd.Index([])
    indices = columns.get_indexer(pd.Index(names))
    if indices.min() >= 0:
        return indices
    row = indices.argmin()
    detail = f'chosen[{row}] is "{names[row]}", which names no column of `utilities`.'
    raise ProbityError("invalid", detail)


def probabilities(
    utilities: ArrayLike,
    covariance: ArrayLike,
    *,
    available: ArrayLike | None = None,
    **options: Any,
) -> Probabilities:
    """Every alternative's probability, from n x K utilities and a K x K or n x K x K covariance."""
    reply = _evaluate(
        "probabilities", options, utilities=utilities, covariance=covariance, available=available
    )
    warn(reply["warnings"])
    return Probabilities._of(reply)


def quiet_log_likelihood(
    utilities: ArrayLike, covariance: ArrayLike, chosen: ArrayLike, **options: Any
) -> LogLikelihood:
    """Leaves it to the caller to issue the warnings."""
    arrays = {name: options.pop(name, None) for name in ("available", "weights")}
    arrays |= {"utilities": utilities, "covariance": covariance}
    return LogLikelihood._of(
        _evaluate("log-likelihood", options, chosen=_indices(chosen, utilities), **arrays)
    )


def log_likelihood(
    utilities: ArrayLike, covariance: ArrayLike, chosen: ArrayLike, **options: Any
) -> LogLikelihood:
    """The log-likelihood and its gradient. The options include `available` and `weights`.

    `chosen` has indices from 0, or the names of the columns if `utilities` is a data frame.
    """
    reply = quiet_log_likelihood(utilities, covariance, chosen, **options)
    warn(reply.warnings)
    return reply
