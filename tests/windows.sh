#!/usr/bin/env bash
# Cross-builds flowid for Windows in a bare Debian 13, tests it under Wine, and leaves FOLDER/flowid-windows.zip.
# Run it as root. What it builds for its own use is kept in FOLDER, so only the first run is long.
# Usage: tests/windows.sh FOLDER [STEP]...     the steps are those below, all of them by default
set -euo pipefail

# shellcheck source=tests/support/debian-root.sh
. "$(dirname -- "${BASH_SOURCE[0]}")/support/debian-root.sh"

folder=$(realpath -m -- "${1:?name a folder to work in}")
shift
(($#)) || set -- tools libraries glib headers tshark flowid check pack
mkdir -p "$folder"
make_root "$folder/root" trixie
copy_project "$folder/root"
for step; do
    echo "== $step"
    run_in_root "$folder/root" bash -euo pipefail -c ". /src/flowid/tests/windows/steps.bash; step_$step"
done
[[ ! -f $folder/root/win/flowid-windows.zip ]] || cp "$folder/root/win/flowid-windows.zip" "$folder/"
