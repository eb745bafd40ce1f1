# Bash completion for flowid. Options and fields come from the command itself.

_flowid_choices() {
    local current=$1 previous=$2
    shift 2
    case $previous in
    --format) echo table tsv csv jsonl ;;
    --split) echo flow record ;;
    --date-order) echo dmy mdy ;;
    --method) echo gamma surge ;;
    --dialect) echo timeslot basic ;;
    -i | --interface) ls /sys/class/net ;;
    -e | --field) "$@" -e '' 2>&1 | sed -n 's/.*the fields are//p' ;;
    *) [[ $current != -* ]] || "$@" --help | sed -n 's/^  \(-.,\)\? *\(--[a-z0-9-]*\).*/\2/p' ;;
    esac
}

_flowid() {
    local current=$2 previous=$3 depth=1 choices
    [[ ${COMP_WORDS[1]} != buckets ]] || depth=2
    if ((COMP_CWORD == 1)); then
        choices='id filter packets flows extract index annotate compare buckets --help --version'
    elif ((COMP_CWORD == depth)); then
        choices='scan client server'
    else
        choices=$(_flowid_choices "$current" "$previous" "${COMP_WORDS[@]:0:depth+1}" 2>/dev/null)
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -o default -F _flowid flowid
