"""API keys, of which only the hashes are kept."""

import hashlib
import hmac
import re
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Key:
    """Jobs belong to the name, so two keys of one name are one caller."""

    name: str
    digest: bytes = field(repr=False)


def read_keys(text: str) -> tuple[Key, ...]:
    """Read `KEY` or `NAME:KEY`, between commas. An error names an entry by its place, never by its text."""
    keys: dict[bytes, Key] = {}
    for place, entry in enumerate(text.split(","), 1):
        if not entry.strip():
            continue
        name, secret = (part.strip() for part in entry.split(":", 1)) if ":" in entry else (None, entry.strip())
        if name == "" or not re.fullmatch(r"[!-~]+", secret):
            raise ValueError(f"has a bad entry, number {place}: write KEY or NAME:KEY, the key in ASCII with no spaces")
        digest = hashlib.sha256(secret.encode()).digest()
        key = Key(name or f"key-{digest.hex()[:16]}", digest)
        if keys.setdefault(digest, key) != key:
            raise ValueError(f"gives one key two names, in entry number {place}")
    if not keys:
        raise ValueError("is set, but holds no key")
    return tuple(keys.values())


def name_of(secret: bytes, keys: Iterable[Key]) -> str | None:
    """The name of the key that was sent, found in a time that does not depend on how much of it is right."""
    digest = hashlib.sha256(secret).digest()
    names = [key.name for key in keys if hmac.compare_digest(key.digest, digest)]
    return names[0] if names else None
