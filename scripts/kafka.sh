#!/usr/bin/env bash
# Runs Apache Kafka on loopback for the tests and the demo. Needs a JDK, 17 or
# later, and Maven the first time.
set -euo pipefail

usage() {
	cat <<'END'
usage: scripts/kafka.sh COMMAND

  run COMMAND...  start a broker, run COMMAND with HENCE_KAFKA (host:port) and
                  HENCE_KAFKA_CLASSPATH set, then stop the broker
  cluster COMMAND...
                  the same with a controller and three brokers, on Linux.
                  These are set, each to a list with commas:
                    HENCE_KAFKA_BROKERS  the brokers' host:port, by id from 1
                    HENCE_KAFKA_PIDS     their processes; SIGSTOP pauses one
                    HENCE_KAFKA_LINKS    their links to the rest; SIGSTOP cuts a
                                         broker off, but not from its clients
  start DIR       start a broker with its data in DIR, and print its host:port;
                  a DIR used before keeps its ports and its records
  stop DIR        stop that broker, and leave DIR as it is
  classpath       print the Java class path of the broker and the console tools

The jars are kept under ${XDG_CACHE_HOME:-~/.cache}/hence.
END
}

die() {
	echo "kafka.sh: $*" >&2
	exit 1
}

pom=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)/kafka/pom.xml
jars=${XDG_CACHE_HOME:-$HOME/.cache}/hence/kafka-$(cksum <"$pom" | cut -d' ' -f1)
# A short-lived broker starts sooner without the optimising compiler.
jvm=(java -Xmx384m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -cp "$jars/*")

fetch() {
	command -v java >/dev/null || die "java not found: install a JDK, version 17 or later"
	[[ -d $jars ]] && return
	command -v mvn >/dev/null || die "mvn not found: install Maven, which fetches Kafka"
	echo "kafka.sh: fetching Apache Kafka into $jars" >&2
	mkdir -p "$(dirname "$jars")"
	# Renamed into place, so that a broken download is never taken for a whole one.
	local partial
	partial=$(mktemp -d "$jars.XXXXXX")
	if ! mvn -B -q -f "$pom" dependency:copy-dependencies -DincludeScope=runtime -DoutputDirectory="$partial" >&2; then
		rm -rf "$partial"
		die "Maven could not fetch Kafka: see its output above"
	fi
	if [[ -d $jars ]]; then rm -rf "$partial"; else mv "$partial" "$jars"; fi
}

