# shellcheck shell=bash
# Building flowid, checking it under Wine, and packing it.

export WINEPREFIX=$WORK/wine WINEDEBUG=-all LC_ALL=C.UTF-8
STAGE=$WORK/stage

step_flowid() {
    local suite command=ON
    for suite in bookworm trixie forky; do
        PKG_CONFIG_PATH=$WORK/headers-$suite/lib/pkgconfig cross_cmake -S /src/flowid -B "$WORK/flowid-$suite" \
            -DFLOWID_COMMAND=$command -DFLOWID_INSTALL=OFF -DFLOWID_WERROR=ON -DCMAKE_C_FLAGS=-DLZMA_API_STATIC \
            -DCMAKE_FIND_ROOT_PATH="$PREFIX;$WORK/headers-$suite" -DWIRESHARK_COLOURS=/usr/share/wireshark/colorfilters \
            -DCMAKE_EXE_LINKER_FLAGS="-static -s" -DCMAKE_MODULE_LINKER_FLAGS="-static -s" >/dev/null
        [[ $command == OFF ]] || ninja --quiet -k 9 -C "$WORK/flowid-$suite" flowid_command flowid_extcap
        ninja --quiet -k 9 -C "$WORK/flowid-$suite" flowid_plugin
        command=OFF
    done
}

# allow_imports FILE PATTERN
allow_imports() {
    if "$HOST-objdump" -p "$1" | sed -n 's/.*DLL Name: //p' |
        grep -viE "^(api-ms-win-.*|kernel32|advapi32|bcrypt|crypt32|iphlpapi|shell32|user32|ws2_32|$2)\.dll$"; then
        echo "$1 imports the above"
        return 1
    fi
}

# wrap PROGRAM PATH makes a command for Linux of a Windows program.
wrap() {
    printf '#!/bin/sh\nWINEPREFIX=%s WINEDEBUG=-all LC_ALL=C.UTF-8 exec wine %s "$@"\n' "$WINEPREFIX" "$1" |
        install -D /dev/stdin "$2"
}

step_check() {
    local file tshark=$WORK/tshark/build/run build=$WORK/under-wine
    for file in "$WORK"/flowid-*/*/*.exe; do
        allow_imports "$file" kernel32
    done
    for file in "$WORK"/flowid-*/plugins/*/epan/flowid.dll; do
        allow_imports "$file" 'lib(wireshark|wiretap|wsutil)|glib-2.0-0'
    done
    wrap "$WORK/flowid-bookworm/bin/flowid.exe" "$build/bin/flowid"
    wrap "$WORK/flowid-bookworm/extcap/flowid-archive.exe" "$build/extcap/flowid-archive"
    wrap "$tshark/tshark.exe" "$build/tools/tshark"
    install -D -t "$tshark/plugins/4.0/epan" "$WORK/flowid-bookworm/plugins/4.0/epan/flowid.dll"
    # As root, the checks would start tshark as another user, with a Wine of its own.
    unshare --map-user=1000 --map-group=1000 bash -euo pipefail -c ". $HERE/steps.bash; run_checks $build"
}

run_checks() {
    local build=$1 check shared=/src/shared
    # A server that stays, with its own programs running, spares each start a second and keeps no pipe open.
    mkdir -p "$WINEPREFIX"
    wineserver --persistent >/dev/null 2>&1 || true
    trap 'wineserver --kill' EXIT
    wineboot >/dev/null 2>&1

    FLOWID_BUILD=$build python3 -B -m pytest --tb=short /src/flowid/tests/{windows,cli} -m "not native and not posix"
    [[ -d $shared ]] || return 0
    for check in command logs sketch plugin buckets; do
        PATH=$build/tools:$PATH python3 -B $shared/tools/conformance.py $check "$build"
    done
}

step_pack() {
    local file library licence
    rm -rf "$STAGE" "$WORK/flowid-windows.zip"
    install -D -t "$STAGE" "$WORK/flowid-bookworm/bin/flowid.exe"
    install -D -t "$STAGE/extcap" "$WORK/flowid-bookworm/extcap/flowid-archive.exe"
    install -D -t "$STAGE/profiles/flowid" "$WORK"/flowid-bookworm/profile/*
    for file in "$WORK"/flowid-*/plugins/*/epan/flowid.dll; do
        install -D "$file" "$STAGE/plugins/${file##*/plugins/}"
    done
    install -D /src/flowid/LICENSE "$STAGE/licences/flowid.txt"
    for library in zlib:LICENSE bzip2:LICENSE lz4:lib/LICENSE zstd:LICENSE xz:COPYING.0BSD jansson:LICENSE \
        libpcap:LICENSE openssl:LICENSE.txt libevent:LICENSE; do
        licence=$WORK/${library%:*}/source/${library#*:}
        cp "$licence" "$STAGE/licences/${library%:*}.txt"
    done
    cp /usr/share/doc/mingw-w64-common/copyright "$STAGE/licences/mingw-w64.txt"
    sed 's/$/\r/' /src/flowid/docs/windows.md >"$STAGE/README.txt"
    (cd "$STAGE" && zip -qr "$WORK/flowid-windows.zip" .)
}
