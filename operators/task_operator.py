"""How an operator runs its work: at once from a script, and from a click while the window stays alive."""

from collections.abc import Callable
from typing import Any

import bpy

from ..core.base.errors import InputError
from ..core.base.progress import Progress, ignore_progress
from ..core.base.report import Report
from ..core.base.tasks import Task, as_task, run_to_end
from .last_report import keep_report

TICK, IDLE = 0.02, 300.0  # seconds between looks at the worker, and after which one without work ends
_NAVIGATION = ("MIDDLEMOUSE", "MOUSEMOVE", "WHEEL", "TRACKPAD", "NDOF")

_workers: list[Any] = []  # the one process, if there is one


class _TaskRun:
    """One task, whose computations run in the worker process."""

    def __init__(self, start: Callable[[Progress], Task[Report] | Report]) -> None:
        self.status, self.is_computing = "Working", False
        self.progress: Progress = lambda share, doing: setattr(self, "status", f"{doing}: {share:.0%}")
        self.task = as_task(start(self.progress))
        _keep_worker()

    def advance(self) -> Report | None:
        """Do the next piece of the task's own work, and return its report once it has ended."""
        from ..batch.worker import OUT_OF_MEMORY, Worker

        try:
            outcome = _workers[0].poll() if self.is_computing else (None, None)
            if outcome is None:
                return None
            self.is_computing = False
            compute = self.task.throw(outcome[1]) if outcome[1] else self.task.send(outcome[0])
            if not (_workers and _workers[0].is_alive):
                stop_worker()
                _workers.append(Worker())
            _workers[0].submit(compute, self.progress)
            self.is_computing = True
        except StopIteration as done:
            return done.value
        except MemoryError:
            raise InputError(OUT_OF_MEMORY) from None
        return None

    def stop(self) -> None:
        """Drop the task, and end its computation. A worker that has none stays a while for the next."""
        if self.is_computing:
            stop_worker()
        self.task.close()
        if _workers:
            bpy.app.timers.register(stop_worker, first_interval=IDLE, persistent=True)


def stop_worker() -> None:
    """End the worker process, if there is one."""
    _keep_worker()
    while _workers:
        _workers.pop().stop()


def _keep_worker() -> None:
    if bpy.app.timers.is_registered(stop_worker):
        bpy.app.timers.unregister(stop_worker)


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
                return self._show_report(context, run_to_end(as_task(self.work(context, ignore_progress))))
            self._run = _TaskRun(lambda progress: self.work(bpy.context, progress))
        except InputError as error:
            return self.refuse(context, error)
        status = self._advance(context)
        if "_run" in self.__dict__:  # and not merely a dialog that asks about a refusal
            self._timer = context.window_manager.event_timer_add(TICK, window=context.window)
            context.window_manager.modal_handler_add(self)
            context.window.cursor_modal_set("WAIT")
        return status

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "Stopped. Nothing was changed.")
            self.after_cancel()
            return {"CANCELLED"}
        if event.type != "TIMER":  # the view may be turned, but the scene has to stay as the task read it
            return {"PASS_THROUGH" if event.type.startswith(_NAVIGATION) else "RUNNING_MODAL"}
        return self._advance(context)

    def _advance(self, context: bpy.types.Context) -> set[str]:
        try:
            report = self._run.advance()
        except InputError as error:
            self.cancel(context)
            return self.refuse(context, error)
        except BaseException:
            self.cancel(context)
            raise
        if report is None:
            context.workspace.status_text_set(f"{self._run.status}    Esc stops")
            return {"RUNNING_MODAL"}
        self.cancel(context)
        return self._show_report(context, report)

    def cancel(self, context: bpy.types.Context) -> None:
        """End the task, and the wait for it. Blender also calls this before it opens a file or quits."""
        if run := self.__dict__.pop("_run", None):
            run.stop()
        if timer := self.__dict__.pop("_timer", None):
            context.window_manager.event_timer_remove(timer)
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)

    def refuse(self, context: bpy.types.Context, error: InputError) -> set[str]:
        """Report why the work cannot be done."""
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
