#!/usr/bin/env bash
# Times `hence sort` beside DuckDB, the fastest other way to do its job, and beside jq piped
# to GNU sort, the usual one. Then it times the other commands beside `hence sort`.
#
#   scripts/bench-sort.sh [MEGABYTES...]      default: 100 1000
#
# AGAINST names another build of hence to time too, such as the last release. RUNS (default 3)
# sets how often each command is run; the least CPU time counts. It needs Go, DuckDB's command
# (pip install duckdb-cli), jq, GNU sort, GNU time, and five times the largest size free in TMPDIR.
set -euo pipefail

against=${AGAINST:+$(realpath "$AGAINST")}
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- 100 1000
gnu_time=$(type -P gtime || type -P time) || { echo "bench-sort: install GNU time" >&2; exit 2; }
type -P jq duckdb >/dev/null || { echo "bench-sort: install jq and duckdb" >&2; exit 2; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/" ./cmd/hence
cd "$work"

# With these options DuckDB reads and writes whole lines, unchanged.
lines="HEADER false, QUOTE '', ESCAPE '', DELIMITER e'\x01'"

# generate MEGABYTES RECORD CAUSE writes the logs of five services, given the formats of a
# record and of its cause. A request has eight records, and two in five have a cause.
generate() {
	rm -rf logs && mkdir logs
	local node=0 service
	for service in gateway orders billing stock mailer; do
		duckdb -c "
			CREATE MACRO moment(i) AS TIMESTAMP '2026-12-21 10:15:00' + to_microseconds(2000 * i + (hash(i) % 1000)::INT);
			CREATE MACRO stamp(t, node) AS strftime(t, '%Y-%m-%dT%H:%M:%S.%f000Z-') || printf('%016x', hash(node));
			COPY (SELECT printf('$2', strftime(moment(i - 100 * $node), '%Y-%m-%dT%H:%M:%S.%fZ'), if(i % 10 = 0, 'WARN', 'INFO'),
				'$service', 1000 + i // 8, hash(i // 8), i % 300, stamp(moment(i), $node),
				if(i % 5 < 2, printf('$3', stamp(moment(i - 1), (hash(i - 1, 0) % 5)::INT)), ''))
			FROM range($1 * 4300) r(i) WHERE hash(i, 0) % 5 = $node ORDER BY i) TO 'logs/$service.log' ($lines)"
		node=$((node + 1))
	done
}

# measure NAME COMMAND [BESIDE] prints a row, with the ratio of the CPU time to that of an earlier row.
declare -A cpu
measure() {
	local seconds peak
	read -r "cpu[$1]" seconds peak < <(for _ in $(seq "${RUNS:-3}"); do
		rm -f out
		"$gnu_time" -f '%U %S %e %M' -o times bash -o pipefail -c "$2" >out && cat times
	done | awk '{ print $1 + $2, $3, int($4 / 1024) }' | sort -n)
	printf '%5d MB  %-7s %-22s %7.2f %8.2f %8d  %s\n' "$mb" "$format" "$1" "${cpu[$1]}" "$seconds" "$peak" \
		"${3:+$(awk "BEGIN { printf \"%.2f of $3\", ${cpu[$1]} / ${cpu[$3]} }")}"
}

printf '%8s  %-7s %-22s %7s %8s %8s  %s\n' input format command 'CPU s' seconds 'peak MB' 'CPU time'
for mb in "$@"; do
	for format in JSON logfmt; do
		if [ $format = JSON ]; then
			generate "$mb" '{"time":"%s","level":"%s","msg":"card charged","service":"%s","order":%d,"trace_id":"%016x","ms":%d,"hlc":"%s"%s}' ',"hlc_cause":"%s"'
			key="line->>'hlc'"
		else
			generate $((mb * 9 / 8)) 'time=%s level=%s msg="card charged" service=%s order=%d trace_id=%016x ms=%d hlc=%s%s' ' hlc_cause=%s'
			key="regexp_extract(line, ' hlc=([^ ]+)', 1)"
		fi
		echo "COPY (FROM read_csv('logs/*.log', columns = {line: 'VARCHAR'}, auto_detect = false, header = false, quote = '', escape = '', delim = e'\x01')
			ORDER BY $key) TO 'sorted' ($lines)" >sort.sql
		measure DuckDB 'rm -f sorted; duckdb -f sort.sql'
		measure sort './hence sort logs' DuckDB
		cmp out sorted
		if [ $format = JSON ]; then
			measure 'jq | sort' 'jq -Rr "fromjson.hlc + \"\t\" + ." logs/*.log | LC_ALL=C sort -s -t "	" -k1,1 | cut -f2-' sort
			cmp out sorted
		fi
		if [ -n "$against" ]; then
			measure 'the other build' "'$against' sort logs" sort
			cmp out sorted
		fi
		measure 'sort -where service=' './hence sort -where service=billing logs' sort
		measure 'sort -where level>=' "./hence sort -where 'level>=warn' logs" sort
		measure check './hence check logs' sort
		measure chain "./hence chain $(sed -En '100{s/.*trace_id[=":]+([0-9a-f]+).*/\1/p;q;}' sorted) logs" sort
		measure 'sort -pretty' './hence sort -pretty logs' sort
	done
done
