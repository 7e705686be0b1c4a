"""How an operator runs its work: at once from a script, and from a click while the window stays alive."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

import bpy

from ..core.base.errors import InputError
from ..core.base.progress import Progress, ignore_progress
from ..core.base.report import Report
from ..core.base.tasks import Task, resume_task, run_into_future, run_to_end, serve_main_thread
from .last_report import keep_report

TICK = 0.05  # seconds
_NAVIGATION = ("MIDDLEMOUSE", "MOUSEMOVE", "WHEEL", "TRACKPAD", "NDOF")


class _TaskRun:
    """One task, whose computations run on a thread."""

    def __init__(self, start: Callable[[Progress], Task[Report] | Report]) -> None:
        self.status, self.stopped = "Working", False
        self.outcome: Future[Any] | None = None
        self.thread: threading.Thread | None = None
        self.task = start(self.progress)

    def progress(self, share: float, doing: str) -> None:
        if self.stopped:
            raise CancelledError
        self.status = f"{doing}: {share:.0%}"

    def advance(self) -> Report | None:
        """Do the next piece of the task's work on the main thread, and return its report once it has ended."""
        if isinstance(self.task, Report):
            return self.task
        if not self.is_computing():
            try:
                compute, self.outcome = resume_task(self.task, self.outcome), Future()
            except StopIteration as done:
                return done.value
            self.thread = threading.Thread(target=run_into_future, args=(self.outcome, compute))
            self.thread.start()
        return None

    def is_computing(self) -> bool:
        """Return whether the thread is alive, having done what it asks of the main one."""
        serve_main_thread()
        return self.thread is not None and self.thread.is_alive()

    def stop(self) -> None:
        """Drop the task, and wait for its thread, which ends at its next word of progress."""
        self.stopped = True
        while self.thread and self.is_computing():
            self.thread.join(TICK)
        if not isinstance(self.task, Report):
            self.task.close()


class TaskOperator:
    """A mix-in for operators whose work gives a report, or fails with an InputError."""

    bl_options = {"REGISTER", "UNDO"}
    report: Callable[[set[str], str], None]
    options: Any

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return cls.allow_unless(context.mode != "OBJECT", "Switch to Object Mode first")

    @classmethod
    def allow_unless(cls, blocked: bool, reason: str) -> bool:
        """Return a poll's answer, with `reason` as the tooltip of a button that is blocked."""
        if blocked:
            cls.poll_message_set(reason)  # type: ignore[attr-defined]
        return not blocked

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report] | Report:
        """Return the operator's report, or a task that ends with it."""
        raise NotImplementedError

    def after_cancel(self) -> None:
        """Tidy up after a failure or Esc."""

    def after_finish(self, context: bpy.types.Context) -> None:
        """Do what only the window needs, after the work has succeeded."""

    def execute(self, context: bpy.types.Context) -> set[str]:
        clicked = self.options.is_invoke and not (self.options.is_repeat or self.options.is_repeat_last)
        try:
            if bpy.app.background or not clicked:
                work = self.work(context, ignore_progress)
                return self._show_report(context, work if isinstance(work, Report) else run_to_end(work))
            self._run = _TaskRun(lambda progress: self.work(bpy.context, progress))
            if report := self._run.advance():
                return self._show_report(context, report)
        except InputError as error:
            return self._refuse(error)
        self._timer = context.window_manager.event_timer_add(TICK, window=context.window)
        context.window_manager.modal_handler_add(self)
        context.window.cursor_modal_set("WAIT")
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type == "ESC":
            self._run.stopped = True
            context.workspace.status_text_set("Stopping")
        if self._run.stopped and self._run.is_computing():
            return {"PASS_THROUGH" if event.type.startswith(_NAVIGATION) else "RUNNING_MODAL"}
        if self._run.stopped:
            self.cancel(context)
            self.report({"INFO"}, "Stopped. Nothing was changed.")
            self.after_cancel()
            return {"CANCELLED"}
        if event.type != "TIMER":  # the view may be turned, but the scene has to stay as the task read it
            return {"PASS_THROUGH" if event.type.startswith(_NAVIGATION) else "RUNNING_MODAL"}
        try:
            report = self._run.advance()
        except InputError as error:
            self.cancel(context)
            return self._refuse(error)
        except BaseException:
            self.cancel(context)
            raise
        if report is None:
            context.workspace.status_text_set(f"{self._run.status}    Esc stops")
            return {"RUNNING_MODAL"}
        self.cancel(context)
        return self._show_report(context, report)

    def cancel(self, context: bpy.types.Context) -> None:
        """End the wait for the task. Blender also calls this before it opens a file or quits, so no thread is left."""
        if timer := self.__dict__.pop("_timer", None):
            self._run.stop()
            context.window_manager.event_timer_remove(timer)
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)

    def _refuse(self, error: InputError) -> set[str]:
        self.report({"ERROR"}, keep_report(Report([], [str(error)])).notes[0])
        self.after_cancel()
        return {"CANCELLED"}

    def _show_report(self, context: bpy.types.Context, report: Report) -> set[str]:
        self.after_finish(context)
        report = keep_report(report)
        for line in report.summary:
            self.report({"INFO"}, line)
        for note in report.notes:
            self.report({"WARNING"}, note)
        if (scale := context.scene.unit_settings.scale_length) != 1 and report.summary:
            self.report(
                {"WARNING"}, f"One unit is a metre to Terralapse, but this scene's Unit Scale shows it as {scale:g} m."
            )
        return {"FINISHED"}
