"""The errors that a user can cause. Anything else that is raised is a bug."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A bad file, option or array. The message is one line that gives the cause and, if known, the remedy."""


class UnusableUtteranceError(InputError):
    """An utterance that is sound but of no use, such as one shorter than a frame. Tools skip it."""


@contextmanager
def blame(culprit: str) -> Iterator[None]:
    """Put the name of a file, line or utterance before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{culprit}: {error}",)
        raise
