package sqlite_test

import (
	"database/sql"
	"errors"
	"fmt"
	"log"

	_ "modernc.org/sqlite"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/lww"
)

const schema = `CREATE TABLE settings (
	key     TEXT PRIMARY KEY,
	value   TEXT NOT NULL,
	deleted BOOLEAN NOT NULL,
	hlc     TEXT NOT NULL
)`

// save merges an entry from another replica: it keeps the later of e and the stored row.
func save(db *sql.DB, clock *hlc.Clock, key string, e lww.Entry[string]) error {
	if _, err := clock.Witness(e.Timestamp); err != nil {
		return err // from the far future: stored, it would block the key
	}
	_, err := db.Exec(`INSERT INTO settings VALUES (?, ?, ?, ?)
		ON CONFLICT (key) DO UPDATE
		SET value = excluded.value, deleted = excluded.deleted, hlc = excluded.hlc
		WHERE excluded.hlc > settings.hlc`, key, e.Value, e.Deleted, e.Timestamp)
	return err
}

// load reads a row and shows the clock its timestamp, so that the next write wins over it.
func load(db *sql.DB, clock *hlc.Clock, key string) (e lww.Entry[string], err error) {
	row := db.QueryRow(`SELECT value, deleted, hlc FROM settings WHERE key = ?`, key)
	if err := row.Scan(&e.Value, &e.Deleted, &e.Timestamp); err != nil {
		return e, err
	}
	_, err = clock.Witness(e.Timestamp)
	return e, err
}

// set makes a new write, which wins over the stored row whoever wrote that. The
// transaction keeps others from writing in between; elsewhere, SELECT needs FOR UPDATE.
func set(db *sql.DB, clock *hlc.Clock, key, value string) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it has nothing to undo after Commit
	var stored hlc.Timestamp
	if err := tx.QueryRow(`SELECT hlc FROM settings WHERE key = ?`, key).Scan(&stored); err != nil && !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	later, err := clock.Witness(stored)
	if err != nil {
		return err
	}
	if _, err := tx.Exec(`INSERT OR REPLACE INTO settings VALUES (?, ?, false, ?)`, key, value, later); err != nil {
		return err
	}
	return tx.Commit()
}

func open() *sql.DB {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		log.Fatal(err)
	}
	db.SetMaxOpenConns(1) // each connection would have a database of its own
	if _, err := db.Exec(schema); err != nil {
		log.Fatal(err)
	}
	return db
}

func Example() {
	db, clock := open(), hlc.New()
	defer db.Close()

	older := lww.Entry[string]{Value: "light", Timestamp: clock.Now()}
	newer := lww.Entry[string]{Value: "dark", Timestamp: clock.Now()}
	for _, e := range []lww.Entry[string]{newer, older} { // they arrive out of order
		if err := save(db, clock, "theme", e); err != nil {
			log.Fatal(err)
		}
	}

	stored, err := load(db, clock, "theme")
	fmt.Println(stored.Value, stored.Timestamp == newer.Timestamp, err)
	// Output: dark true <nil>
}
