"""The errors that a user can cause. Anything else that is raised is a bug."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A bad file, option or array. The message is one line that gives the cause and, if known, the remedy."""


class UnusableUtteranceError(InputError):
    """An utterance that is sound but of no use, such as one shorter than a frame. Tools skip it."""


class OutputError(InputError):
    """Something cannot be written. That is no fault of the utterance in hand, so it is never skipped."""


class AudioScaleWarning(UserWarning):
    """A program passed audio that is plainly not on the 16-bit scale, and did not say which it is on."""


class blame:  # noqa: N801
    """Put the name of a file, line or utterance before the message of any InputError raised inside."""

    def __init__(self, culprit: str) -> None:
        self._culprit = culprit

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, InputError):
            error.args = (f"{self._culprit}: {error}",)


@contextmanager
def skippable_if(permissive: bool) -> Iterator[None]:
    """Under a specifier's option ``p``, an InputError raised inside only costs its utterance."""
    try:
        yield
    except InputError as error:
        is_skippable = permissive and not isinstance(error, OutputError)
        raise (UnusableUtteranceError(error) if is_skippable else error) from None
