# shellcheck shell=bash
# What each job needs, as "DEBIAN-PACKAGE KIND NAME": the kind and the name tell whether it is there.
# shellcheck disable=SC2034 # the other parts of setup.sh use these

BUILD_NEEDS=(
    'gcc command cc' 'libc6-dev header stdio.h' 'make command make' 'cmake command cmake'
    'pkg-config command pkg-config' 'help2man command help2man' 'python3 command python3' 'tshark command tshark'
    'libwireshark-dev library wireshark' 'libglib2.0-dev library glib-2.0' 'libssl-dev library libssl'
    'libpcap-dev library libpcap' 'zlib1g-dev library zlib' 'libzstd-dev library libzstd'
    'liblz4-dev library liblz4' 'liblzma-dev library liblzma' 'libjansson-dev library jansson'
    'libevent-dev library libevent_openssl' 'libbz2-dev header bzlib.h'
    'netbase system /etc/services' 'tzdata system /usr/share/zoneinfo/UTC'
)
CLANG_NEEDS=('clang command clang' 'libclang-rt-dev fuzzer -')
TEST_NEEDS=(
    "${BUILD_NEEDS[@]}" "${CLANG_NEEDS[@]}" 'libcmocka-dev library cmocka' 'python3-pytest python pytest'
    'python3-pytest-xdist python xdist' 'strace command strace'
    'valgrind command valgrind' 'openssl command openssl' 'zstd command zstd' 'lz4 command lz4'
    'xz-utils command xz' 'parallel command parallel' 'git command git' 'file command file'
    'dpkg-dev debian dpkg-shlibdeps' 'bzip2 command bzip2' 'tcpdump command tcpdump' 'iproute2 command ip'
    'abigail-tools command abidiff' 'musl-tools command musl-gcc' 'socat command socat'
    'wireshark command wireshark' 'xvfb command Xvfb' 'xdotool command xdotool' 'xclip command xclip'
)
LINT_NEEDS=(
    "${TEST_NEEDS[@]}" 'clang-format command clang-format' 'clang-tidy command clang-tidy'
    'shellcheck command shellcheck' 'flake8 command flake8' 'mypy command mypy'
)

# The first Python on PATH need not be the one that the system's packages serve.
python_with_pytest() {
    local python
    for python in /usr/bin/python3 python3; do
        "$python" -c 'import pytest' 2>/dev/null && command -v "$python" && return
    done
    return 1
}

is_present() {
    case $1 in
    command) command -v "$2" ;;
    system) [[ -e $2 ]] ;;
    debian) ! command -v dpkg || command -v "$2" ;;
    library) pkg-config --exists "$2" ;;
    header) cc -E -include "$2" -xc /dev/null ;;
    fuzzer) clang -fsanitize=fuzzer,address -xc -o /dev/null - <<<'int LLVMFuzzerTestOneInput(void) { return 0; }' ;;
    python) "$(python_with_pytest)" -c "import $2" ;;
    esac >/dev/null 2>&1
}

missing_packages() {
    local row package kind name
    for row; do
        read -r package kind name <<<"$row"
        is_present "$kind" "$name" || echo "$package"
    done
}

# Homebrew's name for a Debian package. The compiler, zlib and bzip2 come with Apple's command line tools.
homebrew_name() {
    case $1 in
    gcc | libc6-dev | make | zlib1g-dev | libbz2-dev) ;;
    tshark | libwireshark-dev) echo wireshark ;;
    libglib2.0-dev) echo glib ;;
    libssl-dev) echo openssl@3 ;;
    liblzma-dev | xz-utils) echo xz ;;
    libzstd-dev | liblz4-dev | libjansson-dev | libcmocka-dev) sed 's/^lib//; s/-dev$//' <<<"$1" ;;
    pkg-config) echo pkgconf ;;
    *) echo "${1%-dev}" ;;
    esac
}

need_from_homebrew() {
    local package
    is_present header stdio.h || die "please run xcode-select --install"
    say "installing what Debian calls $*"
    for package; do
        homebrew_name "$package"
    done | sort -u | xargs brew install
}

if [[ $(uname) == Darwin ]]; then
    # Homebrew keeps these apart from Apple's, and the application has a tshark of its own.
    for keg in libpcap openssl@3; do
        PKG_CONFIG_PATH=${PKG_CONFIG_PATH:+$PKG_CONFIG_PATH:}$(brew --prefix 2>/dev/null || true)/opt/$keg/lib/pkgconfig
    done
    export PKG_CONFIG_PATH
    PATH=$PATH:/Applications/Wireshark.app/Contents/MacOS
fi

# In what macOS's bash 3.2 knows.
need() {
    local package missing=() as_root=()
    for package in $(missing_packages "$@"); do
        missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null && command -v brew >/dev/null; then
        need_from_homebrew "${missing[@]}"
        return
    fi
    command -v apt-get >/dev/null || die "please install what Debian calls: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "there is no sudo; as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "installing ${missing[*]}"
    "${as_root[@]}" apt-get update -qq >&2 || say "apt-get update failed; trying the lists that are there"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null ||
        die "could not install ${missing[*]}"
}
