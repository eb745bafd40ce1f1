# shellcheck shell=bash
# A Debian system in a folder, for the checks that need another release than this machine's.

PROJECT=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/../.." && pwd)

debian_mirror() {
    # shellcheck disable=SC2016 # apt expands it
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}

# make_root FOLDER SUITE. One that is there is kept.
make_root() {
    local root=$1 suite=$2
    if [[ ! -x $root/usr/bin/apt-get ]]; then
        apt-get update -qq || true
        # The keyring of a fresh machine may be older than the suite.
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq debootstrap debian-archive-keyring >/dev/null
        # sid's script serves for every suite, also one that is newer than debootstrap.
        debootstrap --variant=minbase "$suite" "$root" "$(debian_mirror)" sid >/dev/null
    fi
    apt-config dump | grep -iE '^Acquire::(.*proxy|Check-Valid-Until|Check-Date)' >"$root/etc/apt/apt.conf.d/90host" || true
}

# Puts the project at /src/flowid, with ../shared beside it. Its build folders there are kept.
copy_project() {
    local copy=$1/src/flowid
    mkdir -p "$copy"
    find "$copy" -mindepth 1 -maxdepth 1 ! -name 'build*' -exec rm -rf {} +
    git -C "$PROJECT" ls-files -z --cached --others --exclude-standard |
        tar -C "$PROJECT" --null --ignore-failed-read -T - -cf - | tar -C "$copy" -xf -
    rm -rf "$1/src/shared"
    [[ ! -d $PROJECT/../shared ]] || cp -r "$PROJECT/../shared" "$1/src/"
}

# run_in_root FOLDER COMMAND... By pivot_root, since the kernel refuses user namespaces inside a chroot.
run_in_root() {
    # shellcheck disable=SC2016 # for the inner shell
    unshare --mount sh -ec '
        mount --bind "$0" "$0"
        cd "$0"
        mount --rbind /dev dev
        mount --rbind /proc proc
        mount --rbind /sys sys
        mkdir -p old-root
        pivot_root . old-root
        umount --lazy /old-root
        exec env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root "$@"' "$@"
}
