"""Numbers in a file that are too large for any arithmetic."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bayes_soil.errors import InputError


@contextmanager
def refusing_overflow(name: str) -> Iterator[None]:
    """Turn a number that overflows, or a table that outgrows memory, into a message."""
    try:
        with np.errstate(over="raise"):
            yield
    except (ArithmeticError, MemoryError) as error:
        raise InputError(
            f"{name} holds numbers, or a count of them, too large to work with. Check its columns and units.",
            code="file.out-of-range",
        ) from error
