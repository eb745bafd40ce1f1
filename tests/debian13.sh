#!/usr/bin/env bash
# Builds, tests and installs flowid in a bare Debian 13, which has Wireshark 4.4. Run it as root.
# Usage: tests/debian13.sh FOLDER
set -euo pipefail

root=$(realpath -m -- "${1:?name a folder for the Debian 13 system}")
source=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)

if [[ ! -x $root/usr/bin/apt-get ]]; then
    command -v debootstrap >/dev/null || apt-get install -y debootstrap
    # shellcheck disable=SC2016 # apt expands it
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    debootstrap --variant=minbase trixie "$root" "${mirror:?the apt sources name no Debian mirror; run apt-get update}"
fi
apt-config dump | grep -i '^Acquire::.*proxy' >"$root/etc/apt/apt.conf.d/90proxy" || true

mkdir -p "$root/src/flowid"
git -C "$source" ls-files -z --cached --others --exclude-standard | tar -C "$source" --null -T - -cf - |
    tar -C "$root/src/flowid" -xf -
[[ ! -d $source/../shared || -d $root/src/shared ]] || cp -r "$source/../shared" "$root/src/"

cat >"$root/src/run" <<'END'
set -eux
cd /src/flowid
./setup.sh demo
./setup.sh test
for check in plugin command buckets sketch; do
    [ ! -d ../shared ] || python3 ../shared/tools/conformance.py $check build
done
cmake -B build/strict -DFLOWID_WERROR=ON -DFLOWID_INSTALL=OFF >/dev/null
cmake --build build/strict -j "$(nproc)" >/dev/null

first_example() { sh -c "$(grep -m1 '^tshark ' README.md)" | grep -c .; }
./setup.sh install
[ "$(first_example)" = 5 ]
./setup.sh uninstall
(cd build && cpack -G DEB && dpkg -i flowid_*.deb)
[ "$(first_example)" = 5 ]
dpkg -r flowid
tshark --version | sed -n 1p
END

# pivot_root, since the tests make user namespaces, which the kernel refuses inside a chroot.
# shellcheck disable=SC2016 # for the inner shell
exec unshare --mount sh -ec '
    mount --bind "$0" "$0"
    cd "$0"
    mount --rbind /dev dev
    mount --rbind /proc proc
    mount --rbind /sys sys
    mkdir -p old-root
    pivot_root . old-root
    umount --lazy /old-root
    exec env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root bash /src/run' "$root"
