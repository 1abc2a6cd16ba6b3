"""What each column has been taken for, and the questions that stop an import."""

import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from dalrap_ros.errors import InputError, listed
from dalrap_ros.formats.table.choices import ROLES, Choices
from dalrap_ros.formats.table.columns import Column, Table, is_number
from dalrap_ros.formats.table.headings import OTHER

_MOST_SHOWN = 60  # columns


@dataclass
class Reading:
    """A table's roles, as far as they are decided."""

    table: Table
    choices: Choices
    roles: dict[str, Column] = field(default_factory=dict)
    unread: list[Column] = field(default_factory=list)  # neither used nor known to be of no use
    ignored: list[Column] = field(default_factory=list)  # by a flag
    notes: list[str] = field(default_factory=list)

    def take(self, role: str, column: Column) -> None:
        """Give a column a role."""
        self.roles[role] = column
        self.drop(column)

    def take_one(self, role: str, rivals: list[Column], offer: Callable[[Column], str]) -> None:
        """Give a role to the column that claims it. Ask if several do, and their cells differ."""
        if len({column.cells for column in rivals}) > 1:
            cause = f'the columns {rivals[0]} and {rivals[1]} mean the same: {ROLES[role]}'
            raise self.question(cause, *map(offer, rivals))
        if rivals:
            self.take(role, rivals[0])
            self.drop(*rivals)

    def drop(self, *columns: Column) -> None:
        """Settle that some columns need no further thought."""
        self.unread = [column for column in self.unread if column not in columns]

    def claims(self, role: str) -> list[Column]:
        """Return the unread columns whose headings surely name a role."""
        return [c for c in self.unread if c.meaning.sure and c.meaning.role == role]

    def guessed(self, role: str) -> Column | None:
        """Return the column that has a role by its heading alone, with no flag."""
        return None if role in self.choices.columns else self.roles.get(role)

    def flag(self, role: str, column: Column) -> str:
        """Return the flag that gives a column a role, or that ignores it if the role is ''."""
        word = self._word(column)
        return (
            f'--column {shlex.quote(f"{role}={word}")}'
            if role
            else f'--ignore {shlex.quote(word)}'
        )

    def scale_flag(self, column: Column, factor: float) -> str:
        """Return the flag that multiplies a column."""
        return f'--scale {shlex.quote(f"{self._word(column)}={factor:g}")}'

    def flags(self, pairs: Iterable[tuple[str, Column]]) -> str:
        """Return the flags for several columns."""
        return ' '.join(self.flag(role, column) for role, column in pairs)

    def question(self, cause: str, *offers: str) -> InputError:
        """Return a refusal: its cause, the ways to settle it, and the columns as they stand."""
        taken = {column: role for role, column in self.roles.items()}
        shown = [
            f'{column.number} {column if column.heading else "(no heading)"}: '
            + (taken.get(column) or self._standing(column))
            for column in self.table.columns
        ]
        ways = f' Settle it with {", or with ".join(dict.fromkeys(offers))}.' if offers else ''
        return InputError(f'{cause}.{ways} The columns are {listed(shown, _MOST_SHOWN)}')

    def _word(self, column: Column) -> str:
        heading = column.heading
        plain = heading and heading[0] != '-' and not is_number(heading) and len(heading) <= 60
        return heading if plain and self.table.find(heading) == [column] else str(column.number)

    def _standing(self, column: Column) -> str:
        role = column.meaning.role
        if column not in self.unread or role == OTHER or not (column.numeric or role):
            return 'left out'
        return f'{role}?' if column.meaning.sure else f'unread, such as {column.cells[0]!s:.12}'