listening() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# configure DIR writes the settings, on two ports that the system says are free.
configure() {
	local dir=$1 ports
	ports=$(java "$(dirname "$pom")/FreePorts.java" 2)
	local port=${ports% *} controller=${ports#* }
	cat >"$dir/server.properties" <<END
process.roles=broker,controller
node.id=1
controller.quorum.bootstrap.servers=127.0.0.1:$controller
listeners=PLAINTEXT://127.0.0.1:$port,CONTROLLER://127.0.0.1:$controller
advertised.listeners=PLAINTEXT://127.0.0.1:$port,CONTROLLER://127.0.0.1:$controller
offsets.topic.replication.factor=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
END
	format "$dir" "$port" --standalone
}

# format DIR PORT [FLAG] adds the settings that all nodes share, and makes the storage.
format() {
	cat >>"$1/server.properties" <<END
log.dirs=$1/data
controller.listener.names=CONTROLLER
offsets.topic.num.partitions=1
group.initial.rebalance.delay.ms=0
log.cleaner.dedupe.buffer.size=8388608
log.cleaner.backoff.ms=500
log.index.size.max.bytes=1048576
END
	"${jvm[@]}" kafka.tools.StorageTool format "${@:3}" -t aGVuY2UtdGVzdC1rYWZrYQ -c "$1/server.properties" >"$1/log" 2>&1 ||
		die "could not format the storage: $(tail -n 20 "$1/log")"
	echo "$2" >"$1/port"
}

# running DIR checks the command line too, because process ids are used again.
running() {
	[[ -f $1/pid ]] && [[ $(ps -ww -o args= -p "$(<"$1/pid")") == *"$1/server.properties"* ]]
}

start() {
	fetch
	mkdir -p "$1"
	local dir port
	dir=$(cd "$1" && pwd)
	[[ -f $dir/port ]] || configure "$dir"
	port=$(<"$dir/port")
	if ! running "$dir"; then
		"${jvm[@]}" kafka.Kafka "$dir/server.properties" </dev/null >>"$dir/log" 2>&1 &
		echo $! >"$dir/pid"
	fi
	for _ in {1..600}; do
		sleep 0.2
		running "$dir" || die "the broker exited: $(tail -n 20 "$dir/log")"
		if listening "$port"; then
			echo "127.0.0.1:$port"
			return
		fi
	done
	stop "$dir"
	die "the broker did not come up in two minutes: $(tail -n 20 "$dir/log")"
}

stop() {
	[[ -d $1 ]] || die "no directory $1: name the one given to start"
	local dir
	dir=$(cd "$1" && pwd)
	if running "$dir"; then kill "$(<"$dir/pid")"; fi
	for _ in {1..150}; do
		running "$dir" || break
		sleep 0.2
	done
	if running "$dir"; then kill -9 "$(<"$dir/pid")"; fi
	rm -f "$dir/pid"
}

run() {
	scratch=$(mktemp -d)
	trap 'stop "$scratch"; rm -rf "$scratch"' EXIT
	start "$scratch" >/dev/null
	HENCE_KAFKA=127.0.0.1:$(<"$scratch/port") HENCE_KAFKA_CLASSPATH="$jars/*" "$@"
}

# node DIR ID ROLE PORT CONTROLLER_PORT starts one node of a cluster, with its listeners
# on standard input. Call it in a subshell. A silent broker is replaced after six seconds.
node() {
	mkdir "$1"
	# A broker dials the name that the controller advertises, so each has its own meaning
	# for that name: the loopback address of its link.
	printf '127.0.0.%d controller\n127.0.0.1 localhost %s\n' $(($2 + 1)) "$HOSTNAME" >"$1/hosts"
	jvm+=("-Djdk.net.hosts.file=$1/hosts")
	cat - >"$1/server.properties"
	cat >>"$1/server.properties" <<END
node.id=$2
process.roles=$3
controller.quorum.voters=0@controller:$5
listener.security.protocol.map=CONTROLLER:PLAINTEXT,CLIENT:PLAINTEXT,PEER:PLAINTEXT
inter.broker.listener.name=PEER
default.replication.factor=3
min.insync.replicas=2
broker.session.timeout.ms=6000
broker.heartbeat.interval.ms=1000
END
	format "$1" "$4"
	start "$1" >/dev/null
}

# A node that was left paused would not hear a polite signal, and its data is not wanted.
stop_cluster() {
	local dir link
	for dir in "$scratch"/*/; do
		if running "${dir%/}"; then
			kill -9 "$(<"$dir/pid")"
		elif [[ -f $dir/pid ]]; then
			echo "kafka.sh: node $(basename "$dir") had exited: $(tail -n 20 "$dir/log")" >&2
		fi
	done
	for link in "${links[@]}"; do kill -9 "$link" 2>/dev/null || true; done
	wait 2>/dev/null
	rm -rf "$scratch"
}

cluster() {
	fetch
	scratch=$(mktemp -d) links=()
	trap stop_cluster EXIT
	local ports id brokers=() pids=() starting=()
	read -ra ports < <(java "$(dirname "$pom")/FreePorts.java" 10)
	local controller=${ports[0]}
	node "$scratch/0" 0 controller "$controller" "$controller" <<<"listeners=CONTROLLER://controller:$controller" &
	starting+=($!)
	for id in 1 2 3; do
		local client=${ports[3 * id - 2]} peer=${ports[3 * id - 1]} to_peer=${ports[3 * id]}
		java -Xmx64m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 "$(dirname "$pom")/Link.java" \
			127.0.0.1 "$to_peer" "$peer" "127.0.0.$((id + 1))" "$controller" "$controller" </dev/null &
		links+=($!) brokers+=("127.0.0.1:$client")
		node "$scratch/$id" "$id" broker "$client" "$controller" <<END &
listeners=CLIENT://127.0.0.1:$client,PEER://127.0.0.1:$peer
advertised.listeners=CLIENT://127.0.0.1:$client,PEER://127.0.0.1:$to_peer
END
		starting+=($!)
	done
	local failed=
	for id in "${starting[@]}"; do wait "$id" || failed=1; done
	[[ -z $failed ]] || die "the cluster did not come up"
	for id in 1 2 3; do pids+=("$(<"$scratch/$id/pid")"); done
	HENCE_KAFKA_BROKERS=$(commas "${brokers[@]}") HENCE_KAFKA_PIDS=$(commas "${pids[@]}") HENCE_KAFKA_LINKS=$(commas "${links[@]}") "$@"
}

commas() { (IFS=, && echo "$*"); }

case ${1:-}:$# in
start:2 | stop:2) "$1" "$2" ;;
classpath:1) fetch && echo "$jars/*" ;;
-h:1 | --help:1) usage ;;
run:1 | cluster:1) usage >&2 && exit 2 ;;
run:* | cluster:*) "$@" ;;
*) usage >&2 && exit 2 ;;
esac
