#!/usr/bin/env bash
# Runs each benchmark beside its baseline, and prints the ratios through benchstat.
# The rounds are many and short, so that a change in the machine's load hits both sides.
#
#   scripts/bench.sh [PATTERN]      PATTERN picks benchmarks by name; ROUNDS is 30
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go test -c -o "$work/bench" ./test/bench

# measure ROUNDS BENCHTIME NAMES prints a table of the named benchmarks, if there are any.
measure() {
	[[ -n $3 ]] || return 0
	: >"$work/results"
	for round in $(seq "$1"); do
		echo "round $round of $1" >&2
		"$work/bench" -test.run '^$' -test.bench "^(${3//$'\n'/|})\$" -test.benchtime "$2" "${@:4}" >>"$work/results" ||
			{ tail -n 30 "$work/results" >&2; exit 1; }
	done
	go run golang.org/x/perf/cmd/benchstat@v0.0.0-20260908200009-22c9c6c9d4da -col /impl "$work/results"
}

long='Throughput|Catchup|Memory|OrderedPartitions'
names=$("$work/bench" -test.list "Benchmark.*(${1:-})")
measure "${ROUNDS:-30}" 20ms "$(grep -Ev "$long" <<<"$names" || true)" -test.benchmem
# These take turns with their baselines inside each run.
measure 6 4s "$(grep -E 'Throughput|Catchup' <<<"$names" || true)"
measure 1 1x "$(grep -E 'Memory|OrderedPartitions' <<<"$names" || true)"
