"""Every panel, menu entry and operator dialog draws, in every state that changes what it shows."""

import bpy
import pytest

import terralapse as tl
from terralapse.api.arrays.detail_options import DetailOptions
from terralapse.api.arrays.fill_options import FillOptions
from terralapse.api.tools.crop.options import CropOptions
from terralapse.api.tools.fit.options import FitOptions
from terralapse.api.tools.flyover.options import FlyoverOptions
from terralapse.api.tools.import_terrain.options import ImportOptions
from terralapse.api.tools.labels.options import LabelOptions
from terralapse.api.tools.morph.options import MorphOptions
from terralapse.api.tools.osm.options import OsmOptions
from terralapse.api.tools.route.options import RouteOptions
from terralapse.core.base.options import list_options
from terralapse.core.base.report import shorten_name
from terralapse.panels.menus import draw_export_entry, draw_import_entry

from support.window import Context, Instance, Layout, Operator

IN_OTHER_STATES = {"relink", "update", "stop_render", "remove_route", "remove_labels"}


def draw(*names):
    """The panels with these names, or all that are shown, in one layout."""
    layout, context = Layout(), Context()
    every = [name for name in dir(bpy.types) if name.startswith("TERRALAPSE_PT_")]
    for cls in [getattr(bpy.types, name) for name in [f"TERRALAPSE_PT_{name}" for name in names] or every]:
        if not hasattr(cls, "poll") or cls.poll(context):
            Instance(cls, layout=layout).draw(context)
    return layout


def names_of(layout):
    return {button.idname.removeprefix("terralapse.") for button in layout.buttons}


def test_an_empty_scene_offers_the_example_and_says_what_a_morph_needs(scene):
    layout = draw()
    assert "example" in names_of(layout) and "show_arrows" not in names_of(layout)
    assert "Add two surveys or more" in layout.labels


def test_with_a_morph_every_other_operator_has_a_button_and_the_summary_shows(scene, samples):
    tl.Terrain.morph(["1979.tif", "1980.tif"]).apply_look(look="clay", edge="plinth")
    layout = draw()
    assert set(dir(bpy.ops.terralapse)) - names_of(layout) == {"example", "add_pin", "add_label", *IN_OTHER_STATES}
    assert "1979 to 1980:" in layout.labels and any(each.startswith("    gained 1.8") for each in layout.labels)
    assert [button.set for button in layout.buttons if getattr(button, "depress", False)] == [
        {"look": "clay"},
        {"edge": "plinth"},
        {"glaciers": "auto"},
        {"trees": "auto"},
        {"mood": "auto"},
    ]


@pytest.mark.parametrize(
    ("panels", "options"),
    [
        (["morph", "timing", "guidance", "more", "files"], MorphOptions),
        (["fill"], FillOptions),
        (["detail"], DetailOptions),
        (["fit"], FitOptions),
        (["osm"], OsmOptions),
        (["flyover"], FlyoverOptions),
        (["crop"], CropOptions),
    ],
)
def test_each_option_of_a_tool_is_in_its_panel(scene, samples, panels, options):
    tl.Terrain.load("1979.tif", shot=False).load_targets("peak.csv").object.vertex_groups.new()
    settings = scene.terralapse
    settings.fill_holes.grow = settings.add_detail.grow = settings.fit.bake = settings.osm.grow = True
    assert sorted(draw(*panels).properties) == sorted(each.name for each, _ in list_options(options))


def test_a_route_and_labels_bring_the_buttons_that_take_them_off(scene, samples):
    tl.Terrain.load("1980.tif", shot=False).add_route("walk.csv").add_labels("walk.csv")
    layout = draw("annotations")
    assert {"remove_route", "remove_labels", "update"} <= names_of(layout)
    assert sorted(layout.properties) == sorted(
        each.name for options in (RouteOptions, LabelOptions) for each, _ in list_options(options)
    )


def test_the_panels_follow_the_active_target_and_edit_mode(scene, samples):
    tl.Terrain.load("1979.tif").load_targets("peak.csv")
    bpy.ops.object.mode_set(mode="EDIT")
    assert draw("fill").buttons[0].text == "Replace Selected Faces"
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.context.view_layer.objects.active = scene.objects["peak 1"]
    assert '["terralapse_slope"]' in draw("fit").properties


