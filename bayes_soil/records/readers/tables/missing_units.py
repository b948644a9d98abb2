"""One message for all the columns that lack a unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice


@dataclass(frozen=True)
class MissingUnit:
    """A column whose unit is absent or unknown.

    Attributes
    ----------
    option : the option that names this column and its unit, such as "time"
    number : the column's, from 1
    quantity : what the column holds, such as "stress"
    example : a unit that would suit it
    fault : a clause that says what is wrong
    may_be_fraction : whether it is a strain whose numbers would do for fractions
    """

    option: str
    number: int
    quantity: str
    example: str
    fault: str
    may_be_fraction: bool = False


class NoUnitError(InputError):
    """Columns that lack a unit. Its option is that of the first, and `missing` lists them all."""

    def __init__(self, place: str, missing: Sequence[MissingUnit]) -> None:
        self.place = place
        self.missing = tuple(missing)
        super().__init__(f"{place}: {'; '.join(self.faults)}.", code="unit.missing", typed=self._advice())

    @property
    def faults(self) -> list[str]:
        """What is wrong with each column."""
        return [each.fault for each in self.missing]

    def _advice(self) -> str:
        headers = " and ".join(f'"{each.quantity} [{each.example}]"' for each in self.missing)
        flags = " ".join(f'<flag:{each.option}> "{each.number} {each.example}"' for each in self.missing)
        if len(self.missing) > 1:
            return f"Write each in the header, as in {headers}, or give them, as in {flags}."
        return f"Write one in the header, as in {headers}, or give it, as in {flags}."

    def __reduce__(self) -> tuple[type[InputError], tuple[Notice]]:
        return InputError, (self.notice,)


def together(*readers: Callable[[], Any]) -> list[Any]:
    """What each reader gives. Units that they miss are all named in one message."""
    results = []
    errors = []
    for reader in readers:
        try:
            results.append(reader())
        except NoUnitError as error:
            errors.append(error)
    if errors:
        raise NoUnitError(errors[0].place, [each for error in errors for each in error.missing])
    return results
