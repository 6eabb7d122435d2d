"""The error that policies raise where they cannot play."""

OTHER_KIND = "does not solve this kind of problem"


class CannotPlayError(ValueError):
    """A policy does not suit an environment. In a suite it sits that set out, with `excuse` in a note."""

    def __init__(self, message: str, excuse: str = OTHER_KIND) -> None:
        super().__init__(message)
        self.excuse = excuse
