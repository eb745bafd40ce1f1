#!/usr/bin/env bash
# Builds, tests and installs flowid in a bare Debian of any suite. Run it as root.
# Usage: tests/debian.sh FOLDER [SUITE]     trixie (the default) has Wireshark 4.4, and forky 4.6
set -euo pipefail

# shellcheck source=tests/support/debian-root.sh
. "$(dirname -- "${BASH_SOURCE[0]}")/support/debian-root.sh"

root=$(realpath -m -- "${1:?name a folder for the Debian system}")
make_root "$root" "${2:-trixie}"
copy_project "$root"

cat >"$root/src/run" <<'END'
set -eux
cd /src/flowid
./setup.sh demo
FLOWID_WERROR=ON ./setup.sh test

first_example() { sh -c "$(sed -n 's/^\$ \(tshark .*\)/\1/p' README.md | sed -n 1p)" | grep -c .; }
./setup.sh install
[ "$(first_example)" = 5 ]
./setup.sh uninstall
(cd build && cpack -G DEB && dpkg -i flowid_*.deb)
[ "$(first_example)" = 5 ]
dpkg -r flowid
tshark --version | sed -n 1p
./setup.sh conformance
END

run_in_root "$root" bash /src/run
