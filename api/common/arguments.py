"""A script's arguments: options as keywords, and names of files."""

import inspect
import os
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, TypeAlias, TypeVar, overload

import numpy as np

from ...core.base.errors import InputError
from ...core.base.options import list_options, make_options

FileName: TypeAlias = str | os.PathLike[str]
Keywords = ParamSpec("Keywords")
Options = TypeVar("Options")
First = TypeVar("First")
Second = TypeVar("Second")
Result = TypeVar("Result")


class OptionsAsKeywords(Generic[Keywords, Options]):
    """Decorates a function whose last argument is `options`, so that it takes each option as a keyword instead.

    Its signature and its docstring then list the options, for `help` and for editors.
    """

    def __init__(self, declaration: Callable[Keywords, Options]) -> None:
        self.declaration: Any = declaration

    @overload
    def __call__(self, function: Callable[[Options], Result]) -> Callable[Keywords, Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Options], Result]
    ) -> Callable[Concatenate[First, Keywords], Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Second, Options], Result]
    ) -> Callable[Concatenate[First, Second, Keywords], Result]: ...
    def __call__(self, function: Any) -> Any:
        signature, declared = inspect.signature(function), list_options(self.declaration)
        own = list(signature.parameters.values())[:-1]

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            if len(arguments) > len(own):
                example = f"{declared[0][0].name}={declared[0][0].default!r}"
                advice = ", and files as one list" if {"files", "epochs"} & signature.parameters.keys() else ""
                raise TypeError(f"{function.__name__}() takes options by name, as in {example}{advice}")
            named = {each.name: keywords.pop(each.name) for each in own if each.name in keywords}
            return function(*arguments, **named, options=make_options(self.declaration, keywords))

        options = [
            inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default) for each, _ in declared
        ]
        lines = [
            f"    {each.name}: {info.help}."
            + (f" One of {', '.join(c[0] for c in info.choices)}." if info.choices else "")
            for each, info in declared
        ]
        call.__dict__["__signature__"] = signature.replace(parameters=own + options)
        call.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", "Options:", *lines])
        return call


def to_path(name: Any) -> Path:
    """Return a file's name as a path, with ~ for the home folder."""
    if isinstance(name, np.ndarray):
        raise InputError("An array has no size or place. Wrap it in tl.Dem(heights, transform, crs).")
    if not isinstance(name, str | os.PathLike) or not os.fspath(name):
        raise InputError(f"{name!r:.60} is not the name of a file. Give text or a Path.")
    return Path(os.path.expanduser(name))  # noqa: PTH111 - Path's own raises for a name such as ~draft.tif


def to_list(given: Any) -> list[Any]:
    """Return several things as a list, and one as a list of one."""
    is_one = isinstance(given, str | bytes) or (isinstance(given, np.ndarray) and given.dtype.kind in "fiu")
    return list(given) if isinstance(given, Iterable) and not is_one else [given]
