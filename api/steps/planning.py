"""Plan: the least work that takes a terrain from the steps that it has to those that it is to have."""

from dataclasses import dataclass

import bpy

from ...core.base.errors import InputError
from ...scene.data.objects import MORPH_METADATA, check_local
from ...scene.terrain.hand_edits import is_edited
from ...scene.terrain.history import AS_FOUND, Step
from ..common.change import Change
from ..common.sources import is_alike
from ..common.step_lists import find_enabled, list_ground_steps
from ..common.tool import TOOLS, Stage, Stale


class LostEditsError(InputError):
    """Going back would lose what the artist has done by hand."""


@dataclass(frozen=True)
class GroundPlan:
    """Which of the steps that shape the ground are taken off, and which are run then."""

    undone: list[Step]
    redone: list[Step]
    loses_edits: bool

    @property
    def from_source(self) -> bool:
        return bool(self.redone) and TOOLS[self.redone[0].tool].stage == Stage.SOURCE

    @property
    def remakes_mesh(self) -> bool:
        """Whether it begins from another mesh than the terrain's present one."""
        return any(not TOOLS[each.tool].is_reversible for each in self.undone)

    @property
    def stale(self) -> Stale:
        stale = Stale.MESH if self.remakes_mesh or self.from_source else Stale.NOTHING
        for step in (*self.undone, *self.redone):
            stale |= Stale.GROUND | TOOLS[step.tool].makes_stale
        return stale


def plan_ground(change: Change, steps: list[Step]) -> GroundPlan:
    """Return the plan for the ground to have these steps."""
    terrain, history = change.terrain, change.history
    old, new, first = list_ground_steps(history.steps), list_ground_steps(steps), 0
    while first < min(len(old), len(new)) and is_alike(old[first], new[first]):
        first += 1
    copied = next((each for each in old[first:] if not TOOLS[each.tool].is_reversible), None)
    if copied and copied.before is None:  # it was made on the heights, before there was a mesh
        first = 0
    if not first and new[0].tool == AS_FOUND:
        raise InputError(f"How {terrain.name} was first made is not known, so that cannot be redone. Import it again.")
    undone = old[first:]
    loses_edits = bool(undone) and (any(each.follows_edits for each in undone[1:]) or is_edited(terrain, history))
    loses_keyframes = has_other_epochs(change) and change.own_curves & list_epoch_keys(terrain.data)
    return GroundPlan(undone, new[first:], loses_edits or bool(loses_keyframes))


def has_other_epochs(change: Change) -> bool:
    """Return whether a morph gains or loses epochs, so that keyframes which the artist set would no longer suit it."""
    return any(len(old.sources) != len(change.steps[0].sources) for old in change.history.steps[:1])


def list_epoch_keys(mesh: bpy.types.Mesh) -> set[str]:
    return {each["name"] for each in mesh[MORPH_METADATA]["keys"]} if MORPH_METADATA in mesh else set()


def list_later_runs(change: Change, stale: Stale) -> list[Step]:
    """Return those steps beyond the ground that have to run, once what is `stale` has changed."""
    later = [each for each in change.steps if each.enabled and not TOOLS[each.tool].shapes_ground]
    return [
        step
        for step in later
        if not ((old := find_enabled(change.history.steps, step.tool)) and is_alike(old, step))
        or TOOLS[step.tool].redone_after & stale
    ]


def check_plan(change: Change, plan: GroundPlan) -> None:
    """Check every step that will run."""
    if plan.undone or plan.redone:
        check_local(change.terrain)
    for step in [*plan.redone, *list_later_runs(change, change.stale | plan.stale)]:
        TOOLS[step.tool].work.check(change, step)


def find_obstacle(change: Change, steps: list[Step]) -> str | None:
    """Return why the ground cannot go back unasked to have these steps, or None if it can, or need not."""
    try:
        plan = plan_ground(change, steps)
        if plan.loses_edits and change.on_edits == "refuse":
            return (
                f"{change.terrain.name} has been edited by hand since, and redoing would lose that. "
                "Redoing its steps with Discard Edits (--discard-edits) allows it."
            )
        for step in [*plan.redone, *list_later_runs(change, plan.stale)]:
            if not step.is_new:
                TOOLS[step.tool].work.check(change, step)
    except InputError as error:
        return str(error)
    return None
