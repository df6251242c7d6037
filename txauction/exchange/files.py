"""Bytes on and off the disk: the one place that checks sizes, decodes text and replaces files."""

import codecs
import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from txauction import saved
from txauction.drafts import draft_in
from txauction.exchange.code_pages import likeliest
from txauction.model import limits
from txauction.model.problems import BadInput, Place, Remedy, quoted, refusal

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 4096


def size_refusal(place: object, what: str, size: int, limit: int) -> BadInput:
    return refusal(place, f"{what} {-(-size // 2**20):,} MB; the limit is {limit // 2**20:,} MB")


@dataclass(frozen=True, slots=True)
class Packed:
    """A file in a zip. It is unpacked in memory only, since it may hold bids."""

    place: str
    unpack: Callable[[], bytes]

    def __str__(self) -> str:
        return self.place

    @property
    def name(self) -> str:
        return PurePosixPath(self.place).name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.place).suffix


File = Path | Packed


def read_bytes(path: File) -> bytes:
    """The whole file, which must hold something."""
    if data := path.unpack() if isinstance(path, Packed) else _from_disk(path):
        return data
    raise refusal(path, "is empty")


def _from_disk(path: Path) -> bytes:
    """A pipe is read up to the limit, since it has no size to check beforehand."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise refusal(path, "is a folder, not a file")
        if status.st_size > limits.MAX_FILE_BYTES:
            raise size_refusal(path, "is", status.st_size, limits.MAX_FILE_BYTES)
        with path.open("rb") as file:
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limits.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise refusal(path, "no such file") from None
    except (OSError, ValueError) as error:
        raise refusal(path, f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limits.MAX_FILE_BYTES:
        raise size_refusal(path, "is at least", len(data), limits.MAX_FILE_BYTES)
    return data


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    encoding: str
    guessed: bool = False  # nothing in the file proves the encoding


def decode(data: bytes, place: object, encoding: str | None = None, familiar: Sequence[str] = ()) -> Text:
    """A file's text, with plain line ends. A byte-order mark outranks `encoding`; with neither, the bytes decide."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _wide_encoding(data[:_SAMPLE_BYTES])
    guessed = False
    try:
        try:
            text = data.decode(chosen or "utf-8")
        except UnicodeDecodeError:
            if chosen or _is_mostly_utf8(data):
                raise
            chosen, guessed = likeliest(data, familiar), True
            text = data.decode(chosen)
    except LookupError:
        raise refusal(place, f"{quoted(chosen)} is not an encoding; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if b"\0" in data[:_SAMPLE_BYTES] and (guessed or not chosen):
            raise refusal(place, "is not a text file") from None
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        at = Place(str(place), row=line, in_table=False)
        if chosen:
            raise refusal(at, f"is not {chosen} text", Remedy("choose the file's encoding", "--encoding")) from None
        remedies = Remedy("retype its accents"), Remedy("choose the encoding", "--encoding")
        raise refusal(at, "has a byte that is not UTF-8, unlike the rest", *remedies) from None
    # DOS programs end a file with Ctrl-Z, and some tools add a second byte-order mark.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise refusal(place, "is not a text file")
    if "\r" in text:  # a file converted twice ends its lines with two returns
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(text, (chosen or "utf-8").removesuffix("-sig"), guessed)


def _wide_encoding(sample: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: digits and punctuation leave zeros at regular places."""
    zeros = [sample[start::4].count(0) > len(sample) / 8 for start in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _is_mostly_utf8(data: bytes) -> bool:
    """Read as a code page, such a file would have all its other accents garbled."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file, readable by its owner only, that becomes `path` once it is completely written."""
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise refusal(path, "is a folder, not a file" if target.is_dir() else "is not an ordinary file")
        with draft_in(target.parent) as draft:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(target)
            saved.note_change()
    except FileNotFoundError:
        raise refusal(path, "cannot be written: its folder does not exist") from None
    except OSError as error:
        raise refusal(path, f"cannot be written: {error.strerror or error}") from None
