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
// replica must reach the server that is then read: behind a balancer, it need not. One
// server as both passes at once, as in development or after a promotion. These are errors:
// swapped arguments, a replica of another cluster, a logical replica, and one that is
// past the primary's end because a failover has parted them.
//
// A replica that has caught up costs one query to each server. If the primary is slow to
// flush its log, as after an asynchronous commit or beside an idle transaction, the stage
// commits an empty transaction there. It needs neither [Schema] nor any privilege.
func ReplicaStage[P, R Row](primary Query[P], replica Query[R]) catchup.Stage {
	if primary == nil || replica == nil {
		panic("pgmw.ReplicaStage: a query is nil; pass db.QueryRowContext or pool.QueryRow, of the primary and then of the replica")
	}
	source, standby := &server[P]{role: "primary", query: primary}, &server[R]{role: "replica", query: replica}
	return func(ctx context.Context) error {
		if err := awaitReplay(ctx, source, standby); err != nil {
			return fmt.Errorf("pgmw.ReplicaStage: %w", err)
		}
		return nil
	}
}

func awaitReplay[P, R Row](ctx context.Context, primary *server[P], replica *server[R]) error {
	// The replica is asked first, so that it cannot rightly be ahead of the primary's answer.
	first, err := replica.status(ctx)
	if err != nil {
		return err
	}
	source, err := primary.status(ctx)
	if err != nil {
		return err
	}
	if behind, err := lag(source, first); err != nil || behind <= 0 {
		if err == nil && first.standby && first.wal > source.wal {
			err = errors.New("the replica is past the end of the primary's log, so a failover has parted them; connect to the new primary, or rebuild the replica")
		}
		return err
	}
	checks, flushed := 0, false
	return catchup.Poll(ctx, func(ctx context.Context) (string, error) {
		now, err := replica.status(ctx)
		if err != nil {
			return "", err
		}
		behind, err := lag(source, now)
		if err != nil || behind <= 0 {
			return "", err
		}
		// A busy primary flushes by itself, so give it one pause to do that.
		if checks++; checks > 1 && !flushed {
			flushed, err = flush(ctx, primary.query, lastRecordEnd(source))
		}
		return fmt.Sprintf("the replica is %d bytes of write-ahead log behind", behind), primary.failed(err)
	})
}

// lag returns how many bytes replica has yet to replay, or why it never will.
func lag(primary, replica status) (lsn, error) {
	switch {
	case primary.cluster != replica.cluster:
		return 0, fmt.Errorf("the primary is of cluster %d and the replica of another cluster, %d; pass a streaming replica of this primary", primary.cluster, replica.cluster)
	case primary.standby:
		return 0, errors.New("the first server is a replica, so the arguments may be swapped; pass the primary first")
	case replica.standby:
		return lastRecordEnd(primary) - replica.wal, nil
	case primary.started.Equal(replica.started) && primary.database == replica.database:
		return 0, nil
	}
	return 0, errors.New("the second database is neither the first nor a streaming replica; if it was promoted, pass it as the primary")
}

// longestPageHeader is that of a segment's first page. The others have 24 bytes.
const longestPageHeader = 40

// lastRecordEnd returns a position that a replica reaches with the primary's last record,
// and not before. The next record's place will not do if it is just past a page's header:
// replay stops short of that. A record that does end so early in a page began in the one before.
func lastRecordEnd(primary status) lsn {
	if offset := primary.wal % lsn(primary.pageSize); offset <= longestPageHeader {
		return primary.wal - offset
	}
	return primary.wal
}

// flushSQL commits a transaction that changes nothing. PostgreSQL flushes at a commit only
// if the transaction wrote to the log, hence the message. That is rolled back, so that no
// logical decoder delivers it. Where it is forbidden, the WAL writer flushes a little later.
const flushSQL = `DO $$ BEGIN
	PERFORM txid_current(), set_config('synchronous_commit', 'local', true);
	BEGIN
		PERFORM pg_logical_emit_message(true, 'hence', '');
		RAISE 'undo';
	EXCEPTION WHEN raise_exception OR insufficient_privilege THEN
	END;
END $$`

// flush has the primary flush its log, unless that reaches end already. A replica is sent
// only what has been flushed.
func flush[R Row](ctx context.Context, primary Query[R], end lsn) (already bool, err error) {
	var flushed lsn
	if err := primary(ctx, `SELECT pg_current_wal_flush_lsn()`).Scan(&flushed); err != nil || flushed >= end {
		return err == nil, err
	}
	// It returns no row, for which each driver has its own error. The next check shows whether it worked.
	if err := primary(ctx, flushSQL).Scan(); sqlState(err) != "" {
		return false, err
	}
	return false, nil
}
