package postgres_test

import (
	"context"
	"database/sql"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/pgmw"
)

// recipe returns the manual's block of SQL that holds the given words.
func recipe(words string) string {
	for _, block := range regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile("../../docs/postgres.md"))), -1) {
		for _, query := range strings.Split(block[1], "\n\n") {
			if strings.Contains(query, words) {
				return query
			}
		}
	}
	panic("the manual has no SQL with " + words)
}

// newShop returns tables that were in use before the manual's steps were taken.
func newShop(t *testing.T) *database {
	return newDatabase(t, `CREATE TABLE products (id text PRIMARY KEY, name text NOT NULL); INSERT INTO products VALUES ('1', 'lamp');
		CREATE TABLE outbox (id bigserial PRIMARY KEY, product text NOT NULL, name text)`,
		pgmw.Schema, recipe("hence.stamp_row"), recipe("ALTER TABLE outbox"), recipe("CREATE TABLE product_view"))
}

// shown applies events to the view, and returns the name that it has for product 1 then.
func (db *database) shown(events string) sql.NullString {
	rows := must(db.primary.Query(events))
	defer rows.Close()
	for rows.Next() {
		var product, text string
		var name *string
		check(rows.Scan(&product, &name, &text))
		version, _ := hlc.Parse(text)
		must(db.primary.Exec(recipe("INSERT INTO product_view"), product, name, version))
	}
	check(rows.Err())
	return value[sql.NullString](db.primary.QueryRow(`SELECT name FROM product_view WHERE id = '1'`))
}

const twiceAndShuffled = `SELECT product, name, version FROM outbox, generate_series(1, 2) AS copy ORDER BY md5(id || ' ' || copy)`

func TestTheQueriesForSqlcAnnounceEachWriteInOrder(t *testing.T) {
	db := newShop(t)
	for _, query := range []string{"RenameProduct", "SaveProduct"} {
		db.exec(`TRUNCATE outbox`)()
		contend(t, func(clock *hlc.Clock) (n int, at hlc.Timestamp, err error) {
			tx := must(db.primary.Begin())
			must(tx.Exec(recipe(query), "1", clock.Now(), clock.Now()))
			// The row is still locked, so this is the write's place in the true order.
			check(tx.QueryRow(`SELECT count(*) OVER (), version FROM outbox ORDER BY id DESC LIMIT 1`).Scan(&n, &at))
			return n, at, tx.Commit()
		})
		if shown, stored := db.shown(twiceAndShuffled), value[string](db.primary.QueryRow(`SELECT name FROM products`)); shown.String != stored {
			t.Errorf("%s: the view has %v, and the table %s", query, shown, stored)
		}
	}
	must(db.primary.Exec(recipe("DeleteProduct"), "1", ahead(0)))
	if shown := db.shown(twiceAndShuffled); shown.Valid {
		t.Errorf("a deleted product is back as %v", shown)
	}
}

func TestEventsThatWaitDuringTheMigrationGetNoVersion(t *testing.T) {
	db := newDatabase(t, `CREATE TABLE outbox (id int); INSERT INTO outbox VALUES (1)`, pgmw.Schema, recipe("ALTER TABLE outbox"), `INSERT INTO outbox VALUES (2)`)
	if lengths := value[string](db.primary.QueryRow(`SELECT string_agg(length(version)::text, ' ' ORDER BY id) FROM outbox`)); lengths != "0 47" {
		t.Errorf("the versions have %s bytes", lengths)
	}
}

// An insert's trigger has run by the time that it waits, so its event cannot take the trigger's version.
func TestAnInsertThatWaitsForADeleteComesAfterIt(t *testing.T) {
	db := newShop(t)
	db.exec(`DELETE FROM products`)()
	deleter, saved := begin(t, db.primary), make(chan struct{})
	must(deleter.Exec(recipe("SaveProduct"), "1", "first", nil))
	go func() {
		defer close(saved)
		must(db.primary.Exec(recipe("SaveProduct"), "1", "again", nil))
	}()
	db.awaitBlocked(t)
	must(deleter.Exec(recipe("DeleteProduct"), "1", ahead(time.Minute)))
	check(deleter.Commit())
	<-saved
	if shown := db.shown(twiceAndShuffled); shown.String != "again" {
		t.Errorf("the view has %v", shown)
	}
}

