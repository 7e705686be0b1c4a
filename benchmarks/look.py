"""Time the natural look: a frame beside the same scene in plain grey, and applying it to 4 million vertices."""

import tempfile
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from measuring import peak_gigabytes, real_data, run, timed
from PIL import Image
from scipy import ndimage

import terralapse as tl

ST_HELENS = ["epochs/st_helens_1980/before.tif", "epochs/st_helens_1980/after.tif"]


def time_frame(names: list[str]) -> str:
    files = [real_data(name) for name in names]
    tl.new_scene()
    terrain = tl.Terrain.morph(files) if len(files) > 1 else tl.Terrain.load(files)
    scene = bpy.context.scene
    scene.frame_set(scene.frame_end)

    grey = bpy.data.materials.new("Grey")
    grey.diffuse_color = 0.4, 0.4, 0.4, 1

    def time_render(override: bpy.types.Material | None) -> float:
        bpy.context.view_layer.material_override, scene.render.resolution_percentage = override, 5
        bpy.ops.render.render()  # the first frame of a film also builds the scene
        scene.render.resolution_percentage = 100
        return timed(bpy.ops.render.render)

    # In turns, since the machine's speed drifts.
    natural, plain = np.median([(time_render(None), time_render(grey)) for _ in range(5)], axis=0)
    return f"{terrain.object.name}, 720p: {natural:.1f} s, in plain grey {plain:.1f} s, {natural / plain:.2f} times"


def time_applying() -> str:
    tl.new_scene()
    dem = tl.read(real_data("dems/bigtujunga.tif"))
    rows, columns = dem.heights.shape
    heights = np.pad(dem.heights, ((0, 2000 - rows), (0, 2000 - columns)), "reflect")
    terrain = tl.Terrain.load(tl.Dem(heights, dem.transform, dem.crs)).apply_look(look="clay")
    seconds = timed(partial(terrain.apply_look, look="natural"))
    count = len(terrain.object.data.vertices)
    return f"The natural look on {count:,} vertices: {seconds:.1f} s, {peak_gigabytes():.2f} GB"


def measure_shimmer() -> str:
    """Flicker is what a frame has that the mean of its neighbours lacks, in an orbit too slow for motion to count."""
    tl.new_scene()
    tl.set_quality(size="640x360")
    terrain = tl.Terrain.load(real_data("dems/avaAlr.tif"))
    tl.stretch_timeline(240)
    terrain.flyover(style="orbit", sweep=4)
    with tempfile.TemporaryDirectory() as folder:
        tl.render(f"{folder}/", frame_range="120-122")
        frames = [np.asarray(Image.open(each).convert("L"), float) for each in sorted(Path(folder).glob("*.png"))]
    flicker = ndimage.uniform_filter(frames[1] - (frames[0] + frames[2]) / 2, 2)
    return f"Flicker over a forest: {flicker.std():.2f} of 255 levels"


if __name__ == "__main__":
    cases = {
        "volcano": partial(time_frame, ST_HELENS),
        "forest": partial(time_frame, ["dems/avaAlr.tif"]),
        "applying": time_applying,
        "shimmer": measure_shimmer,
    }
    run(cases, __doc__)
