"""Every panel, menu entry and operator dialog draws, in every state that changes what it shows."""

import bpy
import pytest

import terralapse as tl
from terralapse.api.add_detail_options import DetailOptions
from terralapse.api.fill_holes_options import FillOptions
from terralapse.api.fit_options import FitOptions
from terralapse.api.flyover_options import FlyoverOptions
from terralapse.api.import_terrain_options import ImportOptions
from terralapse.api.morph_options import MorphOptions
from terralapse.api.osm_options import OsmOptions
from terralapse.core.base.options import list_options
from terralapse.panels.menus import draw_export_entry, draw_import_entry

from support.window import Context, Instance, Layout, Operator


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
    assert set(dir(bpy.ops.terralapse)) - names_of(layout) == {"example", "add_pin"}  # by click_pin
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
    ],
)
def test_each_option_of_a_tool_is_in_its_panel(scene, samples, panels, options):
    tl.Terrain.load("1979.tif").load_targets("peak.csv").object.vertex_groups.new()
    settings = scene.terralapse
    settings.fill_holes.grow = settings.add_detail.grow = settings.fit.bake = settings.osm.grow = True
    assert sorted(draw(*panels).properties) == sorted(each.name for each, _ in list_options(options))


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
    assert names_of(layout) == {"import_terrain", "export_terrain"}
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
