#!/usr/bin/env bash
# Times `hence sort` beside jq piped to GNU sort, the usual way to do its job,
# and then on the same records as one JSON array.
#
#   scripts/bench-sort.sh [MEGABYTES...]      default: 100 1000
#
# AGAINST names another build of hence to time too, such as the last release.
# RUNS (default 3) sets how often each is run; the fastest run counts. It needs
# Go, jq, GNU sort, GNU time, and six times the largest size free in TMPDIR.
set -euo pipefail

against=${AGAINST:+$(realpath "$AGAINST")}
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- 100 1000
runs=${RUNS:-3}
gnu_time=$(type -P gtime || type -P time) || { echo "bench-sort: install GNU time" >&2; exit 2; }
type -P jq >/dev/null || { echo "bench-sort: install jq" >&2; exit 2; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/" ./cmd/hence ./cmd/hence/internal/genlogs
cd "$work"

# The rival reads raw lines, so that it too prints them unchanged, and sorts
# bytes, which is both right and fastest. It would lose lines that are not
# JSON, so the input has none.
rival='jq -Rr "fromjson.hlc + \"\t\" + ." logs/*.log | LC_ALL=C sort -s -t "	" -k1,1 | cut -f2-'

# measure COMMAND OUTPUT prints the fastest run's seconds, CPU seconds and peak MB.
measure() {
	for _ in $(seq "$runs"); do
		rm -f "$2"
		"$gnu_time" -f '%e %U %S %M' -o times bash -o pipefail -c "$1" >"$2"
		cat times
	done | sort -n | awk 'NR == 1 { print $1, $2 + $3, int($4 / 1024) }'
}

printf '%8s  %-9s %8s %8s %8s\n' input command seconds 'CPU s' 'peak MB'
for mb in "$@"; do
	rm -rf logs
	./genlogs -mb "$mb" -dir logs
	ours=$(measure './hence sort logs/*.log' ours.out)
	theirs=$(measure "$rival" theirs.out)
	cmp ours.out theirs.out
	if [ -n "$against" ]; then
		echo "$mb $ours $(measure "'$against' sort logs/*.log" other.out)" | awk '{
			printf "%5d MB  %-9s %8.2f %8.2f %8d\n", $1, "other", $5, $6, $7
			if ($2 > 0 && $3 > 0) printf "%5d MB  %-9s %7.2fx %7.2fx\n", $1, "its ratio", $5 / $2, $6 / $3
		}'
		cmp ours.out other.out
		rm other.out
	fi
	{ printf '['; cat logs/*.log | paste -s -d, -; printf ']'; } >array.json
	array=$(measure './hence sort array.json' ours.out)
	cmp ours.out theirs.out
	echo "$mb $ours $theirs $array" | awk '{
		printf "%5d MB  %-9s %8.2f %8.2f %8d\n", $1, "hence", $2, $3, $4
		printf "%5d MB  %-9s %8.2f %8.2f %8d\n", $1, "jq | sort", $5, $6, $7
		if ($2 > 0 && $3 > 0) printf "%5d MB  %-9s %7.1fx %7.1fx\n", $1, "ratio", $5 / $2, $6 / $3
		printf "%5d MB  %-9s %8.2f %8.2f %8d\n", $1, "an array", $8, $9, $10
	}'
done
