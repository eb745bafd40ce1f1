#!/usr/bin/env bash
# tests/debian.sh, under the name that says its default. Usage: tests/debian13.sh FOLDER [SUITE]
exec "$(dirname -- "${BASH_SOURCE[0]}")/debian.sh" "$@"
