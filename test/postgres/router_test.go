package postgres_test

import (
	"bytes"
	"context"
	"database/sql"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"runtime/pprof"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/pgmw"
)

// A site counts notes through a router.
type site struct {
	*pgmw.Router[*sql.DB]
	db      *database
	written int
	cookies []*http.Cookie // of the last write
	queries atomic.Int64
	hung    sync.Map // pools that do not answer
}

func newSite(db *database, replicas ...*sql.DB) *site {
	s := &site{db: db}
	s.Router = pgmw.NewRouter(func(pool *sql.DB, ctx context.Context, statement string, args ...any) *sql.Row {
		s.queries.Add(1)
		if _, hung := s.hung.Load(pool); hung {
			<-ctx.Done()
		}
		return pool.QueryRowContext(ctx, statement, args...)
	}, db.primary, replicas...)
	return s
}

func request(cookies []*http.Cookie, handle func(context.Context)) *http.Response {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
	for _, cookie := range cookies {
		r.AddCookie(cookie)
	}
	httpmw.Middleware(clockOffBy(0))(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { handle(r.Context()) })).ServeHTTP(w, r)
	return w.Result()
}

func (s *site) addNote() {
	s.db.exec(`INSERT INTO notes VALUES (1)`)()
	s.written++
}

func (s *site) write() {
	s.cookies = request(nil, func(ctx context.Context) { s.addNote(); httpmw.Wrote(ctx) }).Cookies()
}

// read returns the pool that ctx gets, which must have every note.
func (s *site) read(ctx context.Context, t *testing.T) *sql.DB {
	t.Helper()
	pool := s.Read(ctx)
	if count := value[int](pool.QueryRow(`SELECT count(*) FROM notes`)); count != s.written {
		t.Fatalf("read %d notes of %d", count, s.written)
	}
	return pool
}

func (s *site) writer(t *testing.T) (pool *sql.DB) {
	request(s.cookies, func(ctx context.Context) { pool = s.read(ctx, t) })
	return pool
}

func (s *site) visitor() (pool *sql.DB) {
	request(nil, func(ctx context.Context) { pool = s.Read(ctx) })
	return pool
}

func TestAWriterReadsFromTheReplicasThatHaveItsWrite(t *testing.T) {
	db := newCluster(t, notes)
	second := open(t, "pgx", db.at(must(db.cluster.AddReplica())))
	s := newSite(db, db.replica, second)
	s.write()
	for _, replica := range []*sql.DB{db.replica, second} {
		eventually(t, func() bool { return s.writer(t) == replica })
	}
	before, began := s.queries.Load(), time.Now()
	for range 100 {
		s.writer(t)
	}
	// Two replicas are watched ten times a second, with a few queries each time.
	if queries := s.queries.Load() - before; queries > 12+int64(80*time.Since(began).Seconds()) {
		t.Errorf("100 more reads made %d queries in %v", queries, time.Since(began))
	}

	resume := db.pauseReplay(t)
	for range 10 {
		s.write()
		eventually(t, func() bool { return s.writer(t) == second })
		s.addNote()
		s.read(t.Context(), t) // as a job does
	}
	resume()
	s.write()
	eventually(t, func() bool { return s.writer(t) == db.replica })
}

func TestAReplicaThatLagsLongerThanAReadWaitsStillGetsWriters(t *testing.T) {
	db := newCluster(t, notes)
	must(db.replica.Exec(`ALTER SYSTEM SET recovery_min_apply_delay = '400ms'`))
	must(db.replica.Exec(`SELECT pg_reload_conf()`))
	s := newSite(db, db.replica)
	s.write()
	eventually(t, func() bool { return s.writer(t) == db.replica })
}

