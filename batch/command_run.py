"""One command while it runs: its flags, its report so far, and the reading of its input."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ..api.arrays.dem import Dem, read
from ..api.common.file_reading import check_no_file_options
from ..api.common.growth_options import GrowthOptions
from ..api.common.terrain_objects import find_terrain
from ..api.fit_options import FitOptions
from ..api.import_terrain_options import ImportOptions
from ..api.scenes import open_scene, stretch_timeline
from ..api.set_quality import set_quality
from ..api.set_quality_options import PictureOptions
from ..api.steps.sources import forget_outputs, make_step
from ..api.terrain import Terrain
from ..core.base.errors import InputError
from ..core.base.options import make_options, read_options
from ..core.base.report import Report
from ..core.io.options import FileOptions
from ..scene.terrain.history import Step, read_history, store_history
from .outputs import Output

WriteGrid = Callable[[Path], Report]  # writes what a command's .tif holds


@dataclass
class CommandRun:
    """One command: its flags and outputs, and the report so far."""

    flags: Namespace
    outputs: list[Output]
    say: Callable[[str], None]
    report: Report = field(default_factory=Report)
    steps: list[Step] = field(default_factory=list)  # by which its DEM was made, before there was a mesh
    after_camera: list[Callable[[], None]] = field(default_factory=list)  # work that needs the finished shot

    def tell(self, result: Report | Terrain | Dem) -> None:
        """Print a tool's report, and add it to the command's."""
        report = result if isinstance(result, Report) else result.report
        self.report += report
        for line in str(report).splitlines():
            self.say(line)

    def get_options(self, options: type, **changes: Any) -> dict[str, Any]:
        """Return the flags that a dataclass declares, as keywords for the API."""
        return {**vars(read_options(options, self.flags)), **changes}

    def get_growing_options(self, options: type, **changes: Any) -> dict[str, Any]:
        """Return the same for a tool whose shape key `--frames N` makes grow over those frames."""
        flags = self.flags
        if (flags.frames or 1) == 1 or getattr(flags, "throughout", False):
            return self.get_options(options, **changes)
        end = flags.end_frame if flags.end_frame != GrowthOptions.end_frame else flags.frames
        if end > flags.frames:
            raise InputError(f"--end-frame is {end}, beyond the {flags.frames} of --frames. Change one of them.")
        return self.get_options(options, grow=True, end_frame=end, **changes)

    @property
    def needs_scene(self) -> bool:
        """False where only heights are written, which need no mesh."""
        kinds = {output.kind for output in self.outputs}
        return self.flags.command not in ("export", "example") and kinds - {".json"} != {".tif"}

    @property
    def from_blend(self) -> bool:
        """Whether the input is a scene, and not elevation files."""
        blends = [path for path in self.flags.files if path.suffix.lower() == ".blend"]
        if blends and len(self.flags.files) > 1:
            raise InputError(f"{blends[0].name} cannot be joined with other files. Give it alone.")
        return bool(blends)

    def read_dem(self, **changes: Any) -> Dem:
        """Read the input files as one DEM."""
        options = self.get_options(FileOptions, **{"tiles": "join", **changes})
        dem = read(self.flags.files, **options)
        self.note_step(
            "import",
            make_options(ImportOptions, options | {"shot": getattr(self.flags, "shot", True)}),
            self.flags.files,
        )
        self.tell(dem)
        return dem

    def note_step(self, tool: str, options: Any, sources: Sequence[Path] = ()) -> None:
        """Note what was done to the DEM, so that its terrain can redo that."""
        self.steps.append(forget_outputs(make_step(bpy.context.scene, tool, options, sources)))

    def load_dem(self, dem: Dem) -> Terrain:
        """Make a DEM the scene's terrain. Its size and its notes have been told."""
        stretch_timeline(self.flags.frames or 1)
        terrain = Terrain.load(dem, shot=self.flags.shot)
        store_history(bpy.context.scene, terrain.object, replace(read_history(terrain.object), steps=self.steps))
        self.tell(Report(terrain.report.summary[1:], [], {"biome": terrain.report.biome}))
        return terrain

    def open_blend(self, *allowed: str) -> None:
        """Open the input scene, with the picture and the length that the flags ask for."""
        flags = self.flags
        if flags.command != "redo":
            check_no_file_options(flags.files[0].name, flags, "vertex_budget", *allowed)
        open_scene(flags.files[0])
        if flags.command != "export":
            set_quality(**self.get_options(PictureOptions))
            if flags.frames:
                stretch_timeline(flags.frames)

    def find_terrain(self) -> Terrain:
        """Return the terrain of the input scene."""
        return Terrain(
            find_terrain(
                bpy.context,
                (getattr(self.flags, "files", None) or [Path("The scene")])[0].name,
                getattr(self.flags, "collection", FitOptions.collection),
            )
        )

    def change_blend(self, tool: Callable[[Terrain], None], *allowed: str) -> WriteGrid:
        """Use a tool on the terrain of the input scene, which gets a camera if it has none."""
        self.open_blend(*allowed)
        terrain = self.find_terrain()
        tool(terrain)
        if self.flags.shot and bpy.context.scene.camera is None:
            terrain.set_up_shot()
        return partial(write_last_frame, terrain)


def write_last_frame(terrain: Terrain, path: Path) -> Report:
    return terrain.to_dem(bpy.context.scene.frame_end).write(path)
