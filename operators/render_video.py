"""The Render Video and Stop Rendering operators."""

from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import InputError
from ..core.base.report import Report
from ..scene.data.paths import resolve_path
from .last_report import keep_report
from .properties import add_properties, make_save_properties

FILMS = (".mp4", ".gif", ".webp")
TICK = 0.5  # seconds
running: list[Any] = []  # the one render that is under way, if any


def get_video_path(scene: bpy.types.Scene) -> str:
    """Return the film that the sidebar names, or that Blender's own output path does; or "" if neither."""
    return next((each for each in (scene.terralapse.video, scene.render.filepath) if each.lower().endswith(FILMS)), "")


@add_properties(**make_save_properties(*FILMS))
class TERRALAPSE_OT_render_video(bpy.types.Operator):
    """Render the scene as it is now to a film, while you go on working. One that was stopped goes on where it was"""

    bl_idname = "terralapse.render_video"
    bl_label = "Render Video"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("A film is being rendered")
        return not running

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        typed = get_video_path(context.scene) or context.scene.terralapse.video
        name = "" if typed.endswith(("/", "\\")) else Path(typed).name
        # Until the .blend is saved, only a whole path says where the film goes.
        if name and (bpy.data.filepath or (Path(typed).is_absolute() and not typed.startswith("//"))):
            self.properties.filepath = typed
            return self.execute(context)
        folder = Path(bpy.data.filepath).parent if bpy.data.filepath else Path.home()
        folder = resolve_path(typed) if typed and not name else folder
        self.properties.filepath = str(folder / (name or f"{Path(bpy.data.filepath).stem or 'film'}.mp4"))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..batch.background_render import BackgroundRender

        name = self.properties.filepath or get_video_path(context.scene)
        name += "" if name.lower().endswith(FILMS) else FILMS[0]
        try:
            if name == FILMS[0]:
                raise InputError("No film was named. Give a name that ends in .mp4.")
            path = resolve_path(name)
            path = path if path.is_absolute() or not bpy.data.filepath else resolve_path(f"//{name}")
            context.scene.terralapse.video = name
            render = BackgroundRender(context.scene, path.absolute())
            if bpy.app.background:  # where no timer runs
                self.report({"INFO"}, str(render.finish()))
                return {"FINISHED"}
        except InputError as error:
            self.report({"ERROR"}, keep_report(Report([], [str(error)])).notes[0])
            return {"CANCELLED"}
        running.append(render)
        bpy.app.timers.register(watch_render, first_interval=TICK, persistent=True)
        return {"FINISHED"}


class TERRALAPSE_OT_stop_render(bpy.types.Operator):
    """Stop rendering the film. The frames that are done are kept"""

    bl_idname = "terralapse.stop_render"
    bl_label = "Stop Rendering"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(running)

    def execute(self, context: bpy.types.Context) -> set[str]:
        self.report({"INFO"}, str(keep_report(stop_render())))
        return {"FINISHED"}


def watch_render() -> float | None:
    """Show the progress, and the report at the end. Return the seconds until the next look."""
    if running and not running[0].is_running:
        try:
            keep_report(running.pop().finish())
        except InputError as error:
            keep_report(Report([], [str(error)]))
    areas = [area for window in bpy.context.window_manager.windows for area in window.screen.areas]
    for region in [each for area in areas if area.type == "VIEW_3D" for each in area.regions if each.type == "UI"]:
        region.tag_redraw()
    return TICK if running else None


def stop_render() -> Report:
    """End the render that is under way, if any."""
    if bpy.app.timers.is_registered(watch_render):
        bpy.app.timers.unregister(watch_render)
    return running.pop().stop() if running else Report()
