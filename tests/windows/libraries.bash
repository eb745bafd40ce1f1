# shellcheck shell=bash
# The cross tools, and flowid's libraries as static ones.

install_tools() {
    local mirror
    mirror=$(awk '/^deb / { print $2; exit }' /etc/apt/sources.list)
    printf 'deb-src %s %s main\n' "$mirror" trixie "$mirror" bookworm >/etc/apt/sources.list.d/sources.list
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends gcc-mingw-w64-ucrt64 g++-mingw-w64-ucrt64 libgcrypt-mingw-w64-dev \
        wine wine64 gcc libc6-dev make cmake ninja-build meson pkgconf flex bison perl dpkg-dev zip git \
        python3 python3-pytest python3-packaging zstd lz4 bzip2 xz-utils tcpdump openssl tshark
}

step_tools() {
    once tools install_tools
}

# with_cmake PACKAGE FOLDER OPTION...
with_cmake() {
    unpack "$1"
    cross_cmake -S "$2" -B ../build -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF "${@:3}"
    ninja -C ../build install
}

# by_hand PACKAGE LIBRARY HEADERS SOURCES, for those whose own build does not cross-compile.
by_hand() {
    unpack "$1"
    # shellcheck disable=SC2086 # lists of patterns
    "$HOST-gcc" -O2 -w -c $4 && install -D -t "$PREFIX/include" $3
    mkdir -p "$PREFIX/lib/pkgconfig"
    "$HOST-ar" rcs "$PREFIX/lib/lib$2.a" ./*.o
}

# describe NAME VERSION LIBS [CFLAGS]
describe() {
    printf 'Name: %s\nDescription: %s\nVersion: %s\nLibs: -L%s/lib %s\nCflags: -I%s/include %s\n' \
        "$1" "$1" "$2" "$PREFIX" "$3" "$PREFIX" "${4:-}" >"$PREFIX/lib/pkgconfig/$1.pc"
}

build_openssl() {
    unpack openssl/bookworm
    ./Configure mingw64 --cross-compile-prefix="$HOST-" --prefix="$PREFIX" --libdir=lib -O1 no-shared no-module \
        no-tests no-legacy no-engine no-cmp no-cms no-ts no-ct no-comp no-dtls no-srp no-aria no-bf \
        no-camellia no-cast no-idea no-md4 no-mdc2 no-rc2 no-rc4 no-seed no-sm2 no-sm3 no-sm4 no-whirlpool no-ec2m
    make -j "$JOBS" build_libs
    make install_dev
}

build_libpcap() {
    unpack libpcap/trixie
    # With no way to capture: it compiles filters, and Npcap does the rest.
    cross_cmake -B ../build -DBUILD_SHARED_LIBS=ON -DPCAP_TYPE=null -DENABLE_REMOTE=OFF -DDISABLE_AIRPCAP=ON \
        -DDISABLE_DAG=ON -DDISABLE_SNF=ON -DDISABLE_TC=ON -DCMAKE_DISABLE_FIND_PACKAGE_OpenSSL=ON
    ninja -C ../build pcap_static
    install -D -t "$PREFIX/include/pcap" pcap/*.h
    cp "$(find ../build -name "lib*pcap*.a" ! -name "*.dll.a")" "$PREFIX/lib/libpcap.a"
    describe libpcap 1.10 "-lpcap -lws2_32"
}

step_libraries() {
    once zlib by_hand zlib/trixie z "zlib.h zconf.h" "adler32.c compress.c crc32.c deflate.c gz*.c inf*.c trees.c uncompr.c zutil.c"
    describe zlib 1.3 -lz
    once bzip2 by_hand bzip2/trixie bz2 bzlib.h "blocksort.c bzlib.c compress.c crctable.c decompress.c huffman.c randtable.c"
    once lz4 by_hand lz4/trixie lz4 "lib/lz4.h lib/lz4frame.h" "lib/*.c"
    describe liblz4 1.10 -llz4
    once zstd by_hand libzstd/trixie zstd "lib/zstd.h lib/zstd_errors.h" "lib/common/*.c lib/compress/*.c lib/decompress/*.[cS]"
    describe libzstd 1.5 -lzstd
    once xz with_cmake xz-utils/trixie . -DXZ_NLS=OFF -DXZ_DOC=OFF -DXZ_TOOL_XZ=OFF -DXZ_TOOL_XZDEC=OFF \
        -DXZ_TOOL_LZMADEC=OFF -DXZ_TOOL_LZMAINFO=OFF
    once jansson with_cmake jansson/trixie . -DJANSSON_BUILD_DOCS=OFF -DJANSSON_EXAMPLES=OFF -DJANSSON_WITHOUT_TESTS=ON
    once libpcap build_libpcap
    once openssl build_openssl
    once libevent with_cmake libevent/trixie . -DEVENT__LIBRARY_TYPE=STATIC -DEVENT__DISABLE_TESTS=ON \
        -DEVENT__DISABLE_REGRESS=ON -DEVENT__DISABLE_SAMPLES=ON -DEVENT__DISABLE_BENCHMARK=ON \
        -DCMAKE_C_FLAGS=-fpermissive -DOPENSSL_USE_STATIC_LIBS=ON
}
