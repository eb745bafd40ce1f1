#!/usr/bin/env bash
# Installs what flowid needs, builds it, and then does one job.
set -euo pipefail

usage() {
    cat <<'END'
Usage: ./setup.sh COMMAND

  demo [FILE]  filter a sample, or your capture, by Community ID in tshark
  test         run the tests, also under the sanitizers
  conformance  after test: hold the build against the captures and logs in ../shared
  lint         check the formatting, and build with warnings as errors
  install      install for this user or, as root, for everyone
  uninstall    take that away again
  deps         only install the packages that building needs

FLOWID_BUILD sets the build folder, and FLOWID_PREFIX where the command and the library are installed.
END
}

SOURCE=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
BUILD=${FLOWID_BUILD:-$SOURCE/build}
# Someone else's checkout, or their build folder in ours.
if [[ -z ${FLOWID_BUILD:-} && (-e $BUILD && ! -w $BUILD || ! -e $BUILD && ! -w $SOURCE) ]]; then
    BUILD=${XDG_CACHE_HOME:-$HOME/.cache}/flowid/build-$(cksum <<<"$SOURCE" | cut -d' ' -f1)
fi
[[ $BUILD == /* ]] || BUILD=$PWD/$BUILD

say() {
    printf 'setup.sh: %s\n' "$*" >&2
}

die() {
    say "$@"
    exit 2
}

# build FOLDER [CMAKE OPTION]... Its output is shown only if it fails.
build() {
    local folder=$1
    shift
    say "building in $folder"
    mkdir -p "$folder"
    if ! { cmake -S "$SOURCE" -B "$folder" "$@" && cmake --build "$folder" -j "$(getconf _NPROCESSORS_ONLN)"; } >"$folder/setup.log" 2>&1; then
        cat "$folder/setup.log" >&2
        die "the build failed"
    fi
}

build_for_users() {
    need "${BUILD_NEEDS[@]}"
    build "$BUILD" -DFLOWID_TESTS=OFF -DFLOWID_WERROR=OFF
    compgen -G "$BUILD/plugins/*/epan/flowid.so" >/dev/null || die "the plugin needs Wireshark 4.0 or later"
}

# shellcheck source=setup/packages.sh
. "$SOURCE/setup/packages.sh"
# shellcheck source=setup/demo.sh
. "$SOURCE/setup/demo.sh"
# shellcheck source=setup/install.sh
. "$SOURCE/setup/install.sh"
# shellcheck source=setup/checks.sh
. "$SOURCE/setup/checks.sh"

case ${1:-} in
deps) need "${BUILD_NEEDS[@]}" ;;
demo) run_demo "${@:2}" ;;
test) run_tests ;;
conformance) run_conformance ;;
lint) run_lint ;;
install) run_install ;;
uninstall) run_uninstall ;;
-h | --help | help) usage ;;
*)
    usage >&2
    exit 2
    ;;
esac
