# shellcheck shell=bash
# The demo: real tshark, with the plugin from the build folder.

# As root, tshark ignores WIRESHARK_PLUGIN_DIR. Both ways keep root's access to files.
choose_unprivileged() {
    UNPRIVILEGED=()
    ((EUID == 0)) || return 0
    UNPRIVILEGED=(setpriv --reuid=65534 --regid=65534 --clear-groups --securebits=+no_setuid_fixup
        --inh-caps=+dac_override --ambient-caps=+dac_override)
    "${UNPRIVILEGED[@]}" true 2>/dev/null || UNPRIVILEGED=(unshare --map-user=65534 --map-group=65534)
    "${UNPRIVILEGED[@]}" true || die "cannot drop root's privileges for tshark; run the demo as an ordinary user"
}

# A home with nothing in it keeps out an installed copy of the plugin, and the user's preferences.
built_tshark() {
    "${UNPRIVILEGED[@]}" env HOME="$BUILD/demo-home" XDG_CONFIG_HOME="$BUILD/demo-home" \
        WIRESHARK_PLUGIN_DIR="$BUILD/plugins" tshark -n "$@"
}

# show HEADING TSHARK-ARGUMENT...
show() {
    local word line="tshark"
    for word in "${@:2}"; do
        [[ $word =~ ^[[:alnum:]_./:=-]+$ ]] || word="'${word//\'/\'\\\'\'}'"
        line+=" $word"
    done
    printf '\n%s\n$ %s\n' "$1" "$line"
    built_tshark "${@:2}" | awk 'NR <= 20; END { if (NR > 20) print "... and " NR - 20 " more lines" }'
}

show_flow() {
    local capture=$1 id
    id=$(built_tshark -r "$capture" -c 10000 -T fields -E occurrence=l -e flowid.community_id | awk 'NF && !seen++') ||
        die "tshark cannot read $capture"
    [[ $id ]] || die "$capture has no IP packet among its first 10000"
    show "Every packet of one flow:" -r "$capture" -2 -Y "flowid.community_id == \"$id\""
    show "The identifiers as fields, one per IP layer:" -r "$capture" -2 -c 12 -T fields -E header=y \
        -e frame.number -e flowid.community_id -e flowid.hash -e flowid.hash_side
}

run_demo() {
    (($# <= 1)) || die "demo takes one capture at most"
    (($# == 0)) || [[ -f $1 && -r $1 ]] || die "$1 is not a file that can be read"
    build_for_users
    choose_unprivileged
    if (($#)); then
        show_flow "$([[ $1 == -* ]] && echo "./$1" || printf %s "$1")"
    else
        cd "$SOURCE" || exit
        show_flow captures/mixed.pcap
        show "A buckets conversation, inside TLS and zlib:" -r captures/buckets-tls.pcap \
            -o tls.keylog_file:captures/buckets-tls.keylog -Y 'buckets && frame.number < 53'
    fi
    printf '\n./setup.sh install makes these work in your own Wireshark and tshark.\n'
}
