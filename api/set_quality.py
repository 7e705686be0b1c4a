"""Set Quality: the render engine, the picture's size, the samples and the frame rate."""

import bpy

from ..core.base.report import Report
from ..scene.data.timeline import set_fps
from ..scene.shot.label_timing import fit_all_to_cameras
from ..scene.shot.quality import adjust_render, apply_preset
from .common.arguments import OptionsAsKeywords
from .scenes import prepare_scene
from .set_quality_options import PictureOptions, parse_size


@OptionsAsKeywords(PictureOptions)
def set_quality(options: PictureOptions) -> Report:
    """Set how the scene is rendered. Set a new shape of picture before the terrain, whose camera is framed for it.

    >>> tl.set_quality(quality="draft", size=(320, 180)).size
    (320, 180)
    """
    scene = prepare_scene()
    apply_preset(scene, options.quality, options.engine)
    adjust_render(scene, parse_size(options.size) if options.size else None, options.samples)
    if options.size:
        fit_all_to_cameras(bpy.context)
    if options.fps:
        set_fps(scene, options.fps)
    size = scene.render.resolution_x, scene.render.resolution_y
    return Report([f"Pictures will be {size[0]} by {size[1]} pixels."], [], {"size": size})
