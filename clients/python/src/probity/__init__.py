"""Multinomial probit models, computed by a Probity server.

Every call takes the server's address as `url`, and otherwise reads PROBITY_URL or tries a local
server. Its other keywords are the request's fields in snake case, such as `drop_missing`.
"""

from ._errors import ProbityError, ProbityWarning, ServerUnreachable
from ._fit import Fit, fit
from ._likelihood import Gradient, LogLikelihood, Probabilities, log_likelihood, probabilities
from ._objective import Objective
from ._predict import Prediction, Scenario, predict

__all__ = [
    "Fit",
    "Gradient",
    "LogLikelihood",
    "Objective",
    "Prediction",
    "Probabilities",
    "ProbityError",
    "ProbityWarning",
    "Scenario",
    "ServerUnreachable",
    "fit",
    "log_likelihood",
    "predict",
    "probabilities",
]
