"""The server's problems and warnings, as Python's."""

import inspect
import warnings
from collections.abc import Iterable


class ProbityError(Exception):
    """A refused request. `detail` names the place and the remedy."""

    def __init__(self, code: str, detail: str, status: int | None = None) -> None:
        super().__init__(code, detail, status)
        self.code, self.detail, self.status = code, detail, status

    def __str__(self) -> str:
        return self.detail


class ServerUnreachable(ProbityError):
    """No Probity server answered."""


class ProbityWarning(UserWarning):
    """A reason to trust an answer less."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return self.message


def warn(cautions: Iterable[ProbityWarning]) -> None:
    """Issues each warning at the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for caution in cautions:
        warnings.warn(caution, stacklevel=level)
