"""What a run may play to its fleet: a profile, or visits."""

from pathlib import Path

from dalrap_ros.errors import InputError
from dalrap_ros.problem.numbers import positive
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.simulation.garage import Garage
from dalrap_ros.simulation.playback import Playback

Script = Playback | Garage


def read_script(
    scenario: Scenario, profile: str | Path | None, visits: str | Path | None, speed: object
) -> Script | None:
    """Read whichever file is given."""
    if profile is not None and visits is not None:
        raise InputError("give 'profile' or 'visits', not both")
    if profile is not None:
        from dalrap_ros.formats.profile import read_profile

        return Playback(scenario, read_profile(profile, scenario), speed)
    if visits is not None:
        from dalrap_ros.formats.visits import read_visits

        return Garage(scenario, read_visits(visits, scenario), speed)
    if positive(speed, 'speed') != 1:
        raise InputError('needs a profile or visits to play', 'speed')
    return None
