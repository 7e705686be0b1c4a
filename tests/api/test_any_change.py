"""Whatever is done to a terrain, in any order, these hold for every tool in the catalogue."""

import re
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import bpy
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

import terralapse as tl
from terralapse.api.common.tool import Stage
from terralapse.api.steps import applying
from terralapse.api.tools.catalogue import TOOLS
from terralapse.batch.main import main
from terralapse.core.base.options import list_options
from terralapse.scene.data.fcurves import find_fcurve
from terralapse.scene.data.objects import find_parts
from terralapse.scene.graphics.labels import list_labels

from support.blender import snapshot
from support.samples import FILES, NEEDED_OPTIONS
from support.scene_state import describe_scene, list_differences

NAMES = [name for name, tool in TOOLS.items() if tool.stage > Stage.SOURCE]
TOO_LONG = {"along_camera"}  # it adds millions of vertices; test_detail_along_camera.py has it


def list_values(name):
    """Every switch and choice of a tool, and its numbers doubled."""
    for field, about in list_options(TOOLS[name].options):
        if isinstance(field.default, bool) and field.name not in TOO_LONG:
            yield field.name, not field.default
        elif about.choices:
            yield from ((field.name, each[0]) for each in about.choices if each[0] != field.default)
        elif isinstance(field.default, float):
            yield field.name, 2 * field.default or 1.0


def use(terrain, name, **options):
    terrain._use(name, TOOLS[name].options(**NEEDED_OPTIONS.get(name, {}) | options), FILES.get(name))


def start(source, names):
    if source == "morph":
        terrain = tl.Terrain.morph(["1979.tif", "1980.tif"], cell=30, end_frame=12, cross_fade=True)
    else:
        bpy.context.scene.frame_end = 12
        terrain = tl.Terrain.load("1979.tif", cell=30)
    terrain.load_targets("peak.csv")
    for name in names:
        use(terrain, name)
    return terrain


def assert_same_scene(expected):
    """Made-up ground stays while only a terrain's inside changes, so it and its trees may differ a little."""
    found = describe_scene()
    left = list_differences(found, expected)
    for key in [each for each in left if " surroundings: points" in each]:
        low, high = np.quantile(expected[key][:, 2], [0.05, 0.95])
        assert np.quantile(found[key][:, 2], [0.05, 0.95]) == pytest.approx([low, high], abs=0.2 * (high - low))
        left = [each for each in left if each not in found or not re.search(" (surroundings|forest): ", each)]
    assert not left, str(left)


def assert_refusal_changes_nothing(terrain, change):
    """Let a change fail at its very end, when all has been done."""
    before, refresh = (snapshot(), terrain.steps, describe_scene()), applying.refresh

    def refresh_and_fail(*given, **named):
        yield from refresh(*given, **named)
        raise tl.InputError("planted")

    with patch.object(applying, "refresh", refresh_and_fail), pytest.raises(tl.InputError):
        change()
    assert (snapshot(), terrain.steps) == before[:2]
    assert not (left := list_differences(describe_scene(), before[2], 0)), str(left)


def assert_job_makes_the_same(terrain):
    """A job builds afresh, so this also shows that nothing derived is stale. Return the terrain, saved and opened."""
    notes, name, expected = terrain.export_job("job.toml").report.notes, terrain.object.name, describe_scene()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("own.blend").absolute()))
    if not notes:
        assert main(["run", "job.toml"]) == 0
        bpy.ops.wm.open_mainfile(filepath=str(Path("job-result.blend").absolute()))
        assert_same_scene(expected)
    bpy.ops.wm.open_mainfile(filepath=str(Path("own.blend").absolute()))
    assert not (left := list_differences(describe_scene(), expected, 0)), str(left)
    return tl.Terrain(name)


