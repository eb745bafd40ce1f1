# shellcheck shell=bash
# The steps of tests/windows.sh, which run inside its Debian.

HERE=/src/flowid/tests/windows
HOST=x86_64-w64-mingw32ucrt
WORK=/win
PREFIX=$WORK/prefix
JOBS=$(nproc)
export DEBIAN_FRONTEND=noninteractive PKG_CONFIG_LIBDIR=$PREFIX/lib/pkgconfig

# once NAME COMMAND... runs it in a folder of its own, unless it has worked before.
once() {
    local name=$1 status
    shift
    [[ ! -e $WORK/done/$name ]] || return 0
    mkdir -p "$WORK/done" "$WORK/$name"
    echo "building $name"
    set +e
    (set -e; cd "$WORK/$name"; "$@") >"$WORK/$name.log" 2>&1
    status=$?
    set -e
    ((status == 0)) || { tail -n 40 "$WORK/$name.log"; return 1; }
    touch "$WORK/done/$name"
}

# unpack PACKAGE[/SUITE] enters its upstream source, without Debian's patches.
unpack() {
    if [[ ! -d source ]]; then
        # Debian's own part of a package is not needed, so its loss is no failure.
        apt-get source -qq --download-only "$1" || true
        mkdir -p unpacked
        tar -C unpacked --strip-components=1 -xf "$(find . -maxdepth 1 -name '*.orig.tar.*' ! -name '*.asc')"
        mv unpacked source
    fi
    cd source || return
}

cross_cmake() {
    cmake -G Ninja --toolchain /src/flowid/cmake/mingw.cmake -DCMAKE_BUILD_TYPE=Release \
        -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_FIND_ROOT_PATH="$PREFIX" "$@"
}

# shellcheck source=tests/windows/libraries.bash
. "$HERE/libraries.bash"
# shellcheck source=tests/windows/wireshark.bash
. "$HERE/wireshark.bash"
# shellcheck source=tests/windows/product.bash
. "$HERE/product.bash"
