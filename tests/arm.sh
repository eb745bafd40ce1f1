#!/usr/bin/env bash
# Cross-builds the command for aarch64 in a bare Debian 13, and checks it under qemu-user. Run it as root.
# Usage: tests/arm.sh FOLDER
set -euo pipefail

# shellcheck source=tests/support/debian-root.sh
. "$(dirname -- "${BASH_SOURCE[0]}")/support/debian-root.sh"

root=$(realpath -m -- "${1:?name a folder for the Debian system}")
make_root "$root" trixie
copy_project "$root"

cat >"$root/src/run" <<'END'
set -euo pipefail
cd /src/flowid
# The logs check asks tshark too, and that stays this machine's.
./setup.sh demo >/dev/null
export DEBIAN_FRONTEND=noninteractive PKG_CONFIG_LIBDIR=/usr/lib/aarch64-linux-gnu/pkgconfig:/usr/share/pkgconfig
dpkg --add-architecture arm64
apt-get update -qq
apt-get install -y -qq --no-install-recommends gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user cmake ninja-build \
    pkgconf python3 lib{c6,ssl,pcap0.8,zstd,lz4,lzma,bz2,jansson,event}-dev:arm64 zlib1g-dev:arm64 >/dev/null
cmake -G Ninja -B build-arm -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DFLOWID_WERROR=ON \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DFLOWID_PLUGIN=OFF -DFLOWID_INSTALL=OFF >/dev/null
ninja --quiet -C build-arm flowid_command

vectors=$(aarch64-linux-gnu-objdump -d build-arm/core/CMakeFiles/flowid_sha1_portable.dir/src/id/*.o | grep -c 'v[0-9]*\.4s')
echo "the portable SHA-1 kernel has $vectors NEON instructions on four lanes"
((vectors > 80))

printf '#!/bin/sh\nexec qemu-aarch64 %s/build-arm/bin/flowid "$@"\n' "$PWD" | install -D /dev/stdin build-qemu/bin/flowid
ln -sfn ../build/plugins build-qemu/plugins
for check in command logs sketch; do
    python3 -B ../shared/tools/conformance.py $check build-qemu
done
END

run_in_root "$root" bash /src/run
