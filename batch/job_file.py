"""A job file, checked whole and turned into command lines. Its keys are the commands' flags."""

import argparse
import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..api.common.quality_options import PictureOptions
from ..api.common.tool import Stage
from ..api.exports.job import JOB_FORMAT
from ..api.tools.catalogue import TOOLS
from ..api.tools.flyover.options import FlyoverOptions
from ..core.base.errors import InputError
from ..core.base.options import ONLINE, is_file_name, list_options, suggest
from ..core.io.extensions import SERIES_EXTENSIONS
from ..core.io.text import detect_file_encoding
from .flags import FILE_FLAGS, FILE_OPTIONS, build_parser, get_job_keys
from .outputs import list_inputs, parse_outputs
from .render_options import RenderOptions
from .wildcards import expand_wildcards, has_wildcard

STEPS = ("example", "demo", *(name for name, tool in TOOLS.items() if tool.command), "redo", "render", "export")
WITHOUT_INPUT, WITHOUT_SCENE = ("example", "demo"), ("example", "export")
_OTHER_WORDS = {"files": "epochs", "epochs": "files", "input": "files", "resolution": "size", "out": "output"}
_INPUT_KEYS = {
    name: tool.argument or tool.file_flag for name, tool in TOOLS.items() if tool.stage == Stage.SOURCE and tool.command
}
_FLIGHT = {each.name for each, _ in list_options(FlyoverOptions)}
_SEPARATORS = {
    each.name: info.separator for kind in (PictureOptions, RenderOptions) for each, info in list_options(kind)
} | {"timeline": "-"}


@dataclass(frozen=True)
class JobCommand:
    """A step or a shot, as the words of a command line."""

    name: str
    words: list[str]


@dataclass(frozen=True)
class Job:
    steps: list[JobCommand]
    shots: list[JobCommand]


@dataclass(frozen=True)
class _Table:
    """A step or a shot as it was written, with its numbered lines for messages."""

    file: str
    title: str
    lines: list[tuple[int, str]]
    values: dict[str, Any]

    def make_error(self, message: str, key: str = "") -> InputError:
        """Return an error that names the file, the table and the line of `key`."""
        own = [
            number
            for number, line in self.lines
            if key and re.search(rf"""(^|[{{,])[\s\[]*["']?{re.escape(key)}["']?\s*[=\]]""", line)
        ]
        lines = [f"line {number}" for number in (own or [number for number, _ in self.lines])[:1]]
        return InputError(f"{', '.join(filter(None, [self.file, *lines, self.title]))}: {message}")

    def check_keys(self, known: Iterable[str]) -> None:
        for key in self.values:
            if key not in known:
                raise self.make_error(f'there is no key "{key}". {_suggest(key, known)}', key)


def read_job(path: Path, scratch: Path) -> Job:
    """Return a job, checked whole. The scene is handed from step to step, and to the shots, as files in `scratch`."""
    top = _read_toml(path)
    steps, shots, scene = [], [], None
    made: set[Path] = set()
    for number, table in enumerate(_split_tables(top, "steps"), 1):
        if "command" not in table.values:
            table.check_keys(["command", *(key for name in STEPS for key in get_job_keys(name))])
        command = table.values.get("command")
        if command not in STEPS:
            wrong = f'there is no command "{command}". {_suggest(str(command), STEPS)}'
            raise table.make_error(wrong if command else f'it needs a key "command": {", ".join(STEPS)}.', "command")
        saved = scratch / f"step-{number}.blend" if command not in WITHOUT_SCENE else None
        steps.append(JobCommand(table.title, _make_command_line(table, command, path.parent, scene, saved, made)))
        scene = saved or scene
    for table in _split_tables(top, "shots"):
        command = "flyover" if _FLIGHT & set(table.values) else "render"
        shots.append(
            JobCommand(
                str(table.values.get("name", table.title)),
                _make_command_line(table, command, path.parent, scene, None, made),
            )
        )
    if not steps + shots:
        raise InputError(f"{path.name} has nothing to do. Add [[steps]] or [[shots]].")
    return Job(steps, shots)


