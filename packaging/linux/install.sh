#!/bin/sh
# Adds txauction to this user's applications menu, and opens *.txauction files with it.
#   install.sh [PROGRAM]   PROGRAM is the standalone build that holds this script, or else the txauction on the PATH
#   install.sh --remove
set -eu

here=$(dirname "$(readlink -f "$0")")
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/txauction.desktop
mime=$data/mime/packages/txauction.xml
icon=$data/icons/hicolor/scalable/apps/txauction.svg

if [ "${1:-}" = --remove ]; then
    rm -f "$entry" "$mime" "$icon"
    outcome="txauction is out of the applications menu. The program and your auctions are untouched."
else
    if [ -d "$here/../txauction/_shipped" ]; then
        resources=$here/../txauction/_shipped/resources
        program=${1:-$here/../../txauction}
    else
        resources=$here/../../resources
        program=${1:-$(command -v txauction || true)}
    fi
    if [ ! -f "$program" ] || [ ! -x "$program" ]; then
        echo "${program:-txauction} is not a program here. Give its path: install.sh PROGRAM" >&2
        exit 2
    fi
    program=$(realpath -s "$program")
    # A desktop entry escapes an argument once for its quotes, and again as a string.
    escaped=$(printf '%s' "$program" | sed -e 's/[\\"`$]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
    install -D -m 644 "$resources/icons/txauction.svg" "$icon"
    install -D -m 644 "$here/txauction.xml" "$mime"
    mkdir -p "$data/applications"
    { grep -v '^Exec=' "$here/txauction.desktop"; printf 'Exec="%s" %%f\n' "$escaped"; } >"$entry"
    outcome="The applications menu and *.txauction files now start $program."
fi

if [ -d "$data/mime/packages" ] && command -v update-mime-database >/dev/null; then
    update-mime-database "$data/mime"
fi
if [ -d "$data/applications" ] && command -v update-desktop-database >/dev/null; then
    update-desktop-database "$data/applications"
fi
echo "$outcome"
