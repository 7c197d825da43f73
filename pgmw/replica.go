package pgmw

import (
	"context"
	"errors"
	"fmt"

	"github.com/hence/hence/hlc/catchup"
)

// ReplicaStage returns a stage that waits until a streaming replica has replayed all that
// the primary had committed before the call, also with synchronous_commit off. Pass the
// methods of two pools, not of transactions. It panics if one is nil.
//
// replica must reach the server that is then read: behind a balancer, it need not. One server
// as both passes at once, as in development. The stage waits while a server restarts, or a
// failover has parted the two. It fails for servers that are no such pair.
//
// If the primary is slow to flush its log, the stage commits an empty transaction there. It does
// not need [Schema]. With pg_read_all_stats, it sees at once which primary a replica follows
// after a failover, and without it only at the replica's next restartpoint.
func ReplicaStage[P, R Row](primary Query[P], replica Query[R]) catchup.Stage {
	if primary == nil || replica == nil {
		panic("pgmw.ReplicaStage: a query is nil; pass db.QueryRowContext or pool.QueryRow, of the primary and then of the replica")
	}
	source, standby := newServer(errPrimary, primary), newServer(errReplica, replica)
	return func(ctx context.Context) error {
		wait := replayWait{primary: source, replica: standby}
		return poll(ctx, "pgmw.ReplicaStage", wait.check)
	}
}

// A replayWait is one call of the stage.
type replayWait struct {
	primary, replica *server
	target           status               // the primary's first answer, unless it has lost that part of its log since
	answered         func(replayed int64) // is told each answer of the replica, unless nil
	checks           int
}

func (w *replayWait) check(ctx context.Context) (behind string, err error) {
	// The replica is asked first, so that it cannot rightly be ahead of the primary's answer.
	replica, err := w.replica.status(ctx)
	if err != nil {
		return "", err
	}
	if w.answered != nil {
		w.answered(replica.wal)
	}
	if w.checks++; w.target.wal != 0 {
		if bytes, err := lag(w.target, replica); err == nil && bytes <= 0 {
			return "", nil
		}
	}
	primary, err := w.primary.status(ctx)
	if err != nil {
		return "", err
	}
	if primary.cluster != w.target.cluster || primary.timeline != w.target.timeline || primary.standby || w.target.standby || primary.wal < w.target.wal {
		w.target = primary
	}
	bytes, err := lag(w.target, replica)
	switch {
	case err != nil:
		return "", err
	case replica.standby && replica.wal > primary.wal:
		return "", errors.New("the replica is past the end of the primary's log, so a failover has parted them; connect to the new primary, or rebuild the replica")
	case bytes <= 0:
		return "", nil
	case w.checks == 1: // a busy primary is always ahead of an earlier answer
		return w.check(ctx)
	case w.checks > 2 && primary.flushed < w.target.wal: // a busy one also flushes by itself, given one pause
		// It returns no row, for which each driver has its own error. The next check shows whether it worked.
		if err := w.primary.query(ctx, flushSQL).Scan(); sqlState(err) != "" {
			return "", w.primary.failed(err)
		}
	}
	return fmt.Sprintf("the replica is %d bytes of write-ahead log behind", bytes), nil
}

// lag returns how many bytes replica has yet to replay, or why that cannot be said.
func lag(primary, replica status) (int64, error) {
	switch {
	case primary.cluster != replica.cluster:
		return 0, fmt.Errorf("the primary is of cluster %d and the replica of another cluster, %d; pass a streaming replica of this primary", primary.cluster, replica.cluster)
	case primary.standby:
		return 0, errors.New("the first server is a replica, so the arguments may be swapped; pass the primary first")
	case replica.standby && replica.timeline != primary.timeline:
		return 0, setback{fmt.Errorf("a failover has parted the primary, on timeline %d, from the replica, last seen on timeline %d; "+
			"connect this process and the replica to the new primary, and GRANT pg_read_all_stats to this role so that it sees that at once", primary.timeline, replica.timeline)}
	case replica.standby:
		return lastRecordEnd(primary) - replica.wal, nil
	case primary.started == replica.started && primary.database == replica.database:
		return 0, nil
	}
	return 0, errors.New("the second database is neither the first nor a streaming replica; if it was promoted, pass it as the primary")
}

// longestPageHeader is that of a segment's first page. The others have 24 bytes.
const longestPageHeader = 40

// lastRecordEnd returns a position that a replica reaches with the primary's last record,
// and not before. The next record's place will not do if it is just past a page's header:
// replay stops short of that. A record that does end so early in a page began in the one before.
func lastRecordEnd(primary status) int64 {
	if offset := primary.wal % primary.pageSize; offset <= longestPageHeader {
		return primary.wal - offset
	}
	return primary.wal
}

// flushSQL commits a transaction that changes nothing, since a replica is sent only what has
// been flushed. PostgreSQL flushes at a commit only if the transaction wrote to the log, hence
// the message. That is rolled back, so that no logical decoder delivers it. Where it is
// forbidden, the WAL writer flushes a little later.
const flushSQL = `DO $$ BEGIN
	PERFORM txid_current(), set_config('synchronous_commit', 'local', true);
	BEGIN
		PERFORM pg_logical_emit_message(true, 'hence', '');
		RAISE 'undo';
	EXCEPTION WHEN raise_exception OR insufficient_privilege THEN
	END;
END $$`
