package pgmw

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

const (
	progressSQL = `SELECT pg_is_in_recovery(), pg_postmaster_start_time(),
	CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn() ELSE pg_current_wal_insert_lsn() END`
	identitySQL = progressSQL + `, system_identifier, current_database(), wal_block_size
	FROM pg_control_system(), pg_control_init()`
)

// A status is what a server says of itself.
type status struct {
	identity
	standby bool
	wal     lsn // how far a standby has replayed, or where a primary's next record goes
}

// An identity holds for as long as a server runs.
type identity struct {
	started  time.Time
	cluster  int64
	database string
	pageSize int64 // of the write-ahead log
}

// A server is whichever one a Query reaches, which a failover or a balancer may change.
type server[R Row] struct {
	role  string
	query Query[R]
	// The identity is read from a file, at a cost near that of the round trip. So it is
	// asked for again only when the answer comes from another run of a server.
	known atomic.Pointer[identity]
}

func (s *server[R]) status(ctx context.Context) (now status, err error) {
	if known := s.known.Load(); known != nil {
		now.identity = *known
		err = s.query(ctx, progressSQL).Scan(&now.standby, &now.started, &now.wal)
		if err != nil || now.started.Equal(known.started) {
			return now, s.failed(err)
		}
	}
	err = s.query(ctx, identitySQL).Scan(&now.standby, &now.started, &now.wal, &now.cluster, &now.database, &now.pageSize)
	if err == nil {
		known := now.identity
		s.known.Store(&known)
	}
	return now, s.failed(err)
}

func (s *server[R]) failed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("ask the %s: %w", s.role, err)
}

// An lsn is a position in the write-ahead log, in bytes.
type lsn int64

// Scan reads PostgreSQL's text form, such as 16/B374D848.
func (l *lsn) Scan(src any) error {
	text, _ := src.(string)
	if bytes, ok := src.([]byte); ok {
		text = string(bytes)
	}
	high, low, _ := strings.Cut(text, "/")
	h, highErr := strconv.ParseUint(high, 16, 31)
	n, lowErr := strconv.ParseUint(low, 16, 32)
	if highErr != nil || lowErr != nil {
		return fmt.Errorf("%v is not a position in the write-ahead log", src)
	}
	*l = lsn(h<<32 | n)
	return nil
}
