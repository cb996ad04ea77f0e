"""What a file's name may be on the disks that offices use, and which names those take for the same."""

import hashlib
import re
import unicodedata

MAX_NAME_BYTES = 255
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
UNFIT = frozenset('/\\:*?"<>|') | frozenset(map(chr, range(32)))
"""Windows has none of these in a name."""


def is_device(name: str) -> bool:
    """To Windows, whatever follows the first dot."""
    return bool(_DEVICE.match(name))


def folded(name: str) -> str:
    """The same for names that differ only in letter case or in Unicode form."""
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).casefold().upper().casefold())


def as_stored(path: str) -> str:
    """The same for a path and for what a disk makes of it: Windows drops a final dot, and macOS may split a letter."""
    return unicodedata.normalize("NFC", re.sub(r"\.+/", "/", path))


def escaped(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode())


def shortened(name: str, most: int = MAX_NAME_BYTES) -> str:
    """If it has more than so many bytes, its beginning and a digest."""
    whole = name.encode()
    if len(whole) <= most:
        return name
    return f"{whole[:60].decode(errors='ignore')}~{hashlib.sha256(whole).hexdigest()[:32]}"
