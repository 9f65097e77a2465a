"""From a path to bytes, and from bytes to text, however the file was saved."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from opfsdr.errors import InputError
from opfsdr.io import limits

# UTF-32's marks start like UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CHUNK = 2**24


def read_bytes(path: Path, source: str) -> bytes:
    """The file's content, unzipped if it is gzipped. Messages call it `source`."""
    try:
        stored = path.stat().st_size
        if stored > limits.FILE_BYTES:
            raise too_large(source)
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            chunks: list[bytes] = []
            size = 0
            while chunk := stream.read(max(stored, _CHUNK)):
                size += len(chunk)
                if size > limits.FILE_BYTES:
                    raise too_large(source)
                chunks.append(chunk)
    except FileNotFoundError:
        raise InputError(f"{source}: no such file") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the gzip data is damaged or cut short ({error})") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{source}: cannot be read ({cause})") from None
    return b"".join(chunks)


def too_large(source: str) -> InputError:
    return InputError(f"{source}: holds more than the limit of {limits.FILE_BYTES // 2**20} MiB")


def decode(data: bytes, source: str) -> tuple[str, bool]:
    """The text, with \\n for line ends, and whether its code page had to be assumed."""
    encoding, assumed = _marked_encoding(data), False
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            # Code pages agree on ASCII, so only comments and names depend on the choice.
            text = data.decode(errors="replace")
            stray = text.count("\ufffd")
            # Other encodings seldom form valid UTF-8, so much of it means UTF-8 with stray bytes.
            if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * stray:
                text, assumed = data.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{source}: is not a case: it is neither text nor a MAT-file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # DOS editors end a file with Ctrl-Z.
    return text.removesuffix("\x1a").lstrip("\ufeff"), assumed


def looks_garbled(text: str) -> bool:
    """Other code pages, read as Windows-1252, give runs of accents and symbols unusual in names."""
    unusual = "[^\0-\x7f]{3}|[ÂÃÅ][^\0-\x7f]|[\ufffd€‚ƒ„†‡ˆ‰‹›•˜™¡¢£¤¥¦¨©¬¯±³¶¸¹¼¾¿÷þÿ]"
    return re.search(unusual, text) is not None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 32:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
