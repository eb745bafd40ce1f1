# shellcheck shell=bash
# The tests and the linters.

# The tests and the linters share two builds: the usual one, and one by clang under the sanitizers.
build_for_checks() {
    local options=(-DFLOWID_TESTS=ON -DFLOWID_PYTHON="$(python_with_pytest)" -DFLOWID_WERROR="${FLOWID_WERROR:-OFF}")
    build "$BUILD" "${options[@]}"
    build "$BUILD/sanitized" "${options[@]}" -DFLOWID_FUZZ=ON -DFLOWID_INSTALL=OFF -DCMAKE_C_COMPILER=clang \
        -DCMAKE_BUILD_TYPE=Debug -DCMAKE_C_FLAGS_DEBUG=-O1
}

# Verbose, so that each skipped test is named.
run_ctest() {
    ctest --test-dir "$1" --verbose --no-tests=error | tidy_test_output
}

run_tests() {
    local sanitized status=0
    need "${TEST_NEEDS[@]}"
    build_for_checks
    run_ctest "$BUILD/sanitized" >"$BUILD/sanitized/tests.log" 2>&1 &
    sanitized=$!
    run_ctest "$BUILD" || status=1
    wait $sanitized || status=1
    say "under the sanitizers:"
    cat "$BUILD/sanitized/tests.log"
    return $status
}

run_conformance() {
    local shared=$SOURCE/../shared check corpus status=0
    if [[ ! -d $shared/corpus ]]; then
        say "skipped the conformance checks: there is no ../shared"
        return
    fi
    for check in plugin command; do
        for corpus in "$shared/corpus" "$shared/corpus/cases" "$shared/corpus/encapsulations"; do
            python3 "$shared/tools/conformance.py" $check "$BUILD" --corpus "$corpus" || status=1
        done
    done
    for check in buckets sketch logs compare; do
        python3 "$shared/tools/conformance.py" $check "$BUILD" || status=1
    done
    python3 "$shared/tools/situations.py" "$BUILD" || status=1
    python3 "$shared/tools/detection.py" "$BUILD" -- --method surge |
        awk '{ print } /^found/ { is_met = $2 == $4 && $9 == $11 && $20 <= 120 } END { exit !is_met }'
    return $status
}

tidy_test_output() {
    grep --line-buffered -Ev '^[0-9]+: (Test command|Test timeout|Working Dir|Environment| [A-Z_]+=|\[ +(RUN|OK) +\])|^(test [0-9]+|[0-9]+: )?$'
}

# The files of the project that match these patterns.
files() {
    git -C "$SOURCE" ls-files --cached --others --exclude-standard -- "$@"
}

run_lint() {
    local c_files python_files
    need "${LINT_NEEDS[@]}"
    cd "$SOURCE" || exit
    mapfile -t c_files < <(files '*.c' '*.h')
    mapfile -t python_files < <(files '*.py' 'tshark-scripts/flowid-*')

    say "clang-format, shellcheck, flake8 and mypy"
    clang-format --dry-run --Werror "${c_files[@]}"
    files '*.sh' '*.bash' .ci/run | xargs shellcheck --external-sources
    flake8 "${python_files[@]}"
    MYPYPATH=tshark-scripts mypy --strict --scripts-are-modules --cache-dir "$BUILD/mypy" tshark-scripts/flowid-* captures/*.py

    FLOWID_WERROR=ON build_for_checks
    say "clang-tidy"
    # gcc for Windows checks that system's files, in tests/windows.sh.
    files '*.c' ':!:*/windows-*.c' | xargs -P "$(nproc)" -n 1 clang-tidy --quiet -p "$BUILD/sanitized" 2> >(grep -v ' generated\.$' >&2)
}
