"""From the bytes of a body or a file to a JSON value."""

import json
from typing import Any

from withstand.contract.refusal import Refusal


def decode_json(data: bytes) -> Any:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise Refusal("", f"the body is not JSON: {error}", "invalid_json") from None
