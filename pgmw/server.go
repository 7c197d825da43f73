package pgmw

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

const (
	// A standby's timeline is read after its position, which is then on that timeline or on its history.
	progressSQL = onPrimary + `SELECT pg_is_in_recovery(), (date_part('epoch', pg_postmaster_start_time()) * 1e6)::bigint,
	(CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn() ELSE pg_current_wal_insert_lsn() END - '0/0')::bigint,
	CASE WHEN pg_is_in_recovery() THEN 0 ELSE (pg_current_wal_flush_lsn() - '0/0')::bigint END,
	CASE WHEN pg_is_in_recovery() THEN coalesce((pg_stat_get_wal_receiver()).received_tli, 0)
		ELSE ('x' || left(pg_walfile_name(pg_current_wal_lsn()), 8))::bit(32)::int END`
	controlSQL = progressSQL + `, system_identifier, current_database(), wal_block_size, greatest(timeline_id, min_recovery_end_timeline)
	FROM pg_control_system(), pg_control_init(), pg_control_checkpoint(), pg_control_recovery()`
)

// A status is what a server says of itself. Positions in the write-ahead log are in bytes, and
// can be compared only on one timeline.
type status struct {
	control
	standby  bool
	wal      int64 // how far a standby has replayed, or where a primary's next record goes
	flushed  int64 // of a primary
	timeline int64
}

// control is what a server reads from a file, at a cost near that of the round trip. So it is
// asked for again only after a second, or when the answer comes from another run of a server.
type control struct {
	asked         time.Time
	started       int64 // a number, which no DateStyle changes
	cluster       int64
	database      string
	pageSize      int64 // of the write-ahead log
	savedTimeline int64 // lags a standby's own, but any role may see it
}

// These say which server a query failed on.
var (
	errPrimary = errors.New("ask the primary")
	errReplica = errors.New("ask the replica")
)

// A server is whichever one a Query reaches, which a failover or a balancer may change.
type server struct {
	role  error
	query Query[Row]
	known atomic.Pointer[control]
}

func newServer[R Row](role error, q Query[R]) *server {
	return &server{role: role, query: func(ctx context.Context, sql string, args ...any) Row { return q(ctx, sql, args...) }}
}

func (s *server) status(ctx context.Context) (now status, err error) {
	progress := []any{&now.standby, &now.started, &now.wal, &now.flushed, &now.timeline}
	known := s.known.Load()
	fresh := known != nil && time.Since(known.asked) < time.Second
	if fresh {
		now.control = *known
		err = s.query(ctx, progressSQL).Scan(progress...)
	}
	if err == nil && (!fresh || now.started != known.started) {
		now.asked = time.Now()
		if err = s.query(ctx, controlSQL).Scan(append(progress, &now.cluster, &now.database, &now.pageSize, &now.savedTimeline)...); err == nil {
			if known != nil && known.started == now.started { // a standby that has lost its connection is still on its timeline
				now.timeline = max(now.timeline, known.savedTimeline)
			}
			learned := now.control
			learned.savedTimeline = max(now.savedTimeline, now.timeline)
			s.known.Store(&learned)
		}
	}
	now.timeline = max(now.timeline, now.savedTimeline)
	return now, s.failed(err)
}

func (s *server) failed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", s.role, queryError(err))
}
