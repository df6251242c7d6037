"""Any real shared library stands in for the runtime's, so that the search is tested on every system."""

import shutil
import sys

import pytest
import shiboken6
from numpy.fft import _pocketfft_umath

from txauction import windows_runtime
from txauction.model.problems import AuctionError

elsewhere = pytest.mark.skipif(sys.platform == "win32", reason="Windows may have the real runtime")


@elsewhere
def test_a_damaged_copy_is_passed_over_and_a_missing_library_is_named(tmp_path):
    damaged, whole = tmp_path / "damaged", tmp_path / "whole"
    for folder in (damaged, whole):
        folder.mkdir()
    *first, last = windows_runtime.LIBRARIES
    (damaged / last).write_text("not a library")
    for name in first:
        shutil.copy(_pocketfft_umath.__file__, whole / name)
    with pytest.raises(AuctionError, match=r"Visual C\+\+ runtime, and msvcp140.dll was not found. Install"):
        windows_runtime.load_from([damaged, whole])
    shutil.copy(_pocketfft_umath.__file__, whole / last)
    assert windows_runtime.load_from([damaged, whole]) == [str(whole / name) for name in windows_runtime.LIBRARIES]


def test_it_looks_in_the_folder_of_qt_for_python():
    (folder,) = windows_runtime.shipped_folders()
    assert str(folder) == shiboken6.__path__[0]
    if sys.platform == "win32":
        assert windows_runtime.load_from([folder]) == [str(folder / name) for name in windows_runtime.LIBRARIES]
