"""The steps that shape the ground: running one, going back to before one, and redoing from there."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.progress import Progress
from ...core.base.report import Report
from ...core.base.tasks import Task
from ...scene.data.frame_sampling import go_to_frame
from ...scene.data.mesh_copies import (
    carry_key_curves,
    carry_key_settings,
    carry_painting,
    copy_without_action,
    discard_mesh,
    swap_mesh,
)
from ...scene.data.objects import MORPH_METADATA, check_format, check_local
from ...scene.data.shape_keys import add_shape_key
from ...scene.looks.stored_site import SITE, has_cover
from ...scene.terrain.draft import draft_terrain, take_snapshot
from ...scene.terrain.fit_metadata import FIT, TOWN, has_fit, revert_fit
from ...scene.terrain.hand_edits import compute_curve_checksums, is_edited, list_own_curves, seal
from ...scene.terrain.history import AS_FOUND, History, Step, store_history
from ...scene.terrain.morph import animate_morph
from ...scene.terrain.morph_metadata import carry_timing, is_morph, read_epochs, read_flow_keys
from ..common.terrain_mesh import has_own_modifiers
from ..morph_options import TimingOptions
from .catalogue import PICTURE, TIMING, TOOLS, get_options, insert_step, list_ground_steps
from .real_data import renew_real_data
from .running import run_source_step, run_step
from .sources import check_sources, forget_outputs, relink, stamp_sources, stamp_targets

REVERSIBLE = ("fit", "osm")  # these can be taken off the mesh, so they need no copy of it


@dataclass(frozen=True)
class GroundPlan:
    """This says how a terrain gets from the steps that it has to others."""

    steps: list[Step]  # all that it is to have
    undone: list[Step]  # of the ground steps that it has: those to take off
    redone: list[Step]  # of `steps`: those to run then
    loses_edits: bool

    @property
    def from_source(self) -> bool:
        """Whether the mesh is made anew."""
        return bool(self.redone) and self.redone[0] is self.steps[0]

    @property
    def serves_the_camera(self) -> bool:
        """Whether only the detail along the camera changes, and the room that is made for it."""
        old, new = (
            [
                replace(each, options=each.options | {"vertex_budget": 100}) if each.tool == "import" else each
                for each in steps
                if each.tool != "detail"
            ]
            for steps in (self.undone, self.redone)
        )
        is_along = any(each.is_along_camera for each in self.redone)
        return is_along and len(old) == len(new) and all(map(_is_alike, old, new))


def plan_change(obj: bpy.types.Object, history: History, steps: list[Step], forced: list[Step]) -> GroundPlan:
    """Return the least work that gives the terrain these steps. Those in `forced` are redone even if they are alike."""
    old, new = list_ground_steps(history.steps), list_ground_steps(steps)
    first = 0
    while first < min(len(old), len(new)) and _is_alike(old[first], new[first]):
        if any(new[first] is each for each in forced):
            break
        first += 1
    copied = next((each for each in old[first:] if each.tool not in REVERSIBLE), None)
    if first and copied and copied.before is None:  # it was made on the heights, before there was a mesh
        first = 0
    if not first and new[0].tool == AS_FOUND:
        raise InputError(f"How {obj.name} was first made is not known, so that cannot be redone. Import it again.")
    undone, own_curves = old[first:], list_own_curves(obj.data, history)
    retimed = _has_other_epochs(old[0], new[0]) and own_curves & _list_epoch_keys(obj.data)
    loses_edits = bool(undone) and (any(each.follows_edits for each in undone[1:]) or is_edited(obj, history))
    return GroundPlan(steps, undone, new[first:], loses_edits or bool(retimed))


def _has_other_epochs(old: Step, new: Step) -> bool:
    """Return whether a morph gains or loses epochs, so that keyframes which the artist set would no longer suit it."""
    return old.tool == "morph" and len(old.sources) != len(new.sources)


def _list_epoch_keys(mesh: bpy.types.Mesh) -> set[str]:
    return {each["name"] for each in mesh[MORPH_METADATA]["keys"]} if MORPH_METADATA in mesh else set()


def _is_alike(old: Step, new: Step) -> bool:
    """Return whether two steps give the same result. A file that has only moved is the same."""
    moved = old.stamps == new.stamps and len(old.sources) == len(new.sources)
    is_same_input = moved and all(
        a == b or {type(a), type(b)} == {str} for a, b in zip(old.sources, new.sources, strict=True)
    )
    return is_same_input and (old.tool, old.region) == (new.tool, new.region) and get_options(old) == get_options(new)


def check_change(scene: bpy.types.Scene, obj: bpy.types.Object, change: GroundPlan) -> None:
    """Refuse a change that lacks a source, before any work is done."""
    check_format(scene)
    check_local(obj)
    for step in [*change.redone, *list_outdated_data(change)]:
        check_sources(scene, step, obj.name)


def list_outdated_data(change: GroundPlan) -> list[Step]:
    """Return the steps of real data that have to follow: a drape for any new mesh, and all for a new place."""
    is_elsewhere = change.from_source and change.steps[0].tool == "place"
    return [
        each
        for each in change.steps
        if each.enabled
        and TOOLS[each.tool].stage == PICTURE
        and (is_elsewhere or (each.tool == "drape" and remakes_mesh(change)))
    ]


def remakes_mesh(change: GroundPlan) -> bool:
    """Return whether the change begins from another mesh than the terrain's present one."""
    return any(each.tool not in REVERSIBLE for each in change.undone)


