"""The files in a folder or a zip, measured before any is read."""

import lzma
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath

from txauction.exchange.files import File, Packed, read_bytes, size_refusal
from txauction.model import limits
from txauction.model.problems import refusal

MAX_FILES = 1_000
MAX_TOTAL_BYTES = 2 * 1024**3
MAX_ZIP_DEPTH = 2  # a market's download may be a zip of zips

_LITTER = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")
_ENCRYPTED = 0x1
_ENTRY = b"PK\x01\x02"  # begins each entry of a zip's list of contents


def is_bundle(path: Path) -> bool:
    return path.suffix.lower() == ".zip" or path.is_dir()


def files_in(paths: Iterable[Path]) -> list[File]:
    """The files themselves, and all that the folders and zips hold, in the order of their names. Raises BadInput."""
    listing = _Listing()
    for path in paths:
        before = len(listing.files)
        listing.take(path)
        if len(listing.files) == before:
            raise refusal(path, "holds no files")
    return list(dict.fromkeys(listing.files))


class _Listing:
    def __init__(self) -> None:
        self.files: list[File] = []
        self._entries = self._bytes = 0
        self._top = Path()

    def take(self, path: Path) -> None:
        self._top = path
        for file in self._walk(path) if path.is_dir() else [path]:
            try:
                size = file.stat().st_size
            except OSError as error:
                cause = "no such file or folder" if isinstance(error, FileNotFoundError) else error.strerror
                raise refusal(file, cause or "cannot be read") from None
            self._add(file, size, 0)

    def _count(self, entries: int, size: int = 0) -> None:
        self._entries += entries
        self._bytes += size
        if self._entries > MAX_FILES:
            raise refusal(self._top, f"holds more than {MAX_FILES:,} files and folders, which is the limit")
        if self._bytes > MAX_TOTAL_BYTES:
            raise size_refusal(self._top, "holds at least", self._bytes, MAX_TOTAL_BYTES)

    def _walk(self, top: Path) -> Iterator[Path]:
        def unreadable(error: OSError) -> None:
            raise refusal(error.filename, f"cannot be read: {error.strerror}")

        for folder, folders, names in os.walk(top, onerror=unreadable):
            folders[:] = sorted(name for name in folders if not name.startswith(_LITTER))
            self._count(len(folders))
            for name in folders:
                if Path(folder, name).is_symlink():  # passing over it would leave its bids out
                    raise refusal(Path(folder, name), "is a link to a folder; import that folder itself as well")
            files = (Path(folder, name) for name in sorted(names) if not name.startswith(_LITTER))
            yield from (file for file in files if file.is_file() or not file.exists())

    def _add(self, file: File, size: int, depth: int) -> None:
        self._count(1, size)
        if file.suffix.lower() != ".zip":
            self.files.append(file)
            return
        if depth >= MAX_ZIP_DEPTH:
            raise refusal(file, f"lies inside {MAX_ZIP_DEPTH} other zips, which is past the limit; unpack it")
        data = read_bytes(file)
        if data.count(_ENTRY) > 10 * MAX_FILES:  # listing millions of entries would itself be slow
            self._count(MAX_FILES)
        with _damage_named(file):
            archive = zipfile.ZipFile(BytesIO(data))
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            parts = PurePosixPath(member.filename.replace("\\", "/")).parts
            if member.filename.endswith(("/", "\\")) or any(
                part.startswith(_LITTER) and part != ".." for part in parts
            ):
                continue
            place = "/".join((str(file), *parts))
            self._add(Packed(place, partial(_unpack, archive, member, place)), member.file_size, depth + 1)


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, place: str) -> bytes:
    if member.flag_bits & _ENCRYPTED:
        raise refusal(place, "is protected by a password; unpack the zip, and import its folder")
    if member.file_size > limits.MAX_FILE_BYTES:
        raise size_refusal(place, "unpacks to", member.file_size, limits.MAX_FILE_BYTES)
    with _damage_named(place), archive.open(member) as file:
        return file.read(member.file_size + 1)  # one that understates its size fails its checksum here


@contextmanager
def _damage_named(place: object) -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise refusal(
            place, "is packed by a method that cannot be read; unpack the zip, and import its folder"
        ) from None
    except zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, OverflowError:
        raise refusal(place, "is damaged, or not a zip") from None
