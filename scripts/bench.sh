#!/usr/bin/env bash
# Runs each benchmark beside its baseline and prints the ratios through benchstat.
# Every round runs every pair, so a change in the machine's load hits both sides.
#
#   scripts/bench.sh [PATTERN]      ROUNDS=10 and BENCHTIME=200ms can be set
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go test -c -o "$work/bench" ./internal/bench
rounds=${ROUNDS:-10}
for round in $(seq "$rounds"); do
  echo "round $round of $rounds" >&2
  "$work/bench" -test.run '^$' -test.bench "${1:-.}" -test.benchmem -test.benchtime "${BENCHTIME:-200ms}" >>"$work/results" ||
    { tail -n 30 "$work/results" >&2; exit 1; }
done
go run golang.org/x/perf/cmd/benchstat@v0.0.0-20260908200009-22c9c6c9d4da -col /impl "$work/results"