class Changes(RuleBasedStateMachine):
    empty_blend = ""

    @initialize(
        source=st.sampled_from(["import", "morph"]),
        names=st.lists(st.sampled_from(NAMES), min_size=3, max_size=6, unique=True),
    )
    def begin(self, source, names):
        bpy.ops.wm.read_homefile(filepath=self.empty_blend)
        self.terrain, self.checks = start(source, names), {}

    def draw_step(self, data):
        return data.draw(st.sampled_from(self.terrain.steps[1:] or self.terrain.steps))

    def draw_change(self, data):
        """Return a call that uses a tool, or changes or removes a step. What replaces the artist's work frees it."""
        kind, step = data.draw(st.sampled_from(["set", "use", "remove"])), self.draw_step(data)
        name = data.draw(st.sampled_from(NAMES)) if kind == "use" else step["tool"]
        option, value = data.draw(st.sampled_from(list(list_values(name)) or [(None, None)]))
        if kind == "remove" or option == "route_pace":
            self.checks.pop(name, None)
        if kind == "use":
            return lambda: use(self.terrain, name, **({option: value} if option else {}))
        if kind == "set" and option:
            return lambda: self.terrain.redo({f"{step['name']}.{option}": value})
        return lambda: self.terrain.redo(**{"remove" if kind == "remove" else "start": step["name"]})

    @rule(data=st.data())
    def change(self, data):
        with suppress(tl.InputError):
            self.draw_change(data)()

    @rule(data=st.data())
    def fail_to_change(self, data):
        assert_refusal_changes_nothing(self.terrain, self.draw_change(data))

    @rule(data=st.data())
    def turn_off_and_on(self, data):
        name, before = self.draw_step(data)["name"], describe_scene()
        with suppress(tl.InputError):  # a later step may need it
            self.terrain.redo(disable=name)
        self.terrain.redo(enable=name)
        assert_same_scene(before)

    @rule()
    def work_by_hand(self):
        for label in list_labels(self.terrain.object)[:1]:
            label.hide_render, label.children[0].hide_render, name = True, True, label.name
            self.checks["labels"] = lambda name=name: bpy.data.objects[name].hide_render
        for route in find_parts(self.terrain.object, "route"):
            route["drawn"], own = 0.125, route.name
            route.keyframe_insert('["drawn"]', frame=5)
            self.checks["route"] = lambda own=own: find_fcurve(bpy.data.objects[own], '["drawn"]').evaluate(5) == 0.125
        if "Hut" not in bpy.data.cameras:
            child = bpy.data.objects.new("Own", bpy.data.cameras.new("Hut"))
            bpy.context.scene.collection.objects.link(child)
            child.parent, self.terrain.object["mine"] = self.terrain.object, 7
            self.checks[""] = lambda: bpy.data.objects["Own"].parent["mine"] == 7

    @invariant()
    def the_artists_work_survives(self):
        assert not (left := [name for name, check in self.checks.items() if not check()]), str(left)

    @rule()
    def export_job(self):
        self.terrain = assert_job_makes_the_same(self.terrain)


@pytest.mark.usefixtures("samples")
def test_any_changes_in_any_order(empty_blend):
    Changes.empty_blend = empty_blend
    quick = settings(max_examples=8, stateful_step_count=8, phases=[Phase.generate], suppress_health_check=HealthCheck)
    run_state_machine_as_test(Changes, settings=quick)


@pytest.mark.usefixtures("scene", "samples")
@pytest.mark.parametrize("source", ["import", "morph"])
def test_with_every_tool_in_use(source):
    """The last tools come first, so that all that they have made has to follow the ground."""
    terrain = start(source, NAMES[::-1])
    assert {each["tool"] for each in terrain.steps} == {source, *NAMES}
    terrain = assert_job_makes_the_same(terrain)
    assert_refusal_changes_nothing(terrain, lambda: terrain.redo({f"{source}.cell": 40}, disable=",".join(NAMES)))
    assert not (left := terrain.export_job("job.toml").report.notes), str(left)