func TestHistoryWithoutVersionsAppliesInOrderUntilARowIsAnnounced(t *testing.T) {
	db := newShop(t)
	const history = `VALUES ('1', 'c', ''), ('1', NULL, ''), ('1', 'b', 'junk'), ('1', 'a', '')`
	if shown := db.shown(history); shown.String != "a" {
		t.Errorf("after the history the view has %v", shown)
	}
	db.exec(recipe("SET hlc = NULL"))()
	if db.shown(twiceAndShuffled); db.shown(history).String != "lamp" {
		t.Error("history has replaced a version")
	}
}

type Product struct {
	ID, Name string
	HLC      hlc.Timestamp `gorm:"type:text"`
}

var withVersion = clause.Returning{Columns: []clause.Column{{Name: "hence.stamp(hlc) AS hlc", Raw: true}}}

func save(tx *gorm.DB, clock *hlc.Clock, p *Product) error {
	p.HLC = clock.Now()
	if err := tx.Clauses(clause.OnConflict{UpdateAll: true}, withVersion).Create(p).Error; err != nil {
		return err
	}
	return tx.Exec(`INSERT INTO outbox (product, name, version) VALUES (?, ?, ?)`, p.ID, p.Name, p.HLC).Error
}

func TestGORM(t *testing.T) {
	db := newShop(t)
	orm := must(gorm.Open(postgres.New(postgres.Config{Conn: db.primary})))
	contend(t, func(clock *hlc.Clock) (n int, _ hlc.Timestamp, err error) {
		p := Product{ID: "1", Name: clock.Stamp()}
		err = orm.Transaction(func(tx *gorm.DB) error {
			check(save(tx, clock, &p))
			return tx.Raw(`SELECT count(*) FROM outbox`).Scan(&n).Error
		})
		return n, p.HLC, err
	})
	p := Product{ID: "1"}
	if check(orm.Take(&p).Error); db.shown(twiceAndShuffled).String != p.Name {
		t.Errorf("the view lacks %v", p)
	}

	for _, write := range []func(tx *gorm.DB) *gorm.DB{
		func(tx *gorm.DB) *gorm.DB { return tx.Save(&p) },
		func(tx *gorm.DB) *gorm.DB { return tx.Model(&p).Update("name", "lamp") },
		func(tx *gorm.DB) *gorm.DB { return tx.Delete(&p) },
	} {
		before := version(db.primary, `SELECT hence.stamp()`)
		check(write(orm.Clauses(withVersion)).Error)
		ordered(t, before, p.HLC)
	}
}

func queryRow(db *gorm.DB, ctx context.Context, query string, args ...any) *sql.Row {
	return db.ConnPool.QueryRowContext(ctx, query, args...)
}

func TestARouterOfGORM(t *testing.T) {
	db := newShop(t)
	primary, replica := must(gorm.Open(postgres.New(postgres.Config{Conn: db.primary}))), must(gorm.Open(postgres.New(postgres.Config{Conn: db.replica})))
	router := pgmw.NewRouter(queryRow, primary, replica)
	eventually(t, func() bool {
		written, read := Product{ID: "1", Name: time.Now().String()}, Product{}
		check(primary.Save(&written).Error)
		pool := router.Read(t.Context())
		if check(pool.Take(&read).Error); read.Name != written.Name {
			t.Errorf("read %v after writing %v", read, written)
		}
		return pool == replica
	})
}

// This is the way on a database without hence.stamp.
func TestLockingARowAndWitnessingItsVersion(t *testing.T) {
	db := newDatabase(t, items, `INSERT INTO items VALUES (1)`)
	contend(t, func(clock *hlc.Clock) (n int, at hlc.Timestamp, err error) {
		tx := must(db.primary.Begin())
		at = must(clock.Witness(value[hlc.Timestamp](tx.QueryRow(`SELECT hlc FROM items FOR UPDATE`))))
		n = value[int](tx.QueryRow(`UPDATE items SET n = n + 1, hlc = $1 RETURNING n`, at))
		return n, at, tx.Commit()
	})
}
