"""`Terrain`: the scene's tools as methods that chain. Each method calls the same function as its operator."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self, TypeAlias

import bpy

from ..core.base.errors import InputError
from ..core.base.options import make_options, suggest
from ..core.base.progress import Progress, get_progress
from ..core.base.report import Report
from ..core.base.tasks import Task, run_to_end
from ..scene.terrain.history import Step
from .arrays.dem import Dem
from .arrays.detail_options import DetailOptions
from .arrays.fill_options import FillOptions
from .common.arguments import FileName, OptionsAsKeywords, to_list, to_path
from .common.change import Change
from .common.sources import list_sources, make_step
from .common.step_lists import describe_steps
from .common.terrain_objects import require_terrain
from .exports.gltf_options import GltfOptions
from .scenes import enter_object_mode, prepare_scene
from .steps.editing import edit_terrain, read_selection, redo, remove_tool, update, use_tools
from .steps.redo_options import RedoOptions
from .tools.catalogue import TOOLS
from .tools.crop.options import CropOptions, OutlineOptions
from .tools.drape.options import DrapeOptions
from .tools.fit.options import CollectionOptions, FitOptions, LoadTargetsOptions
from .tools.flyover.options import LitFlyoverOptions
from .tools.import_terrain.options import ImportOptions
from .tools.labels.options import LabelOptions
from .tools.look.options import LookOptions
from .tools.morph.options import ArrowOptions, DatedMorphOptions, GivenEpochs, MorphOptions, RetimeOptions
from .tools.osm.options import OsmOptions
from .tools.place.options import LocatedPlaceOptions, PlaceOptions
from .tools.route.options import RouteOptions

EpochArgument: TypeAlias = "FileName | Dem | Terrain | bpy.types.Object"


class Terrain:
    """A mesh object that is a height field, with the tools that work on it.

    `Terrain.load` and `Terrain.morph` make one. `Terrain(obj)` takes any mesh object, or its name, and `Terrain()` the
    scene's terrain. Each tool makes the object active, and returns this terrain with a new `report`.

    >>> terrain = tl.Terrain.load("1979.tif").fill_holes().apply_look(look="clay")
    >>> terrain.object.name, terrain.report.summary
    ('1979', ['1979 has the clay look.'])

    In the methods' examples, `epochs` is `["1979.tif", "1980.tif"]`.
    """

    object: bpy.types.Object
    """The Blender object. A tool that has to apply modifiers works on a copy, which is this from then on."""
    report: Report
    """The report of the last tool."""

    def __init__(self, obj: bpy.types.Object | str | None = None) -> None:
        if getattr(obj, "name", obj) != "Cube":
            prepare_scene()
        self.object = require_terrain(bpy.context, "The scene") if obj is None else _find_object(obj)
        self.report = Report()
        if self.object.type != "MESH":
            raise InputError(f"{self.object.name} is not a mesh. Choose a terrain mesh.")

    def __repr__(self) -> str:
        try:
            return f"<Terrain {self.object.name}>"
        except ReferenceError:
            return "<Terrain, deleted>"

    # Each tool is imported by its method, so that its libraries load no sooner than it is used.

    @classmethod
    @OptionsAsKeywords(ImportOptions)
    def load(cls, files: FileName | Dem | Iterable[FileName | Dem], options: ImportOptions) -> "Terrain":
        """Import elevation files, or a DEM, at their true size. Of several terrains, the last is returned.

        >>> size = tl.Terrain.load("1979.tif", cell=20).report.terrains[0]
        >>> size.cell, size.width
        (20.0, 940.0)
        """
        sources = [each if isinstance(each, Dem) else to_path(each) for each in to_list(files)]
        return cls._create(make_step("import", options, sources, given=sources))

    @classmethod
    @OptionsAsKeywords(DatedMorphOptions)
    def morph(cls, epochs: Iterable[EpochArgument], options: DatedMorphOptions) -> "Terrain":
        """Find how the ground moved between files, DEMs or terrains, and animate it on one terrain.

        An earlier morph of the same ground, with two or more of these epochs, is redone in its own object.

        >>> terrain = tl.Terrain.morph(["1979.tif", "1980.tif"], end_frame=120)
        >>> interval = terrain.report.intervals[0]
        >>> interval.source, interval.target, round(interval.gained, -5), terrain.report.epoch_frames
        ('1979', '1980', 1800000.0, [1, 120])
        """
        given = [each.object if isinstance(each, Terrain) else each for each in to_list(epochs)]
        sources = [each if isinstance(each, Dem | bpy.types.Object) else to_path(each) for each in given]
        return cls._create(make_step("morph", options, sources, given=GivenEpochs(sources)))

    @classmethod
    @OptionsAsKeywords(PlaceOptions)
    def place(cls, location: str | Sequence[float], options: PlaceOptions) -> "Terrain":
        """Fetch a place's heights, photograph, land cover and surroundings, by its latitude and longitude or a link.

        >>> terrain = tl.Terrain.place("46.95,15.01", width=1000)
        >>> terrain.object.name, round(terrain.object.dimensions.x)
        ('46.950°N 15.010°E', 1000)
        """
        located = make_options(LocatedPlaceOptions, {**vars(options), "location": location})
        return cls._create(make_step("place", located))

    @classmethod
    @OptionsAsKeywords(MorphOptions)
    def example(cls, options: MorphOptions) -> "Terrain":
        """Morph a generated volcano that slides and collapses. It needs no files.

        >>> len(tl.Terrain.example(vertex_budget=10_000, cross_fade=True).report.intervals)
        2
        """
        return cls._create(make_step("example", options))

    @OptionsAsKeywords(RetimeOptions)
    def retime(self, options: RetimeOptions) -> "Terrain":
        """Give a morph, and all that was keyed with it, new timing. Options that are not named take their defaults.

        >>> tl.Terrain.morph(epochs).retime(end_frame=200, hold=10).report.epoch_frames
        [1, 190]
        """
        from .tools.morph.retiming import ask_for_timing

        return self._edit(lambda change: ask_for_timing(change, options))

    def add_pin(self, start: Sequence[float], end: Sequence[float], interval: int = 1) -> "Terrain":
        """Pin a spot in one epoch of a morph to a spot in the next, by X and Y in the scene. The next morph meets it.

        >>> tl.Terrain.morph(epochs).add_pin((0, 0), (25, -10)).report.pins
        ['Pin 1']
        """
        from .tools.morph.pins import add_pin

        return self._run(lambda progress: add_pin(bpy.context, self.object, start, end, interval))

    def remove_pins(self) -> "Terrain":
        """Remove all the scene's pins.

        >>> tl.Terrain.morph(epochs).add_pin((0, 0), (25, -10)).remove_pins().report.summary
        ['Removed 1 pin.']
        """
        from .tools.morph.pins import remove_pins

        return self._run(lambda progress: remove_pins(bpy.context))

    @OptionsAsKeywords(ArrowOptions)
    def show_arrows(self, options: ArrowOptions) -> "Terrain":
        """Draw how a morph's ground moved as arrows.

        >>> tl.Terrain.morph(epochs).show_arrows(scale=1).report.arrows > 100
        True
        """
        from .tools.morph.arrows import show_arrows

        return self._run(lambda progress: show_arrows(bpy.context.scene, self.object, options))

    def hide_arrows(self) -> "Terrain":
        """Remove a morph's arrows.

        >>> terrain = tl.Terrain.morph(epochs).show_arrows().hide_arrows()
        """
        from .tools.morph.arrows import hide_arrows

        return self._run(lambda progress: hide_arrows(self.object))

    def export_dtpm(self, file: FileName) -> "Terrain":
        """Write how a morph's ground moved as a GeoTIFF. More than two epochs give name-01.tif, name-02.tif and so on.

        >>> tl.Terrain.morph(epochs).export_dtpm("motion.tif").report.written
        ['motion.tif']
        """
        from .exports.dtpm import export_dtpm

        return self._run(lambda progress: export_dtpm(self.object, to_path(file)))

    @OptionsAsKeywords(FillOptions)
    def fill_holes(self, options: FillOptions) -> "Terrain":
        """Close the holes with ground as rough as that around them. In Edit Mode, replace the selected faces.

        >>> tl.Terrain.load("1979.tif").fill_holes(seed=3, grow=True).report.holes
        1
        """
        return self._use("fill", options)

    @OptionsAsKeywords(DetailOptions)
    def add_detail(self, options: DetailOptions) -> "Terrain":
        """Make the mesh finer, with fractal detail between its heights. In Edit Mode, only the selected faces.

        >>> tl.Terrain.load("1979.tif").fill_holes().add_detail(factor=2).report.vertices_added
        27265
        """
        return self._use("detail", options)

    @OptionsAsKeywords(CropOptions)
    def crop(self, options: CropOptions) -> "Terrain":
        """Cut the terrain to a circle, or to the outline of an object or a file. An earlier crop is replaced.

        >>> round(tl.Terrain.load("1980.tif").crop(radius=300).report.area, -3)
        283000.0
        """
        return self._use("crop", options)

    @OptionsAsKeywords(OutlineOptions)
    def add_outline(self, options: OutlineOptions) -> "Terrain":
        """Add a closed curve over the terrain, to shape and then to crop by.

        >>> terrain = tl.Terrain.load("1980.tif").add_outline(shape="box")
        >>> round(terrain.crop(boundary=terrain.report.outline).object.dimensions.x)
        665
        """
        from .tools.crop.work import add_outline

        obj = self.object
        self._run(lambda progress: add_outline(bpy.context, obj, options)).object = obj
        return self

    @OptionsAsKeywords(LoadTargetsOptions)
    def load_targets(self, file: FileName, options: LoadTargetsOptions) -> "Terrain":
        """Load points, lines and areas with heights as targets for `fit`: a shapefile, GeoJSON, GPX or CSV.

        >>> tl.Terrain.load("1979.tif").load_targets("peak.csv").report.targets
        ['peak 1']
        """
        from .tools.fit.targets import load_targets

        return self._run(lambda progress: load_targets(bpy.context, self.object, to_path(file), options, progress))

    @OptionsAsKeywords(CollectionOptions)
    def make_targets(self, objects: Any, options: CollectionOptions) -> "Terrain":
        """Make objects, or their names, targets for `fit`: an empty is a point, a curve a line, and a mesh an area.

        >>> terrain = tl.Terrain.load("1979.tif")
        >>> _ = bpy.ops.object.empty_add(location=(0, 0, 1050))
        >>> terrain.make_targets(["Empty"]).fit().report.targets_met
        1
        """
        from .tools.fit.targets import make_targets

        found = [_find_object(each) for each in to_list(objects)]
        return self._run(lambda progress: make_targets(bpy.context, found, options))

    @OptionsAsKeywords(FitOptions)
    def fit(self, options: FitOptions) -> "Terrain":
        """Raise and lower the ground until it meets the targets. An earlier fit is replaced.

        >>> report = tl.Terrain.load("1979.tif").load_targets("peak.csv").fit(slope=3).report
        >>> report.largest_miss < 0.01, report.cut, report.fill > 0
        (True, 0.0, True)
        """
        return self._use("fit", options)

    def remove_fit(self) -> "Terrain":
        """Take the fit off, with its shape keys and the vertices that it added.

        >>> terrain = tl.Terrain.load("1979.tif").load_targets("peak.csv").fit().remove_fit()
        >>> terrain.object.data.shape_keys is None
        True
        """
        return self._remove("fit")

    @OptionsAsKeywords(OsmOptions)
    def add_osm(self, file: FileName, options: OsmOptions) -> "Terrain":
        """Merge the roads, bridges, tunnels, water and buildings of an OpenStreetMap file with the ground.

        >>> report = tl.Terrain.load("1979.tif").add_osm("town.osm").report
        >>> round(report.road_length), report.buildings
        (400, 1)
        """
        return self._use("osm", options, file)

    def remove_osm(self) -> "Terrain":
        """Take the town off, with its cuttings and embankments.

        >>> terrain = tl.Terrain.load("1979.tif").add_osm("town.osm").remove_osm()
        """
        return self._remove("osm")

    @OptionsAsKeywords(DrapeOptions)
    def drape_image(self, file: FileName | Iterable[FileName], options: DrapeOptions) -> "Terrain":
        """Lay aerial photographs or maps on the ground: tiles, an inset, or one for each epoch. "auto" fetches one.

        >>> print(tl.Terrain.load("1979.tif").drape_image("photo.tif").report)
        photo.tif covers 100% of 1979.
        """
        return self._use("drape", options, file)

    def add_cover(self, file: FileName | Iterable[FileName]) -> "Terrain":
        """Let a map of land cover decide the natural look: ESA WorldCover, NLCD or CORINE. "auto" fetches one.

        >>> tl.Terrain.load("1979.tif").add_cover("cover.tif").report.land_cover["forest"] > 0.4
        True
        """
        return self._use("cover", None, file)

    def add_surroundings(self, file: FileName | Iterable[FileName]) -> "Terrain":
        """Set a wider DEM around the terrain, out to the horizon. "auto" fetches one.

        >>> tl.Terrain.load("1979.tif").add_surroundings("region.tif").report.reach > 1000
        True
        """
        return self._use("surroundings", None, file)

    @OptionsAsKeywords(LookOptions)
    def apply_look(self, options: LookOptions) -> "Terrain":
        """Change the material, ground cover, light, edge, water or caption. What is not named stays as it is.

        >>> terrain = tl.Terrain.morph(epochs).apply_look(look="relief", contours=True, edge="plinth", title="The Hill")
        """
        return self._use("look", options)

    @OptionsAsKeywords(RouteOptions)
    def add_route(self, source: Any, options: RouteOptions) -> "Terrain":
        """Draw a route along the ground, and areas on it: from GPX, KML, GeoJSON or CSV files, or from a curve.

        >>> round(tl.Terrain.load("1980.tif").add_route("walk.csv", route_colour="yellow").report.route_length)
        500
        """
        return self._use("route", options, source)

    def remove_route(self) -> "Terrain":
        """Take off the route and the areas.

        >>> terrain = tl.Terrain.load("1980.tif").add_route("walk.csv").remove_route()
        """
        return self._remove("route")

    @OptionsAsKeywords(LabelOptions)
    def add_labels(self, file: FileName | Iterable[FileName], options: LabelOptions) -> "Terrain":
        """Label the named points of GPX, KML, GeoJSON or CSV files, or the peaks and places of OpenStreetMap.

        >>> tl.Terrain.load("1980.tif").add_labels("walk.csv").report.labels
        ['Hut', 'Top']
        """
        return self._use("labels", options, file)

    def add_label(self, text: str, place: Sequence[float], label_size: float = 1.0) -> "Terrain":
        """Label one spot, by its X and Y in the scene.

        >>> tl.Terrain.load("1980.tif").add_label("The Hill", (0, 0)).report.labels
        ['The Hill']
        """
        from .tools.labels.work import add_label

        size = make_options(LabelOptions, {"label_size": label_size}).label_size
        return self._edit(lambda change: add_label(change, text, place, size))

    def remove_labels(self) -> "Terrain":
        """Take off all the labels.

        >>> tl.Terrain.load("1980.tif").add_labels("walk.csv").remove_labels().report.summary
        ['Removed 2 labels.']
        """
        return self._remove("labels")

    def set_up_shot(self) -> "Terrain":
        """Add the camera, sun and sky that are missing, and aim them at where the shape keys change the ground.

        >>> terrain = tl.Terrain.load("1979.tif", shot=False).load_targets("peak.csv").fit().set_up_shot()
        >>> bpy.context.scene.camera.name
        'Terralapse Camera'
        """
        from .common.new_terrain import set_up_shot

        return self._edit(set_up_shot)

    @OptionsAsKeywords(LitFlyoverOptions)
    def flyover(self, options: LitFlyoverOptions) -> "Terrain":
        """Add a camera that flies over the terrain for the length of the scene, and make it the active one.

        >>> tl.Terrain.morph(epochs).flyover(style="orbit", clearance=50).report.camera
        'Terralapse Flyover'
        """
        return self._use("flyover", options)

    @property
    def steps(self) -> list[dict[str, Any]]:
        """How the terrain was made: each step's `name`, `tool`, `sources` and `options`, and whether it is `enabled`.

        >>> [step["name"] for step in tl.Terrain.load("1979.tif").fill_holes().steps]
        ['import', 'fill']
        """
        return describe_steps(_find_object(self.object))

    @OptionsAsKeywords(RedoOptions)
    def redo(self, changes: dict[str, Any] | None = None, options: RedoOptions = RedoOptions()) -> "Terrain":  # noqa: B008
        """Change, turn off or remove steps, and redo those after them in the same object.

        >>> terrain = tl.Terrain.load("1979.tif").fill_holes().add_detail(factor=2)
        >>> terrain.redo({"fill.seed": 2}, remove="detail").report.steps
        ['import', 'fill']
        """
        if not isinstance(changes or {}, dict):
            raise InputError(f'{changes!r:.60} is no dictionary of changes, such as {{"fill.seed": 2}}.')
        return self._run(lambda progress: redo(bpy.context, self.object, changes or {}, options, progress))

    def update(self) -> "Terrain":
        """Make the edge, the cameras, the legend and the trees suit ground that you have changed yourself.

        >>> terrain = tl.Terrain.load("1980.tif")
        >>> terrain.object.scale.z = 2
        >>> print(terrain.update().report)
        The look of 1980 suits its ground again.
        """
        return self._run(lambda progress: update(bpy.context, self.object, progress))

    def export_job(self, file: FileName) -> "Terrain":
        """Write the steps as a job file, which `terralapse run` carries out.

        >>> tl.Terrain.load("1979.tif").fill_holes(seed=3).export_job("job.toml").report.written
        ['job.toml']
        """
        from .exports.job import export_job

        return self._run(lambda progress: export_job(bpy.context.scene, self.object, to_path(file)))

    def export_terrain(self, file: FileName) -> "Terrain":
        """Write the heights at the current frame as a GeoTIFF (.tif) or a 16-bit heightmap (.png).

        >>> tl.Terrain.morph(epochs).export_terrain("start.tif").report.written
        ['start.tif']
        """
        from .exports.heights import export_terrain

        return self._run(lambda progress: export_terrain(bpy.context, self.object, to_path(file)))

    @OptionsAsKeywords(GltfOptions)
    def export_gltf(self, file: FileName, options: GltfOptions) -> "Terrain":
        """Write the terrain for the web and other programs, as a .glb with its morph, its colours and a base.

        >>> tl.Terrain.morph(epochs).export_gltf("hill.glb", gltf_texture=256).report.written
        ['hill.glb']
        """
        from .exports.gltf import export_gltf

        return self._run(lambda progress: export_gltf(bpy.context, self.object, to_path(file), options, progress))

    def to_dem(self, frame: int | None = None) -> Dem:
        """Return the heights at `frame`, or at the current one, without vertical exaggeration.

        >>> terrain = tl.Terrain.morph(epochs)
        >>> first, last = (terrain.to_dem(frame).heights for frame in (1, 96))
        >>> bool(np.nanmean(last) > np.nanmean(first))
        True
        """
        from .exports.heights import make_dem

        self._activate()
        return make_dem(bpy.context, self.object, frame)

    @classmethod
    def _create(cls, step: Step) -> Self:
        """Use a tool that makes a new terrain active, and return that terrain."""
        prepare_scene()
        enter_object_mode()
        report = run_to_end(use_tools(bpy.context, None, [step], get_progress()))
        terrain = cls(bpy.context.view_layer.objects.active)
        terrain.report = report
        return terrain

    def _run(self, start: Callable[[Progress], Task[Report] | Report | None]) -> Self:
        """Run a tool on the object, and keep its report."""
        self._activate()
        work = start(get_progress()) or Report()
        self.report = work if isinstance(work, Report) else run_to_end(work)
        self.object = bpy.context.view_layer.objects.active
        return self

    def _use(self, tool: str, options: Any, files: Any = None) -> Self:
        """Use a tool, as a step."""
        is_selected = TOOLS[tool].takes_selection and _find_object(self.object).mode == "EDIT"
        self._activate()
        step = make_step(
            tool, options, list_sources(TOOLS[tool], files), region=read_selection(self.object) if is_selected else ""
        )
        return self._run(lambda progress: use_tools(bpy.context, self.object, [step], progress))

    def _remove(self, tool: str) -> Self:
        return self._run(lambda progress: remove_tool(bpy.context, self.object, tool, progress))

    def _edit(self, edit: Callable[[Change], object]) -> Self:
        return self._run(lambda progress: edit_terrain(bpy.context, self.object, edit, progress))

    def _activate(self) -> None:
        obj, objects = _find_object(self.object), bpy.context.view_layer.objects
        bpy.context.view_layer.update()  # a script may just have linked or moved it
        if obj.name not in objects:
            raise InputError(f"{obj.name} is not in the view layer. Link it to the scene, or include its collection.")
        enter_object_mode()
        objects.active = obj


def _find_object(given: Any) -> bpy.types.Object:
    """Return an object that still exists, or the scene's object of this name."""
    objects = bpy.context.scene.objects
    if isinstance(given, bpy.types.Object):
        try:
            return given.original
        except ReferenceError:
            raise InputError("The object was deleted, or another scene was opened. Make a new Terrain.") from None
    if not isinstance(given, str) or given not in objects:
        cure = suggest(str(given), objects.keys()) if 0 < len(objects) < 30 else "Check its name."
        raise InputError(f'The scene has no object "{given}". {cure} For a file, use Terrain.load.')
    return objects[given]
