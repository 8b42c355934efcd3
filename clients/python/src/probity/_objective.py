"""A likelihood of the user's own, in the form that optimizers take."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import ProbityError, ProbityWarning, warn
from ._likelihood import Gradient, LogLikelihood, quiet_log_likelihood
from ._safetensors import Array


class Objective:
    """The negative log-likelihood and its gradient, for `minimize(objective, start, jac=True)`.

    `model` maps the parameters to the utilities and the covariance. `chain` maps the parameters and
    the reply's gradient to the log-likelihood's gradient in the parameters; by default `model` is
    differenced, which takes no request. The rest is as for `log_likelihood`.

    Each kind of warning is issued once. If the server refuses a point after the first, as it does
    a singular covariance, the value there is infinite and the warning is `refused_point`.
    """

    def __init__(
        self,
        model: Callable[[Array], tuple[ArrayLike, ArrayLike]],
        chosen: ArrayLike,
        *,
        chain: Callable[[Array, Gradient], ArrayLike] | None = None,
        **options: Any,
    ) -> None:
        self._model, self._chosen, self._chain = model, chosen, chain or self._differenced_chain
        self._options = options | {"gradient": True}
        self._warned: set[str] = set()
        self.reply: LogLikelihood | None = None
        """The last reply, with its `error_estimate`."""

    def __call__(self, parameters: ArrayLike) -> tuple[float, Array]:
        point = np.array(parameters, np.float64, ndmin=1)
        try:
            self.reply = quiet_log_likelihood(*self._model(point), self._chosen, **self._options)
        except ProbityError as error:
            # After one success only the parameters can be at fault.
            if self.reply is None or error.code != "invalid":
                raise
            message = f"A point was refused, and counts as infinitely bad: {error}"
            self._warn_once([ProbityWarning("refused_point", message)])
            return np.inf, np.full_like(point, np.nan)
        self._warn_once(self.reply.warnings)
        assert self.reply.gradient is not None
        slopes = np.asarray(self._chain(point, self.reply.gradient), np.float64)
        return -self.reply.log_likelihood, -slopes

    def _warn_once(self, cautions: list[ProbityWarning]) -> None:
        warn(caution for caution in cautions if caution.code not in self._warned)
        self._warned.update(caution.code for caution in cautions)

    def _differenced_chain(self, point: Array, gradient: Gradient) -> Array:
        def arrays_at(moved: Array) -> list[Array]:
            # Copied, in case the model fills the same arrays each time.
            return [np.array(array, np.float64) for array in self._model(moved)]

        def change(move: Array) -> float:
            parts = zip(gradient, arrays_at(point + move), arrays_at(point - move), strict=True)
            return float(sum(np.sum(slope * (above - below)) for slope, above, below in parts))

        steps = 6e-6 * np.maximum(np.abs(point), 0.01)
        return np.asarray([change(move) for move in np.diag(steps)] / (2 * steps))