def _read_toml(path: Path) -> _Table:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the name of a job file.")
    if not (encoding := detect_file_encoding(path)):
        raise InputError(f"{path.name} is not text. Give a job file in TOML.")
    text = path.read_text(encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a")
    # TOML is UTF-8. Of the old code pages only a Western one can be told, by its lone accented letters.
    if not encoding.startswith("utf") and re.search(r"(?m)^[^#\n]*[^\0-\x7f]{2}", text):
        raise InputError(f"{path.name} is in a code page that cannot be told. Save it as UTF-8.")
    try:
        top = _Table(path.name, "", list(enumerate(text.split("\n"), 1)), tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hints = {"\\": " Write paths with / or in single quotes.", "\u201c": " Use straight quotes."}
        hint = "".join(cure for mark, cure in hints.items() if mark in text)
        raise InputError(f"{path.name} is not valid TOML: {error}.{hint}") from error
    top.check_keys(("format", "steps", "shots"))
    if str(top.values.get("format", JOB_FORMAT)) != str(JOB_FORMAT):
        raise top.make_error(f"this Terralapse reads format {JOB_FORMAT}. Update it.", "format")
    return top


def _split_tables(top: _Table, name: str) -> list[_Table]:
    given = top.values.get(name, [])
    if not isinstance(given, list) or not all(isinstance(each, dict) for each in given):
        raise top.make_error(f"begin each of the {name} with a line [[{name}]].", name)
    headers = [index for index, (_, line) in enumerate(top.lines) if re.match(r"\s*\[\[", line)]
    spans = [
        top.lines[start:end]
        for start, end in zip(headers, [*headers[1:], None], strict=False)
        if name in top.lines[start][1].split("#")[0]
    ]
    spans = spans if len(spans) == len(given) else [top.lines] * len(given)
    return [_Table(top.file, f"{name[:-1]} {index + 1}", spans[index], each) for index, each in enumerate(given)]


def _suggest(word: str, known: Iterable[str]) -> str:
    names, other = list(known), _OTHER_WORDS.get(word.lower(), "")
    hint = suggest(other if other in names else word, names)
    return hint if len(names) < 15 or hint.endswith("?") else "The keys are the flags that --help lists."


def _make_command_line(
    table: _Table, command: str, home: Path, scene: Path | None, saved: Path | None, made: set[Path]
) -> list[str]:
    """Return a table as a checked command line. `made` has the files that the job has written by then."""
    actions = get_job_keys(command)
    flags: list[str] = []
    files: list[str] = []
    table.check_keys(["name", *actions, *(["command"] if table.title.startswith("step") else [])])
    for key, action in actions.items():
        if key in table.values:
            (flags if action.option_strings else files).extend(_make_argument(table, key, action, home))
    if not files and command not in (*WITHOUT_INPUT, *_INPUT_KEYS) and scene:
        files = [str(scene)]
    elif not files and command not in WITHOUT_INPUT:
        raise table.make_error(f'it needs a key "{_INPUT_KEYS.get(command, "files")}".')
    if not saved and "output" not in table.values:
        raise table.make_error('it needs a key "output".')
    words = [command, *files, *flags, *([f"--output={saved}"] if saved else [])]
    try:
        parsed = build_parser().parse_args(words)
        expand_wildcards(parsed, strict=False)
        outputs = parse_outputs(parsed.output, list_inputs(parsed))
    except InputError as error:
        named = re.match(r"argument --([\w-]+): (.*?)\. See `", str(error))
        key = named[1].replace("-", "_") if named else "output"
        raise table.make_error(f"{key}: {named[2]}." if named else str(error), key) from error
    _check_together(table, parsed)
    for key in (*FILE_FLAGS, *FILE_OPTIONS):
        for each in list_inputs(argparse.Namespace(**{key: getattr(parsed, key, None)})):
            is_made = any(path.match(each.name) or path == each.resolve().parent for path in made if has_wildcard(each))
            if not (each.exists() or is_made or {each.resolve(), each.resolve().parent} & made):
                raise table.make_error(f"{each} does not exist.", key)
    for output in outputs:
        if output.path.resolve() in made:
            raise table.make_error(f"{output.path} is written twice. Choose another name.", "output")
        made.add(output.path.resolve())
    return words


def _check_together(table: _Table, parsed: argparse.Namespace) -> None:
    epochs = getattr(parsed, "epochs", [])
    count, dates = len(epochs), getattr(parsed, "dates", "")
    # Only a file that has been read shows whether it holds several dates.
    may_be_series = any(each.suffix.lower() in SERIES_EXTENSIONS or has_wildcard(each) for each in epochs)
    if count == 1 and not may_be_series:
        raise table.make_error("a morph needs two epochs or more.", "epochs")
    if (
        dates
        and dates.count(",") + 1 != count
        and not (count == 1 or any(map(has_wildcard, epochs)) or dates.count(",") + 1 in range(2, count))
    ):
        raise table.make_error(f"give a date for each of the {count} epochs.", "dates")
    if getattr(parsed, "style", "") == "curve" and not parsed.curve:
        raise table.make_error('this style needs a key "curve".', "style")


def _make_argument(table: _Table, key: str, action: argparse.Action, home: Path) -> list[str]:
    value, flag = table.values[key], f"--{key.replace('_', '-')}"
    if isinstance(value, bool) and "on" in (action.choices or ()):
        value = "on" if value else "off"
    if isinstance(action.default, bool) != isinstance(value, bool):
        cure = (
            "takes a value, and not true or false"
            if isinstance(value, bool)
            else "must be true or false, without quotes"
        )
        raise table.make_error(f"{key} {cure}.", key)
    if isinstance(value, bool):
        return [] if value == action.default else [flag if value else f"--no-{flag[2:]}"]
    values = value if isinstance(value, list) else [value]
    if not values or any(isinstance(each, dict | list) for each in values):
        raise table.make_error(f"{key} must be a value, or a plain list of them.", key)
    if action.choices and value not in action.choices:
        raise table.make_error(f'{key} cannot be "{value}". {_suggest(str(value), action.choices)}', key)
    texts = [str(int(each)) if isinstance(each, float) and each.is_integer() else str(each) for each in values]
    files = FILE_FLAGS.get(key)
    is_path = (
        bool(files) or key in ("output", "comparison", "relink") or (key in FILE_OPTIONS and is_file_name(texts[0]))
    )
    if any(re.search(r"[\0-\x1f]" if is_path else r"\0", text) for text in texts):
        raise table.make_error(
            f"{key} has a control character, as \\n or \\t make. Write paths with / or in single quotes.", key
        )
    if key not in ("output", "set") and (files is None or files.is_single):
        texts = [_SEPARATORS.get(key, ",").join(texts)]
    if is_path:
        texts = [
            text
            if files and ((files.can_be_fetched and text == ONLINE) or (files.can_be_curve and not is_file_name(text)))
            else _resolve_beside(home, text)
            for text in texts
        ]
    return [f"{flag}={text}" if action.option_strings else text for text in texts]


def _resolve_beside(home: Path, text: str) -> str:
    """Return a name as a path from the job's folder. A job that was written on Windows runs on a Linux farm."""
    text = text.replace("\\", "/")
    return str(home.absolute() / Path(os.path.expanduser(text))) + ("/" if text.endswith("/") else "")  # noqa: PTH111
