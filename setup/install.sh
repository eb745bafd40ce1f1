# shellcheck shell=bash
# Installing and uninstalling. A list of what was installed is kept beside it.

if ((EUID == 0)); then
    PREFIX=${FLOWID_PREFIX:-/usr/local}
else
    PREFIX=${FLOWID_PREFIX:-${HOME:-}/.local}
fi
[[ $PREFIX == /* ]] || PREFIX=$PWD/$PREFIX
RECORD=$PREFIX/share/flowid/installed

# wireshark_folder plugins|profile
wireshark_folder() {
    local whose=Personal label=Plugins suffix=epan folder
    ((EUID != 0)) || whose=Global
    [[ $1 == plugins ]] || label=configuration suffix=profiles/flowid
    folder=$(env -u WIRESHARK_PLUGIN_DIR tshark -G folders 2>/dev/null | sed -n "s/^$whose $label:[[:space:]]*//p")
    [[ $folder ]] || die "tshark -G folders does not name its $whose $label"
    # 4.2 and later name the folder without the series.
    [[ $1 != plugins || $folder =~ /[0-9]+[.-][0-9]+/?$ ]] || suffix=$(pkg-config --modversion wireshark | cut -d. -f1,2)/epan
    # Wireshark.app writes the series as 4-4, since code signing takes a folder with a dot for a bundle.
    [[ $(uname) != Darwin || $(readlink -f "$(command -v tshark)") != *.app/* ]] || suffix=${suffix/./-}
    echo "${folder%/}/$suffix"
}

extcap_folder() {
    local whose=Personal folders folder
    ((EUID != 0)) || whose=Global
    folders=$(env -u WIRESHARK_EXTCAP_DIR tshark -G folders 2>/dev/null)
    folder=$(sed -n "s/^$whose Extcap path:[[:space:]]*//p" <<<"$folders")
    # 4.0 names only the global one, and looks in the personal configuration too.
    if [[ ! $folder ]] && ((EUID == 0)); then
        folder=$(sed -n 's/^Extcap path:[[:space:]]*//p' <<<"$folders")
    elif [[ ! $folder ]]; then
        folder=$(sed -n 's/^Personal configuration:[[:space:]]*//p' <<<"$folders")/extcap
    fi
    echo "$folder"
}

# Wireshark saves the user's changes into a profile, so a file that differs from what we put there is theirs.
remove_installed() {
    local sum path
    while IFS=$'\t' read -r sum path; do
        if [[ $sum != - && -f $path && $(cksum <"$path") != "$sum" ]]; then
            say "keeping $path, which has been changed"
            continue
        fi
        rm -f -- "$path"
        [[ $path != */flowid_scripts/* ]] || rm -rf -- "${path%/*}/__pycache__"
    done <"$RECORD"
    cut -f2 "$RECORD" | sed -n 's|\(.*/flowid\(/.*\)\?\)/[^/]*$|\1|p' | sort -ru | while read -r path; do
        rmdir -- "$path" 2>/dev/null || true
    done
    rm -f -- "$RECORD"
    rmdir -- "${RECORD%/*}" 2>/dev/null || true
}

# install -D, which macOS lacks: install_file MODE FROM TO
install_file() {
    mkdir -p -- "${3%/*}"
    install -m "$1" "$2" "$3"
}

install_wireshark_files() {
    local plugins profile file series
    plugins=$(wireshark_folder plugins)
    profile=$(wireshark_folder profile)
    series=$(pkg-config --modversion wireshark | cut -d. -f1,2)
    install_file 644 "$BUILD/plugins/$series/epan/flowid.so" "$plugins/flowid.so"
    printf -- '-\t%s\n' "$plugins/flowid.so" >>"$RECORD"
    file=$(extcap_folder)/flowid-archive
    install_file 755 "$BUILD/extcap/flowid-archive" "$file"
    printf -- '-\t%s\n' "$file" >>"$RECORD"
    for file in "$BUILD"/profile/*; do
        [[ -e $profile/${file##*/} ]] || install_file 644 "$file" "$profile/${file##*/}"
        printf '%s\t%s\n' "$(cksum <"$file")" "$profile/${file##*/}" >>"$RECORD"
    done
}

check_that_tshark_loads_it() {
    local listing
    listing=$(env -u WIRESHARK_PLUGIN_DIR tshark -G plugins 2>&1) || true
    if ! grep -q '^flowid\.so' <<<"$listing" ||
        [[ $(env -u WIRESHARK_PLUGIN_DIR tshark -r "$SOURCE/captures/tunnel.pcap" -Y flowid 2>/dev/null) != ?* ]]; then
        grep -i -e flowid -e 'plugin ' <<<"$listing" >&2 || true
        die "tshark does not load the plugin. It was built for Wireshark $(pkg-config --modversion wireshark)," \
            "and this is $(tshark --version 2>/dev/null | sed -n 1p)"
    fi
    say "tshark loads $(sed -n 's/^flowid\.so.*\t//p' <<<"$listing")"
}

refresh_libraries() {
    [[ $EUID != 0 || $(uname) != Linux ]] || ldconfig
}

run_install() {
    build_for_users
    ((EUID != 0)) || umask 022
    [[ ! -f $RECORD ]] || remove_installed
    cmake --install "$BUILD" --prefix "$PREFIX" --component main >/dev/null
    awk '{ print "-\t" $0 }' "$BUILD/install_manifest_main.txt" >"$RECORD"
    install_wireshark_files
    refresh_libraries
    check_that_tshark_loads_it
    say "the flowid commands are in $PREFIX/bin, and the profile is under Edit > Configuration Profiles"
    [[ :$PATH: == *":$PREFIX/bin:"* ]] || say "that folder is not on your PATH yet"
}

run_uninstall() {
    [[ -f $RECORD ]] || die "flowid is not installed in $PREFIX"
    remove_installed
    refresh_libraries
    say "flowid is uninstalled"
}
