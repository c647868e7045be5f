"""The exception that bad input raises."""


class InputError(ValueError):
    """Unreadable input or a wrong call. The message names the place and the cause."""


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, short, and with no control character."""
    return repr(text) if len(text) <= 120 else f"{text[:120]!r}..."
