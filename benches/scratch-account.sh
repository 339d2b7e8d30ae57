# Sourced by a benchmark: sets $uvsh from its first argument, and enters a new account that is removed on exit.
set -euo pipefail
uvsh=$(realpath "${1:-target/release/uvsh}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export UVSH_HOME=$work/home
"$uvsh" init "$work/BENCH" > /dev/null
cd "$work/BENCH"