def test_the_list_of_epochs_the_menus_and_the_dialogs_draw(scene):
    layout, epoch = Layout(), scene.terralapse.epochs.add()
    epoch.name = "1980"
    Instance(bpy.types.TERRALAPSE_UL_epochs).draw_item(Context(), layout, scene.terralapse, epoch, 0, None, "")
    assert (layout.labels, layout.properties) == (["1980"], ["date"])
    for entry in (draw_import_entry, draw_export_entry):
        entry(Instance(object, layout=layout), Context())
    assert names_of(layout) == {"import_terrain", "export_terrain", "export_gltf"}
    browser, dialog, saving = (
        Operator("import_terrain"),
        Operator("import_terrain", asking=True),
        Operator("export_terrain"),
    )
    for operator in (browser, dialog, saving):
        operator.draw(Context())
    assert sorted(browser.layout.properties) == sorted(each.name for each, _ in list_options(ImportOptions))
    assert dialog.layout.properties == ["width", "lowest", "highest"]
    assert ".tif is a GeoTIFF" in saving.layout.labels


def test_a_step_shows_its_own_options_and_a_change_waits_for_its_button(scene, samples):
    terrain = tl.Terrain.load("1979.tif", shot=False).fill_holes(seed=3, largest=300).apply_look(look="clay")
    fields = scene.terralapse_step.fill
    for index in (0, 2, 1):
        bpy.ops.terralapse.open_step(index=index)
        assert ("vertex_budget" in draw("steps").properties) == (index == 0)
    assert (fields.seed, fields.largest_text, fields.hurst_text) == (3, "300 m", "")
    fields.seed, fields.largest_text, fields.noise = 4, "0.5 km", "midpoint"
    assert terrain.steps[1]["options"]["seed"] == 3 and "Apply Changes" in [each.text for each in draw("steps").buttons]
    bpy.ops.terralapse.redo()
    assert [terrain.steps[1]["options"][name] for name in ("seed", "largest", "noise")] == [4, 500, "midpoint"]
    assert "Apply Changes" not in [each.text for each in draw("steps").buttons]
    assert scene.terralapse.fill_holes.seed == 4, "or the next press of Fill Holes would take it back"
    assert "Filled 1 hole" in " ".join(draw("report").labels)


def test_what_is_missing_or_out_of_date_is_named_with_its_button(scene, samples):
    terrain = tl.Terrain.load("1979.tif", shot=False, cell=30).flyover(shot=False)
    assert not {"relink", "update"} & names_of(draw("steps"))
    (samples / "moved").mkdir()
    (samples / "1979.tif").rename(samples / "moved/1979.tif")
    terrain.fill_holes().object.scale.z = 2
    assert " ".join(draw("steps").labels) == "Missing: 1979.tif Out of date: the look and the flyover"
    bpy.ops.terralapse.update(), bpy.ops.terralapse.relink(directory=str(samples))
    assert not draw("steps").labels


def test_the_looks_controls_show_and_change_the_scene(scene, samples):
    terrain, live = tl.Terrain.load("1979.tif", shot=False, cell=30), bpy.context.window_manager.terralapse

    def find_switches():
        return [each for each in draw("look").buttons if getattr(each, "text", "") in ("Contours", "Water", "Caption")]

    for button in find_switches():
        assert not button.depress
        bpy.ops.terralapse.apply_look(**button.set)
    assert all(button.depress for button in find_switches()) and 950 < live.water_level < 1050
    live.water_level, live.title, live.exaggeration, live.snow_line_text = 1011, "Hills", 2, "1020"
    assert (bpy.data.objects["1979 water"].location.z, terrain.object.scale.z, live.title) == (1011, 2, "Hills")
    assert terrain.steps[-1]["options"].items() >= {"water_level": 1011, "snow_line": 1020}.items()
    live.snow_line_text = ""
    assert (live.snow_line_text, live.water_level, live.exaggeration) == ("", 1011, 2)
    bpy.ops.terralapse.set_quality(quality="draft")
    assert [each.text for each in draw("render").buttons if getattr(each, "depress", False)] == ["Draft"]


def test_the_last_operation_of_a_morph_shows_only_what_applies_to_its_files(scene):
    for name, has_classes in (("a.tif", False), ("a.laz", True)):
        operator = Operator("morph", filepath=name, directory="")
        operator.draw(Context())
        assert ("classes" in operator.layout.properties) == has_classes


def test_long_names_in_the_list_show_what_differs():
    names = ["dome_2004-10-04_dem", "dome_2005-01-03_dem"]
    assert [shorten_name(each, names) for each in names] == ["…2004-10-04…", "…2005-01-03…"]
    assert shorten_name(names[0], names[:1]) == names[0]