func TestReadsAfterAHandlersOwnWriteOrAGate(t *testing.T) {
	db := newDatabase(t, notes)
	s := newSite(db, db.replica)
	s.write()
	eventually(t, func() bool { return s.writer(t) == db.replica })
	db.pauseReplay(t)
	request(s.cookies, func(ctx context.Context) {
		if s.read(ctx, t); s.read(ctx, t) != db.replica {
			t.Error("a second read in one request needed the primary")
		}
	})
	view := catchup.New(func(context.Context) error { s.addNote(); return nil }) // gets the write only now
	request(s.cookies, func(ctx context.Context) { check(view.Await(ctx)); s.read(ctx, t) })
	request(nil, func(ctx context.Context) { s.addNote(); httpmw.Wrote(ctx); s.read(ctx, t) })
}

type lockedLog struct {
	sync.Mutex
	bytes.Buffer
}

func (l *lockedLog) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.Buffer.Write(p)
}

func (l *lockedLog) take() string {
	l.Lock()
	defer l.Unlock()
	return string(l.Next(l.Len()))
}

// It does not run beside other tests, since it reads the process's log and goroutines.
func TestAReplicaGetsNoReadsUntilItIsWellAgain(t *testing.T) {
	db, log := ownCluster(t, notes), new(lockedLog)
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(log, nil)))
	s := newSite(db, db.replica)
	until := func(pool *sql.DB, logged string) {
		t.Helper()
		var text string
		eventually(t, func() bool {
			got := s.visitor()
			text += log.take()
			return got == pool && strings.Contains(text, logged)
		})
	}
	until(db.replica, "")

	check(db.cluster.Crash("replica"))
	until(db.primary, `gets no reads" replica=1 error="ask the replica`)
	check(db.cluster.Restart())
	until(db.replica, "gets reads again")

	resume := db.pauseReplay(t)
	s.write()
	until(db.primary, "has not caught up in 5s")
	resume()
	until(db.replica, "gets reads again")

	s.hung.Store(db.replica, true)
	until(db.primary, "")
	s.hung.Clear()
	eventually(t, func() bool {
		var stacks strings.Builder
		check(pprof.Lookup("goroutine").WriteTo(&stacks, 1))
		return !strings.Contains(stacks.String(), "/pgmw.") && !strings.Contains(stacks.String(), "/gating.")
	})
	until(db.replica, "gets reads again")

	check(db.cluster.Crash("primary"))
	time.Sleep(300 * time.Millisecond) // all that the router knew has expired
	until(db.replica, "")
	check(db.cluster.Restart())
	must(db.replica.Exec(`SELECT pg_promote()`))
	until(db.primary, "promoted")
}

// A replica that restarts may open at an earlier place in the log.
func TestAReplicaThatHasLostAWriteGetsNoReads(t *testing.T) {
	db := newCluster(t, notes)
	second, target := open(t, "pgx", db.at(must(db.cluster.AddReplica()))), new(atomic.Pointer[sql.DB])
	target.Store(second)
	s := newSite(db)
	s.Router = pgmw.NewRouter(func(pool *sql.DB, ctx context.Context, statement string, args ...any) *sql.Row {
		if pool != db.primary {
			pool = target.Load()
		}
		return pool.QueryRowContext(ctx, statement, args...)
	}, db.primary, second)
	db.pauseReplay(t)
	s.write()
	eventually(t, func() bool { return s.writer(t) == second })
	target.Store(db.replica)
	time.Sleep(300 * time.Millisecond)
	for range 20 {
		if s.writer(t) != db.primary {
			t.Fatal("it got a read")
		}
	}
}

func TestASlowPrimaryDoesNotKeepADeadReplicaInUse(t *testing.T) {
	db := newCluster(t, notes)
	s := newSite(db, db.replica)
	eventually(t, func() bool { return s.visitor() == db.replica })
	s.hung.Store(db.primary, true)
	for end := time.Now().Add(300 * time.Millisecond); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		s.visitor() // a pass now waits for the primary
	}
	s.hung.Store(db.replica, true)
	time.Sleep(500 * time.Millisecond)
	if s.visitor() != db.primary {
		t.Error("a replica that has been silent for half a second got a read")
	}
}
