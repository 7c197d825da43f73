#!/usr/bin/env bash
# Runs PostgreSQL on loopback for the tests and the example: a primary, a streaming
# replica and, if it is installed, PgBouncer in transaction mode. They ask for no password.
set -euo pipefail

usage() {
	cat <<'END'
usage: scripts/postgres.sh COMMAND

  run COMMAND...  start the servers, run COMMAND with the variables below set,
                  then stop the servers and delete their data
  start DIR       start the servers with their data in DIR, and print the variables;
                  a DIR used before keeps its ports and its data
  stop DIR        stop those servers, and leave DIR as it is
  add DIR         start a second replica, and print its URL
  crash DIR NAME  stop the primary or the replica at once, without a checkpoint
  bindir          print the directory of PostgreSQL's programs

  HENCE_POSTGRES          the primary's URL
  HENCE_POSTGRES_REPLICA  the replica's URL
  HENCE_POSTGRES_POOLER   PgBouncer's URL, or nothing
  HENCE_POSTGRES_DIR      DIR

Set HENCE_POSTGRES_BIN to choose among several versions of PostgreSQL.
END
}

die() {
	echo "postgres.sh: $*" >&2
	exit 1
}

# Debian keeps the server's programs off the PATH.
bindir() {
	local initdb
	if [[ -n ${HENCE_POSTGRES_BIN:-} ]]; then
		initdb=$HENCE_POSTGRES_BIN/initdb
	else
		initdb=$(command -v initdb || printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1)
	fi
	[[ -x $initdb ]] || die "initdb not found: install PostgreSQL (apt-get install postgresql pgbouncer), or set HENCE_POSTGRES_BIN"
	dirname "$(realpath "$initdb")"
}

# PostgreSQL refuses to run as root.
owner=$(id -un postgres 2>/dev/null || echo nobody)
as_owner() (
	cd /
	if ((EUID == 0)); then runuser -u "$owner" -- "$@"; else "$@"; fi
)

pg() { as_owner "$bin/$1" "${@:2}" </dev/null; }
running() { pg pg_ctl status -D "$dir/$1" >/dev/null 2>&1; }
url() { [[ ! -f $dir/$1.port ]] || echo "postgres://postgres@127.0.0.1:$(<"$dir/$1.port")/postgres?sslmode=disable"; }

# listen NAME LAUNCHER calls LAUNCHER NAME PORT with the port that NAME had before, or
# else with random ones until one is free.
listen() {
	local port
	for _ in {1..5}; do
		port=$(cat "$dir/$1.port" 2>/dev/null || echo $((20000 + RANDOM % 12000)))
		if "$2" "$1" "$port"; then
			echo "$port" >"$dir/$1.port"
			return
		fi
	done
	die "the $1 did not start: $(tail -n 20 "$dir/$1.log")"
}

launch_server() { pg pg_ctl start -D "$dir/$1" -l "$dir/$1.log" -o "-p $2" -t 120 >/dev/null 2>&1; }

# pooling checks the command line too, because process ids are used again.
pooling() { [[ -s $dir/pooler.pid && $(ps -ww -o args= -p "$(<"$dir/pooler.pid")") == *"$dir/pooler.ini"* ]]; }

launch_pooler() {
	echo '"postgres" ""' >"$dir/pooler.users"
	cat >"$dir/pooler.ini" <<END
[databases]
* = host=127.0.0.1 port=$(<"$dir/primary.port")
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = $2
unix_socket_dir =
auth_type = trust
auth_file = $dir/pooler.users
pool_mode = transaction
default_pool_size = 4
pidfile = $dir/pooler.pid
END
	chmod a+r "$dir/pooler.users" "$dir/pooler.ini"
	: >"$dir/pooler.log"
	as_owner "$pgbouncer" "$dir/pooler.ini" </dev/null >>"$dir/pooler.log" 2>&1 &
	until grep -q 'process up' "$dir/pooler.log"; do
		kill -0 $! 2>/dev/null || return 1
		sleep 0.05
	done
}

start_replica() {
	[[ -d $dir/$1 ]] || pg pg_basebackup -d "$(url primary)" -D "$dir/$1" --write-recovery-conf --checkpoint=fast --no-sync
	running "$1" || listen "$1" launch_server
}

start() {
	((EUID != 0)) || chown "$owner" "$dir"
	as_owner test -w "$dir" || die "the server's user cannot write to $dir: choose a directory under /tmp"
	if [[ ! -d $dir/primary ]]; then
		pg initdb -D "$dir/primary" -U postgres --auth=trust --encoding=UTF8 --locale=C --no-sync >/dev/null
		cat >>"$dir/primary/postgresql.conf" <<END
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off # only a crash of the machine would tell
wal_keep_size = 1GB
wal_retrieve_retry_interval = 200ms
END
	fi
	running primary || listen primary launch_server
	start_replica replica
	if pgbouncer=$(PATH=$PATH:/usr/sbin command -v pgbouncer); then
		pooling || listen pooler launch_pooler
	fi
}

variables() {
	echo "HENCE_POSTGRES=$(url primary)"
	echo "HENCE_POSTGRES_REPLICA=$(url replica)"
	echo "HENCE_POSTGRES_POOLER=$(url pooler)"
	echo "HENCE_POSTGRES_DIR=$dir"
}

# halt NAME MODE
halt() { ! running "$1" || pg pg_ctl stop -D "$dir/$1" -m "$2" >/dev/null; }

# stop MODE
stop() {
	if pooling; then kill "$(<"$dir/pooler.pid")"; fi
	halt second "$1"
	halt replica "$1"
	halt primary "$1"
}

use() {
	[[ -d $1 ]] || die "no directory $1: name the one given to start"
	dir=$(cd "$1" && pwd)
}

run() {
	use "$(mktemp -d)"
	trap 'stop immediate; rm -rf "$dir"' EXIT
	start
	while IFS= read -r variable; do export "${variable?}"; done < <(variables)
	"$@"
}

case ${1:-}:$# in
-h:1 | --help:1) usage && exit ;;
run:1) usage >&2 && exit 2 ;;
run:* | start:2 | stop:2 | add:2 | crash:3 | bindir:1) bin=$(bindir) ;;
*) usage >&2 && exit 2 ;;
esac
case $1 in
run) run "${@:2}" ;;
start) mkdir -p "$2"; use "$2"; start; variables ;;
stop) use "$2"; stop fast ;;
add) use "$2"; start_replica second; url second ;;
crash) use "$2"; halt "$3" immediate ;;
bindir) echo "$bin" ;;
esac
