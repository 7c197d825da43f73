package pgmw

import (
	"context"
	"database/sql"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

// The tests that need a server are in test/postgres.

var update = flag.Bool("update", false, "write schema.sql from Schema")

func TestSchemaFile(t *testing.T) {
	if *update {
		if err := os.WriteFile("schema.sql", []byte(Schema), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for file, remedy := range map[string]string{
		"schema.sql":                "run go generate",
		"testdata/schema-v2.golden": "databases keep the old one, so give a new format new names and a new file",
	} {
		if text, err := os.ReadFile(file); err != nil || string(text) != Schema {
			t.Errorf("Schema differs from %s (%v); %s", file, err, remedy)
		}
	}
}

func TestLastRecordEndLeavesOutOnlyAPagesHeader(t *testing.T) {
	const page = 8192
	for offset, want := range map[int64]int64{0: 0, 24: 0, 32: 0, 40: 0, 48: 48, page - 8: page - 8} {
		if got := lastRecordEnd(status{control: control{pageSize: page}, wal: 3*page + offset}); got != 3*page+want {
			t.Errorf("at offset %d the record ends at %d, want %d", offset, got-3*page, want)
		}
	}
}

func TestMisusePanicsWithTheRemedy(t *testing.T) {
	q := new(sql.DB).QueryRowContext
	for want, misuse := range map[string]func(){
		"Stamp: the clock is nil":   func() { _, _ = Stamp(context.Background(), q, nil) },
		"Receive: the clock is nil": func() { _ = Receive(context.Background(), q, nil) },
		"a query is nil":            func() { ReplicaStage(q, Query[*sql.Row](nil)) },
		"NewRouter: the query":      func() { NewRouter[*sql.DB, *sql.Row](nil, nil) },
		"SELECT id FROM outbox":     func() { OutboxStage(q, " ;") },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("the panic is %q, want %q", got, want)
				}
			}()
			misuse()
		}()
	}
}
