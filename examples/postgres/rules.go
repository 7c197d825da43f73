package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/errgroup"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/pgmw"
)

const (
	readsEach = 40
	readEvery = 200 * time.Millisecond
)

// A rule chooses the server for a read, and counts what came of it.
type rule struct {
	choose             func(*http.Request) *pgxpool.Pool
	stale, fromPrimary atomic.Int64
}

func (r *rule) String() string {
	return fmt.Sprintf("%3d stale, %3.0f%% from the primary", r.stale.Load(), 100*float64(r.fromPrimary.Load())/(people*readsEach))
}

// compareRules runs both rules side by side, on a replica with the given lag.
func compareRules(ctx context.Context, db database, lag time.Duration) (rails, router *rule, err error) {
	rails = &rule{choose: func(r *http.Request) *pgxpool.Pool {
		if cookie, err := r.Cookie("wrote-at"); err == nil {
			if at, _ := strconv.ParseInt(cookie.Value, 10, 64); time.Since(time.UnixMilli(at)) < 2*time.Second {
				return db.primary
			}
		}
		return db.replica
	}}
	pools := pgmw.NewRouter((*pgxpool.Pool).QueryRow, db.primary, db.replica)
	router = &rule{choose: func(r *http.Request) *pgxpool.Pool { return pools.Read(r.Context()) }}

	if err := db.prepare(ctx, `CREATE TABLE IF NOT EXISTS notes (id serial PRIMARY KEY)`, lag); err != nil {
		return nil, nil, err
	}
	var everyone errgroup.Group
	for _, rule := range []*rule{rails, router} {
		site := httptest.NewServer(httpmw.Middleware(hlc.New())(notes(db, rule)))
		defer site.Close()
		for n := range people {
			everyone.Go(func() error {
				time.Sleep(time.Duration(n) * 50 * time.Millisecond)
				browser := demo.Browser()
				id, err := demo.Call(ctx, browser, http.MethodPost, site.URL)
				for read := 0; read < readsEach && err == nil; read++ {
					_, err = demo.Call(ctx, browser, http.MethodGet, site.URL+"?id="+id.Body)
					time.Sleep(readEvery)
				}
				return err
			})
		}
	}
	return rails, router, everyone.Wait()
}

// notes adds a note for a POST, and looks for one where the rule says for a GET.
func notes(db database, rule *rule) http.Handler {
	return demo.Route(func(w http.ResponseWriter, r *http.Request) (id string, err error) {
		if r.Method == http.MethodPost {
			err = db.primary.QueryRow(r.Context(), `INSERT INTO notes DEFAULT VALUES RETURNING id::text`).Scan(&id)
			httpmw.Wrote(r.Context())
			http.SetCookie(w, &http.Cookie{Name: "wrote-at", Value: fmt.Sprint(time.Now().UnixMilli())})
			return id, err
		}
		var missing, primary int64
		err = rule.choose(r).QueryRow(r.Context(), `SELECT 1 - count(*), (NOT pg_is_in_recovery())::int FROM notes WHERE id = $1`, r.FormValue("id")).Scan(&missing, &primary)
		rule.stale.Add(missing)
		rule.fromPrimary.Add(primary)
		return "", err
	})
}
