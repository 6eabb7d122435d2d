"""The error that policies raise where they cannot play."""


class CannotPlayError(ValueError):
    """A policy does not suit an environment. In a suite it sits that set out, with `excuse` in a note."""

    def __init__(self, message: str, excuse: str = "Not a problem for") -> None:
        super().__init__(message)
        self.excuse = excuse
