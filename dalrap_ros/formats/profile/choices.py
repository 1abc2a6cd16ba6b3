"""What the user says about a time series that cannot say it for itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dalrap_ros.errors import InputError


@dataclass(frozen=True)
class Choices:
    """The flags of `dalrap profile`. None means: work it out, or ask."""

    unit: str = ''  # to convert to
    file_unit: str | None = None
    counter: bool | None = None
    dates: str | None = None
    zone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # for 'time', and for each input


class Question(InputError):  # noqa: N818
    """What only the user can know, and the flags that say it."""

    def __init__(self, question: str, flags: str) -> None:
        super().__init__(f'{question} Give {flags}')
        self.question, self.flags = question, flags