def change_ground(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    history: History,
    change: GroundPlan,
    progress: Progress,
    solved: Any = None,
) -> Task[Report]:
    """Carry out a change in the same object, and store the history. `solved` is a first step that is computed."""
    scene, report, done = context.scene, Report(), {}
    original, groups = obj.data, obj.vertex_groups.keys()
    own_curves, had_town = list_own_curves(original, history), has_fit(obj, TOWN)
    edited = change.undone[0].follows_edits if change.undone else is_edited(obj, history)
    with draft_terrain(scene, obj) as snapshots:
        todo, origin = list(change.redone), history.origin
        if change.from_source:
            source = todo.pop(0)
            found = stamp_sources(relink(source))
            report, origin = yield from run_source_step(context, obj, history, found, progress, solved)
            done[id(source)], edited = found, False
            own_curves -= _list_epoch_keys(original) if _has_other_epochs(history.steps[0], source) else set()
        else:
            report.notes.extend(_go_back(obj, original, history, change.undone))
        if remakes_mesh(change):
            carry_painting(original, groups, obj)
        if has_own_modifiers(obj) and not obj.data.shape_keys:  # or the tools would apply them to a copy
            add_shape_key(obj, "Basis")
        carry_key_curves(original, obj.data, own_curves)
        count = len(obj.data.vertices)
        for step in todo:
            before = None if step.tool in REVERSIBLE else take_snapshot(obj, obj.data)
            snapshots += filter(None, [before])
            found = stamp_targets(obj, stamp_sources(replace(relink(step), before=before, follows_edits=edited)))
            go_to_frame(scene, step.frame)
            with _scale_as_noted(context, obj, found):
                report += yield from run_step(context, obj, found, progress, History(change.steps, origin))
            carry_key_curves(original, obj.data, own_curves)
            done[id(step)], edited = forget_outputs(found), False
        if remakes_mesh(change) and len(obj.data.vertices) != count:
            carry_painting(original, groups, obj)
        carry_key_settings(original, obj.data)
        report.notes.extend((yield from renew_real_data(context, obj, list_outdated_data(change), progress)))
    if had_town and not has_fit(obj, TOWN):
        from ..osm import remove_town_objects

        remove_town_objects(scene, obj)
    if origin != history.origin and has_cover(obj):
        obj[SITE]["biome"] = ""  # another place has another
    history.origin = origin
    history.steps = [done.get(id(each), each if each.enabled else replace(each, before=None)) for each in change.steps]
    seal(obj, history, own_curves, edited)
    store_history(scene, obj, history)
    return report


