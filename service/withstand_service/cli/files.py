"""Whether the command's file is a request in JSON, or a table to be read with the options beside it."""

from pathlib import Path
from typing import Any, TypeVar

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand_service.decoding import decode_json
from withstand_service.settings import Settings

T = TypeVar("T")


def is_request(data: bytes, options: dict[str, Any]) -> bool:
    is_json = data[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{") and "template" not in options
    if is_json and options:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in options)
        raise Refusal("", f"the file is a request in JSON, so give these as its fields, not as options: {flags}")
    return is_json


def read_options(model: type[T], options: dict[str, Any], *files: str) -> tuple[T, dict[str, bytes]]:
    """With the content of those that name `files`."""
    chosen = parse(model, {name: value for name, value in options.items() if name not in files})
    return chosen, {name: Path(options[name]).read_bytes() for name in files if name in options}


def body_in(data: bytes, query: str, options: dict[str, Any], settings: Settings) -> Any:
    """Of any query but a portfolio."""
    if query == "fit" and not is_request(data, options):
        from withstand_service.registers.options import SampleOptions
        from withstand_service.registers.samples import read_sample

        chosen, files = read_options(SampleOptions, options, "template")
        return read_sample(data, files.get("template"), chosen, settings)
    if options:
        raise Refusal(
            "", "--query, --template and the options beside them belong to `withstand run portfolio` or `fit`"
        )
    return decode_json(data, settings)
