"""What `withstand run portfolio` does: it reads a register, and ranks it on every core."""

import json
import multiprocessing
import signal
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice
from typing import Any, cast

from threadpoolctl import threadpool_limits

from withstand.contract.limits import Limits
from withstand.contract.parsing import parse
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.refusal import Refusal
from withstand.studies.assets import Assessment, Chunk, PortfolioRequest, assess
from withstand.studies.assets.preview import preview
from withstand_service.cli.files import is_request, read_options
from withstand_service.cli.options import OutputFormat
from withstand_service.cli.output import content_of, progress_bar
from withstand_service.decoding import decode_json
from withstand_service.jobs.packing import blocks_of, pack
from withstand_service.registers.options import FileOptions, RegisterOptions
from withstand_service.registers.register import Upload, preview_file, read_register
from withstand_service.registers.results import abridged, ranked_json
from withstand_service.render import Format, render_ranking
from withstand_service.settings import Settings, usable_cores

_ALONE_SECONDS = 1.0  # about what it takes to start other processes
_CHUNKS_A_CORE = 25
_LARGEST_CHUNK = 500
_WAITING_A_CORE = 4  # enough that one slow chunk leaves no core idle, and few enough to cost no memory


class _WorthSharing(Exception):
    pass


def ranked(data: bytes, options: dict[str, Any], format: OutputFormat, settings: Settings) -> Iterable[bytes]:
    """The output, in pieces. `options` has those that were given."""
    upload = _upload(data, options, settings)
    request = parse(PortfolioRequest, body := upload.body if upload else decode_json(data, settings), settings)
    with progress_bar() as progress:
        result = pack(ranked_json(assessed(request, usable_cores(), progress)))
    if format is OutputFormat.json:
        return chain(blocks_of(result), [b"\n"])
    if format is OutputFormat.text:
        return [content_of("portfolio", body, abridged(blocks_of(result), silent), format)]
    return [render_ranking(body, lambda: blocks_of(result), cast(Format, format.value), settings).content]


def previewed(data: bytes, options: dict[str, Any], format: OutputFormat, settings: Settings) -> Iterable[bytes]:
    if format not in (OutputFormat.json, OutputFormat.text):
        raise Refusal("format", "a preview comes as JSON alone")
    with progress_bar() as progress:
        if not is_request(data, options) and options.keys() <= FileOptions.model_fields.keys():
            found = preview_file(data, parse(FileOptions, options), settings, progress)
        elif upload := _upload(data, options, settings):
            found = upload.preview(settings, progress)
        else:
            found = preview(parse(PortfolioRequest, decode_json(data, settings), settings), progress)
    text = (
        json.dumps(found.model_dump(mode="json"), indent=2) if format is OutputFormat.text else found.model_dump_json()
    )
    return [f"{text}\n".encode()]


def _upload(data: bytes, options: dict[str, Any], settings: Settings) -> Upload | None:
    """None for a request in JSON."""
    if is_request(data, options):
        return None
    if not options.keys() >= {"query", "template"}:
        raise Refusal("", "a register needs --query and --template, as in --query hazard --template template.json")
    chosen, files = read_options(RegisterOptions, options, "template", "mapping")
    return read_register(data, files["template"], files.get("mapping"), chosen, settings)


def assessed(request: PortfolioRequest, cores: int, progress: Progress) -> Iterator[Assessment]:
    """In the order sent. Once the work has shown itself to be long, the rest is shared among processes."""
    count, done, due = request.register.count, 0, time.monotonic() + _ALONE_SECONDS
    chunks = request.register.chunks(min(max(count // (cores * _CHUNKS_A_CORE), 1), _LARGEST_CHUNK))
    for chunk in chunks:
        own = portion(progress, done / count, (end := done + len(chunk.rows)) / count)

        def watch(fraction: float, own: Progress = own, is_last: bool = end == count) -> None:
            own(fraction)
            if cores > 1 and not is_last and time.monotonic() > due:
                raise _WorthSharing

        try:
            yield assess(chunk, request.limits, progress=watch)
        except _WorthSharing:
            for assessment in _shared(chain([chunk], chunks), request.limits, min(cores, count - done)):
                yield assessment
                progress((done := done + len(assessment.assets)) / count)
        done = end


def _shared(chunks: Iterator[Chunk], limits: Limits, cores: int) -> Iterator[Assessment]:
    bare = Limits(**{name: getattr(limits, name) for name in Limits.model_fields})  # without the service's secrets
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"), _prepare)

    def submitted(chunk: Chunk) -> Future[Assessment]:
        """A process that this starts inherits the ignoring of Ctrl-C, from before its first import."""
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return pool.submit(assess, chunk, bare)
        finally:
            signal.signal(signal.SIGINT, handler)

    try:
        waiting = deque(map(submitted, islice(chunks, cores * _WAITING_A_CORE)))
        while waiting:
            yield waiting.popleft().result()
            waiting.extend(pool.submit(assess, chunk, bare) for chunk in islice(chunks, 1))
    except BaseException:
        for process in multiprocessing.active_children():
            process.terminate()
        raise
    finally:
        pool.shutdown()


def _prepare() -> None:
    """Each process keeps to one core, and does not outlive the command."""
    from withstand_service.pool.child import exit_with_parent

    threadpool_limits(1)
    threading.Thread(target=exit_with_parent, daemon=True).start()
