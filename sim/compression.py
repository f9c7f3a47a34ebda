"""The codec on the catalogue's cores, so that their Verilog can stand in for their models."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, BinaryIO

from ..codec import archive, compression, necg
from ..codec.compression import Engine, Measured, Outcome, Progress
from ..golden.errors import BadInput
from ..golden.parameters import Parameters
from ..golden.samples import Samples
from ..hdl import catalogue
from ..hdl.core import Compressor
from ..records import Lead, Recording
from . import engines


def compressor(name: str) -> Compressor[Any]:
    core = catalogue.get(name)
    if not isinstance(core, Compressor):
        known = (name for name in catalogue.names() if isinstance(catalogue.get(name), Compressor))
        raise BadInput(f"{core.name} is not a compressor; choose from {', '.join(known)}")
    return core


def engine_of(core: Compressor[Any], engine: str) -> Engine:
    """`engine` is `model` or `rtl`."""
    return partial(_payload, core, engine)


def _payload(
    core: Compressor[Any], engine: str, params: Parameters, samples: Samples, progress: Progress
) -> bytes:
    return core.pack(params, engines.outputs(core, params, samples, None, engine, progress))


def compress(
    core: Compressor[Any],
    leads: Sequence[tuple[Lead, Parameters]],
    file: BinaryIO,
    engine: str = "model",
    progress: Progress | None = None,
    segment_length: int = necg.MAX_SEGMENT,
) -> Outcome:
    made_by = engine_of(core, engine)
    return compression.compress(core, leads, file, made_by, progress, segment_length)


def measure(
    core: Compressor[Any],
    params: Parameters,
    recording: Recording,
    engine: str = "model",
    progress: Progress | None = None,
) -> Measured:
    return compression.measure(core, params, recording, engine_of(core, engine), progress)


class Archive(archive.Archive):
    """An archive whose `core` has its hardware too."""

    find = staticmethod(compressor)


def opened(path: str | os.PathLike[str]) -> AbstractContextManager[Archive]:
    return Archive.at(path)
