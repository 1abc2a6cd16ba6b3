"""Whether an agent and its neighbours see one whole, sound problem, and what is amiss."""

from collections.abc import Mapping

from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.agent.view import View
from dalrap_ros.agent.wording import describe_expired, describe_impossible, describe_shortfall
from dalrap_ros.errors import listed
from dalrap_ros.problem.scenario import Scenario


class Trust:
    """An agent vouches for the optimum only while this holds."""

    def __init__(self, scenario: Scenario, name: str, view: View) -> None:
        self._scenario, self._name, self._view = scenario, name, view
        self.conflicts: list[str] = []  # what someone has to mend, as of the last review

    def review(self, heard: Mapping[str, Heartbeat], now: float) -> bool:
        """Compare the neighbours' last heartbeats with this agent's view, and say if all agree."""
        view = self._view
        near, mine = view.near, view.inputs.heard()
        beats = [heard[name] for name, link in near.links.items() if link.up(now)]
        self.conflicts = near.conflicts(now) + [
            f'the files of {self._name} and {beat.name} disagree on the {self._scenario.input}: '
            f'{mine.demand:g} against {beat.inputs.demand:g}'
            for beat in beats
            if beat.inputs.stamp is mine.stamp is None and beat.inputs.demand != mine.demand
        ]
        return (
            not (self.conflicts or view.impossible)
            and near.accounted_for(now)
            and all(
                beat.presence.digest == near.roster.digest
                and beat.status.fallback == view.falling_back
                and beat.status.outside == view.outside
                and view.inputs.agrees(beat.inputs)
                for beat in beats
            )
        )

    def troubles(self) -> list[str]:
        """Name what is wrong with the fleet or its problem."""
        scenario, view, roster = self._scenario, self._view, self._view.near.roster
        found = self.conflicts + [f'{name} is silent' for name, _ in roster.own.silent]
        if missing := roster.shape().missing:
            found.append(f'cut off from {listed(sorted(missing))}')
        if view.shortfall:
            found.append(describe_shortfall(view.shortfall, scenario.unit, capped=view.capped))
        if view.impossible:
            found.append(describe_impossible(view.impossible))
        if view.inputs.falling_back:
            found.append(f'no cap is coming: keeping to {view.inputs.in_force:g}')
        if view.expired and scenario.fallback is not None:
            found.append(f'{describe_expired(view.expired)}: keeping to {scenario.fallback.cap:g}')
        return found
