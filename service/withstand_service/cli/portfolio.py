"""What `withstand run portfolio` adds to `withstand run`: a register in place of the request, and every core."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from threadpoolctl import threadpool_limits

from withstand.contract.limits import Limits
from withstand.contract.parsing import parse
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.studies.assets import Assessment, Chunk, PortfolioAnswer, PortfolioRequest, assess, merge, split

if TYPE_CHECKING:
    from withstand_service.settings import Settings

_ALONE_SECONDS = 1.0  # about what it takes to start other processes
_CHUNKS_A_CORE = 25
_LARGEST_CHUNK = 500


def _option(name: str, help: str) -> Any:
    return typer.Option(f"--{name}", help=help, rich_help_panel="For a portfolio from a CSV or XLSX register")


SubjectOption = Annotated[str | None, _option("query", "The query to ask of every asset.")]
TemplateOption = Annotated[Path | None, _option("template", "A JSON file with that query's body.")]
EncodingOption = Annotated[str | None, _option("encoding", "Such as windows-1252, where it cannot be told.")]
DelimiterOption = Annotated[str | None, _option("delimiter", "comma, semicolon, tab or pipe.")]
DecimalOption = Annotated[str | None, _option("decimal", "The decimal mark: point or comma.")]
SheetOption = Annotated[str | None, _option("sheet", "The sheet that holds the register.")]
RepeatedOption = Annotated[str | None, _option("repeated-headers", "Which column to read: first or last.")]


class _WorthSharing(Exception):
    pass


def body_in(
    data: bytes, query: str, template: Path | None, options: dict[str, str | None], settings: "Settings"
) -> Any:
    """From a JSON request, or from a register with its options."""
    from withstand_service.decoding import decode_json
    from withstand_service.registers import RegisterOptions, read_register

    given = {name: value for name, value in options.items() if value is not None}
    is_json = data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    if not (template or given) and (is_json or query != "portfolio"):
        return decode_json(data, settings)
    if query != "portfolio":
        raise Refusal("", "--query, --template and the options beside them belong to `withstand run portfolio`")
    if template is None or "query" not in given:
        raise Refusal("", "a register needs --query and --template, as in --query hazard --template template.json")
    return read_register(data, template.read_bytes(), parse(RegisterOptions, given), settings)


def rank(request: PortfolioRequest, cores: int, progress: Progress) -> PortfolioAnswer:
    """The answer of `portfolio`. Once the work has shown itself to be long, the rest is shared among processes."""
    size = min(max(len(request.assets) // (cores * _CHUNKS_A_CORE), 1), _LARGEST_CHUNK)
    chunks, done, due = list(split(request, size)), list[Assessment](), time.monotonic() + _ALONE_SECONDS

    def watch(fraction: float) -> None:
        progress((len(done) + fraction) / len(chunks))
        if min(cores, len(chunks) - len(done)) > 1 and time.monotonic() > due:
            raise _WorthSharing

    try:
        for chunk in chunks:
            done.append(assess(chunk, request.limits, progress=watch))
    except _WorthSharing:
        for assessment in _shared(chunks[len(done) :], request.limits, cores):
            done.append(assessment)
            progress(len(done) / len(chunks))
    return merge(done)


def _shared(chunks: list[Chunk], limits: Limits, cores: int) -> Iterator[Assessment]:
    bare = Limits(**{name: getattr(limits, name) for name in Limits.model_fields})  # without the service's secrets
    pool = ProcessPoolExecutor(min(cores, len(chunks)), multiprocessing.get_context("spawn"), _prepare)
    # The processes inherit the ignoring of Ctrl-C, from before their first import. This one ends them.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        futures = [pool.submit(assess, chunk, bare) for chunk in chunks]
        signal.signal(signal.SIGINT, handler)
        for future in as_completed(futures):
            yield future.result()
    except BaseException:
        for process in multiprocessing.active_children():
            process.terminate()
        raise
    finally:
        signal.signal(signal.SIGINT, handler)
        pool.shutdown()


def _prepare() -> None:
    """Each process keeps to one core, and does not outlive the command."""
    from withstand_service.pool.child import exit_with_parent

    threadpool_limits(1)
    threading.Thread(target=exit_with_parent, daemon=True).start()
