"""The keywords that the calls share. Each is the command's flag of that name, and None stands for its default."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._errors import UsageError

Path: TypeAlias = str | os.PathLike[str]
#: Bytes, or a text such as "2GiB".
Size: TypeAlias = int | str


class Progress(NamedTuple):
    """What a `progress` callback is told. It runs on the caller's thread, and an exception from it ends the call."""

    stage: Literal["analyse", "factor", "solve", "inverse"]
    #: The share of the stage that is done.
    fraction: float
    #: The bytes moved from and to the store so far.
    read: int
    written: int
    #: Both are 0 unless eigenvalues are being sought.
    eigenvalues_found: int
    eigenvalues_wanted: int


class EigenKeywords(TypedDict, total=False):
    """Those of every call."""

    memory: Size | None
    threads: int | None
    store: Path | Sequence[Path] | None
    max_file_size: Size | None
    direct_io: bool | None
    phase_fill: float | None
    progress: Callable[[Progress], object] | None
    ordering: Literal["auto", "dissection", "metis", "amd", "matching", "natural"] | ArrayLike | None
    scaling: Literal["auto", "none", "ruiz", "ruiz1", "log", "matching"] | ArrayLike | None
    threshold: float | None
    tolerance: float | None
    kernel: str | None
    block_width: int | None
    merge_threshold: int | None
    symmetry: Literal["symmetric", "hermitian"] | None
    index_base: Literal[0, 1] | None
    ignore_out_of_range: bool | None


class Keywords(EigenKeywords, total=False):
    """Those of the calls that make or open a factor for solves."""

    precision: Literal["double", "mixed", "single"] | None
    compress: float | None
    positive_definite: bool | None
    fall_back_to_indefinite: bool | None
    zero_tolerance: float | None
    static_pivot: float | None
    refuse_singular: bool | None
    refine: bool | None
    error_bounds: bool | None
    reuse_scaling: bool | None


Function = TypeVar("Function", bound=Callable[..., Any])


def listing(keywords: type) -> Callable[[Function], Function]:
    """Shows `help` and editors each of the keywords, with its type, in the place of the last parameter."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in keywords.__annotations__.items()
        ]
        function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        return function

    return decorate


def options(keywords: Mapping[str, Any]) -> _native.Options:
    named: list[tuple[str, str]] = []
    order = scale = callback = None
    for name, value in keywords.items():
        if value is None:
            continue
        if name == "progress":
            callback = _told_of_progress(value)
        elif name == "ordering" and not isinstance(value, str):
            order = _arrays.indices(value, "the ordering")
        elif name == "scaling" and not isinstance(value, str):
            scale = _arrays.numbers(value, "the scaling").astype(np.float64, casting="same_kind").ravel()
        elif name == "store":
            named += [(name, os.fsdecode(path)) for path in (value if isinstance(value, list | tuple) else [value])]
        else:
            named.append((name, str(value).lower()))
    return _native.Options(named, order, scale, callback)


def _told_of_progress(callback: Callable[[Progress], object]) -> Callable[..., None]:
    if not callable(callback):
        raise UsageError("progress takes a function of one argument")

    def tell(*fields: Any) -> None:
        callback(Progress(*fields))

    return tell
