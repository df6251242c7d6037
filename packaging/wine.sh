#!/usr/bin/env bash
# Tries the checkout on Windows Python 3.14 under Wine 8, on Debian 12 (x86-64). docs/installing.md says what it needs.
#
#   packaging/wine.sh test [ARGUMENT ...]           the tests; arguments go to pytest
#   packaging/wine.sh build [ARGUMENT ...]          the standalone application; arguments go to PyInstaller
#   packaging/wine.sh run PROGRAM [ARGUMENT ...]    python, or a Windows program such as dist/txauction/txauction.exe
#
# Python and Wine's drive are kept in the folder that TXAUCTION_WINE names, or else in ~/.cache/txauction-wine.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
home=$(realpath -m "${TXAUCTION_WINE:-${XDG_CACHE_HOME:-$HOME/.cache}/txauction-wine}")
packages=(wine wine64 fonts-wine fonts-dejavu-core fonts-liberation binutils-mingw-w64-x86-64 python3-venv xvfb xauth)

export WINEPREFIX=$home/prefix WINEDEBUG=-all LANG=C.UTF-8
# No .NET, browser, menu entries or debugger, and two libraries of our own in place of Wine's.
export WINEDLLOVERRIDES='mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d;ucrtbase,mscms=n,b'
system=$WINEPREFIX/drive_c/windows/system32
site=$home/python/Lib/site-packages

fail() {
    echo "$*" >&2
    exit 2
}

from_conda_forge() {
    command -v micromamba >/dev/null || fail "Windows Python is fetched with micromamba, which is not on the PATH."
    CONDA_OVERRIDE_WIN=10 micromamba create --quiet --yes --root-prefix "$home/mamba" --platform win-64 \
        --channel conda-forge --override-channels --prefix "$@" >/dev/null
}

install_python() {
    from_conda_forge "$home/python" python=3.14
    cp "$home/python/LICENSE_PYTHON.txt" "$home/python/LICENSE.txt" # its name in python.org's, where a build looks
    rm "$home/python/DLLs/_wmi.pyd" # it needs a function that Wine 8 lacks, and Python does without it
    python3 -m venv "$home/uv"
    "$home/uv/bin/pip" install --quiet --disable-pip-version-check uv
    "$home/uv/bin/python" - "$checkout/pyproject.toml" >"$home/requirements.txt" <<'END'
import pathlib, sys, tomllib
project = tomllib.loads(pathlib.Path(sys.argv[1]).read_text("utf-8"))["project"]
extras = [each for name in ("cluster", "test", "build") for each in project["optional-dependencies"][name]]
print(*project["dependencies"], *(each for each in extras if not each.startswith("txauction")), sep="\n")
END
    # Unlike pip, uv picks the dependencies of a system other than the one that it runs on.
    "$home/uv/bin/uv" pip install --quiet --python "$home/uv/bin/python" --target "$site" --only-binary :all: \
        --python-platform x86_64-pc-windows-msvc --python-version 3.14 --requirement "$home/requirements.txt"
    # Wine 8 lacks this one too, and shutil then copies by itself.
    echo 'import _winapi; vars(_winapi).pop("CopyFile2", None)' >"$site/wine.pth"
}

# The functions that a file of Qt's takes from a library.
imported() {
    x86_64-w64-mingw32-objdump -p "$site/PySide6/$1" | sed -n "/DLL Name: $2/I,/^\$/p" | awk 'NR > 2 && $3 {print $3}'
}

# Makes a library from assembly code on standard input.
make_library() {
    x86_64-w64-mingw32-as -o "$home/library.o"
    x86_64-w64-mingw32-ld --shared -e 0 -o "$system/$1" "$home/library.o" "$2"
}

# Windows 10 has four libraries that Wine 8 lacks, in whole or in part.
install_wine() {
    wineboot --init >/dev/null 2>&1
    winecfg -v win10 >/dev/null 2>&1
    # Qt does not find Wine's own fonts, and would take any. A LOGFONT has a height, a weight and a name.
    local font='import struct; print(struct.pack("<i12xi8x64s", -12, 400, "Liberation Sans".encode("utf-16-le")).hex())'
    for name in MessageFont MenuFont IconFont StatusFont; do
        wine reg add 'HKCU\Control Panel\Desktop\WindowMetrics' /f /v "$name" /t REG_BINARY \
            /d "$(python3 -c "$font")" >/dev/null 2>&1
    done
    wineserver --wait
    ln -s /usr/share/fonts/truetype/dejavu/*.ttf "$WINEPREFIX/drive_c/windows/Fonts"

    # NumPy needs functions that Wine's own lacks.
    cp --remove-destination "$home/python/ucrtbase.dll" "$system"

    printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$home/random.def"
    make_library bcryptprimitives.dll "$home/random.def" </dev/null

    from_conda_forge "$home/icu" --no-deps icu=78
    cp "$home"/icu/Library/bin/icu{uc,dt}78.dll "$system"
    imported Qt6Core.dll icuuc.dll | awk 'BEGIN {print "EXPORTS"} {print $1 " = icuuc78." $1 "_78"}' >"$home/icu.def"
    make_library icuuc.dll "$home/icu.def" </dev/null

    # Each function answers that there is no colour profile.
    imported plugins/platforms/qwindows.dll mscms.dll | awk '{print ".globl " $1 "\n" $1 ": xor %eax,%eax\n ret"}' |
        make_library mscms.dll --export-all-symbols
}

# Made afresh when pyproject.toml or this script changes. The fingerprint is written last.
prepare() {
    local fingerprint
    fingerprint=$(cat "$checkout/pyproject.toml" "$0" | sha256sum)
    if [[ -e $home/fingerprint ]]; then
        [[ $(<"$home/fingerprint") != "$fingerprint" ]] || return 0
    elif [[ -n $(ls -A "$home" 2>/dev/null) ]]; then
        fail "$home holds files that this script did not make. Set TXAUCTION_WINE to a new folder."
    fi
    echo "Installing into $home. This takes a few minutes, once." >&2
    mkdir -p "$home"
    : >"$home/fingerprint"
    rm -rf "$home"/{python,icu,prefix}
    install_python
    install_wine
    echo "$fingerprint" >"$home/fingerprint"
}

windows() {
    # Wine's own services would inherit the pipes below, and hold them open.
    wine cmd /c exit </dev/null >/dev/null 2>&1
    # Windows Python cannot start with a file as its output under Wine, so it is given pipes.
    { wine "$@" 2>&1 1>&3 3>&- </dev/null | cat >&2; } 3>&1 | cat
}

case ${1:-} in
    test | build | run) ;;
    *) fail "$(sed -n '2,8s/^# \?//p' "$0")" ;;
esac
dpkg --status "${packages[@]}" >/dev/null 2>&1 || fail "First run: sudo apt-get install ${packages[*]}"
[[ -n ${DISPLAY:-} ]] || exec xvfb-run --auto-servernum --server-args='-screen 0 1920x1080x24' "$0" "$@"
prepare

task=$1
shift
# A standalone application must run without Python's folders.
if [[ $task != run || ${1:-} == python ]]; then
    export WINEPATH="Z:$home/python;Z:$home/python/Library/bin" PYTHONPATH=Z:$checkout
fi
case $task in
    test)
        cd "$checkout"
        windows python -m pytest "$@"
        ;;
    build)
        cd "$checkout"
        export TXAUCTION_LICENCE_TEXTS=Z:/usr/share/common-licenses
        windows python -m PyInstaller --noconfirm "$@" packaging/txauction.spec
        ;;
    run)
        windows "$@"
        ;;
esac
