package pgmw

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"strings"
	"testing"
)

// The tests that need a server are in test/postgres.

func TestSchemaIsTheStoredFormat(t *testing.T) {
	golden, err := os.ReadFile("testdata/schema-v1.golden")
	if err != nil || string(golden) != Schema {
		t.Errorf("Schema differs from its golden file (%v); databases keep the old one, so give a new format new names and a new file", err)
	}
}

func TestLastRecordEndLeavesOutOnlyAPagesHeader(t *testing.T) {
	const page = 8192
	for offset, want := range map[lsn]lsn{0: 0, 24: 0, 32: 0, 40: 0, 48: 48, page - 8: page - 8} {
		if got := lastRecordEnd(status{identity: identity{pageSize: page}, wal: 3*page + offset}); got != 3*page+want {
			t.Errorf("at offset %d the record ends at %d, want %d", offset, got-3*page, want)
		}
	}
}

func TestPositionsAreReadFromText(t *testing.T) {
	for _, src := range []any{"16/B374D848", []byte("00000016/b374d848")} {
		if l := new(lsn); l.Scan(src) != nil || *l != 0x16_B374D848 {
			t.Errorf("%s gave %x", src, *l)
		}
	}
	for _, src := range []any{nil, "", "16", "16/", "1/100000000", 7} {
		if new(lsn).Scan(src) == nil {
			t.Errorf("%v was taken for a position", src)
		}
	}
}

func TestMisusePanicsWithTheRemedy(t *testing.T) {
	q := new(sql.DB).QueryRowContext
	for want, misuse := range map[string]func(){
		"Stamp: the clock is nil":   func() { _, _ = Stamp(context.Background(), q, nil) },
		"Receive: the clock is nil": func() { _ = Receive(context.Background(), q, nil) },
		"a query is nil":            func() { ReplicaStage(q, Query[*sql.Row](nil)) },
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
