"""The errors that readers and writers of recordings raise."""

from collections.abc import Iterator
from contextlib import contextmanager


class RecordError(ValueError):
    """A recording cannot be read or written. The message is one line: cause, then remedy."""


class RateNeeded(RecordError):
    """The file does not give its sample rate, and neither did the caller."""

    def __init__(self, name: str, cause: str = "does not state its sample rate") -> None:
        super().__init__(f"{name} {cause}; give --fs HZ")


@contextmanager
def damaged(name: str, format: str) -> Iterator[None]:
    """Around another library's parser, which may raise anything on a damaged file.

    Its own words are left out, since they may quote the patient's details.
    """
    try:
        yield
    except RecordError:
        raise
    except Exception as error:
        raise RecordError(
            f"{name} cannot be read as {format}: it is damaged, cut short or of another kind; "
            "export it again"
        ) from error
