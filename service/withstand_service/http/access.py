"""Who may call: the holder of a key or, where there are no keys, anyone but a page on another site."""

import ipaddress
import re
from collections.abc import Mapping

from withstand.contract.refusal import quote
from withstand_service.http.problems import HttpProblem
from withstand_service.keys import name_of
from withstand_service.settings import Settings

DOCS_FILES = "/docs/files"
PAGE_FILES = "/page"
_OPEN = frozenset({"/", "/docs", "/openapi.json", "/health", "/ready"})


def is_open(path: str) -> bool:
    """Whether a path needs no key: the probes, and the pages that describe the API."""
    return path in _OPEN or path.startswith((DOCS_FILES + "/", PAGE_FILES + "/"))


def is_loopback(host: str) -> bool:
    if host in ("127.0.0.1", "localhost") or host.endswith(".localhost"):
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def admit(path: str, headers: Mapping[bytes, bytes], settings: Settings) -> str | None:
    """The name of the caller's key, or None where none is needed. Raises for a caller who must stay out."""
    if not settings.api_keys:
        _check_host(headers.get(b"host", b"localhost").decode("latin-1").lower(), settings)
        _check_site(headers, settings)
        return None
    if is_open(path):
        return None
    scheme, _, secret = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() != b"bearer":
        cause = "this route needs a key, sent as the header `Authorization: Bearer KEY`"
        raise HttpProblem(401, "unauthorized", cause, {"WWW-Authenticate": "Bearer"})
    if name := name_of(secret.strip(), settings.api_keys):
        return name
    raise HttpProblem(401, "unauthorized", "the key is unknown", {"WWW-Authenticate": 'Bearer error="invalid_token"'})


def _host_of(authority: str) -> str:
    match = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d*)?", authority)
    return match[1] or match[2] if match else ""


def _check_host(authority: str, settings: Settings) -> None:
    """A site can point its own name at this machine, and so pass for the same origin (DNS rebinding).

    It cannot do so with an address, or with a name that has no dot, such as a container's.
    """
    host = _host_of(authority)
    if is_loopback(host) or host in settings.allowed_hosts:
        return
    if not (settings.allow_open_network and re.fullmatch(r"[\d.]+|[^.]+", host)):
        cause = f"with no keys set, the service does not answer to the name {quote(authority)}"
        raise HttpProblem(403, "forbidden_host", f"{cause}; set WITHSTAND_API_KEYS or WITHSTAND_ALLOWED_HOSTS")


def _check_site(headers: Mapping[bytes, bytes], settings: Settings) -> None:
    """Browsers name the origin of every call that changes something, and mark the rest. A mere link may be followed."""
    if (origin := headers.get(b"origin")) is not None:
        authority = origin.partition(b"://")[2].lower()
        own = authority == headers.get(b"host", b"localhost").lower()
        foreign = not own and _host_of(authority.decode("latin-1")) not in settings.allowed_hosts
    else:
        elsewhere = headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")
        foreign = elsewhere and headers.get(b"sec-fetch-dest") != b"document"
    if foreign:
        raise HttpProblem(403, "forbidden_origin", "with no keys set, a page on another site may not call the service")