@contextmanager
def _scale_as_noted(context: bpy.types.Context, obj: bpy.types.Object, step: Step) -> Iterator[None]:
    """Give the terrain the exaggeration at which a fit's targets were placed, or they would mean other heights."""
    scale = obj.scale.z
    try:
        obj.scale.z = step.scale if step.placed else scale
        context.view_layer.update()
        yield
    finally:
        obj.scale.z = scale
        context.view_layer.update()


def _go_back(obj: bpy.types.Object, original: bpy.types.Mesh, history: History, undone: list[Step]) -> list[str]:
    """Give the object a copy of the mesh as it was before the steps, with today's timing. Return notes."""
    count = next((at for at, each in enumerate(undone) if each.tool not in REVERSIBLE), len(undone))
    swap_mesh(obj, copy_without_action(undone[count].before if count < len(undone) else original))
    obj.data.use_fake_user = False
    if is_morph(obj) and count < len(undone):
        carry_timing(original, obj)
        flowed = list(original[MORPH_METADATA].get("flow_keys", []))
        renamed = not {key.name for key in obj.data.shape_keys.key_blocks[1:]} <= {
            *original.shape_keys.key_blocks.keys()
        }
        if flowed or renamed or read_flow_keys(obj):
            _animate_as_noted(obj, history.steps[0])
    carry_key_curves(original, obj.data, compute_curve_checksums(original))
    notes = []
    for step in reversed(undone[:count]):
        if step.tool == "osm" and has_fit(obj, TOWN):
            from ..osm import revert_town_ground

            notes += revert_town_ground(obj)
        elif step.tool == "fit" and has_fit(obj, FIT):
            notes += revert_fit(obj, FIT)
    return notes


def _animate_as_noted(obj: bpy.types.Object, source: Step) -> None:
    from ..morph import schedule_morph

    timing = TimingOptions(**{name: value for name, value in source.options.items() if name in TIMING})
    animate_morph(obj, schedule_morph(read_epochs(obj), timing), timing.hold, timing.easing)


def append_ground_step(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    history: History,
    step: Step,
    work: Task[Report],
    selection: bool = False,
) -> Task[tuple[bpy.types.Object, Report]]:
    """Run a tool's `work` on the mesh as it is, and note it as the last step of the ground.

    The object that is returned is a copy where modifiers had to be applied. Its history begins with that mesh.
    """
    edited, own_curves = is_edited(obj, history), list_own_curves(obj.data, history)
    applies = has_own_modifiers(obj) and not (obj.data.shape_keys or selection)
    before = None
    if step.tool not in REVERSIBLE and not (obj.library or obj.data.library):
        depsgraph = context.evaluated_depsgraph_get()
        mesh = obj.data
        if applies:
            mesh = bpy.data.meshes.new_from_object(
                obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
            )
        before = take_snapshot(obj, mesh)
        if applies:
            discard_mesh(mesh)
    try:
        report = yield from work
    except BaseException:
        if before:
            discard_mesh(before)
        raise
    if step.tool == "fill" and not report.holes:
        if before:
            discard_mesh(before)
        return obj, report
    if applies:
        obj, edited = context.view_layer.objects.active, False
        forget_ground_steps(history)
    earlier = next((each for each in history.steps if each.tool == step.tool and step.tool in REVERSIBLE), None)
    edited = edited or bool(earlier and earlier.follows_edits)
    kept = [each for each in history.steps if each is not earlier]
    history.steps = insert_step(
        kept, replace(forget_outputs(stamp_targets(obj, step)), before=before, follows_edits=edited)
    )
    seal(obj, history, own_curves)
    store_history(context.scene, obj, history)
    return obj, report


def forget_ground_steps(history: History) -> None:
    """Begin the history anew with the mesh as it is. The timing, the drape, the look and the flyover stay."""
    timing = {name: value for name, value in history.steps[0].options.items() if name in TIMING}
    history.steps = [Step(AS_FOUND, timing), *(each for each in history.steps if TOOLS[each.tool].stage >= PICTURE)]
