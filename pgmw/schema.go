package pgmw

// Schema creates the counter that [Stamp] and [Receive] use: the sequence hence.clock and
// the function hence.tick, in a schema of their own so that every search_path finds the
// same one. Run it once in each database, or paste it into a migration. It is one
// statement, changes nothing that exists, and may run in several sessions at once.
//
// A role other than the one that ran it needs these privileges. One that only calls
// Receive can do without UPDATE.
//
//	GRANT USAGE ON SCHEMA hence TO app;
//	GRANT SELECT, UPDATE ON hence.clock TO app;
//
// Every later release works with what Schema creates. It takes the advisory locks
// (1751477859, 0) and (1751477859, 1), so leave those keys to it.
const Schema = `DO $schema$
BEGIN
  PERFORM pg_advisory_xact_lock(1751477859, 0);
  IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'hence') THEN
    CREATE SCHEMA IF NOT EXISTS hence;
  END IF;

  -- Unix nanoseconds. A sequence is outside transactions, so they do not conflict over it.
  IF to_regclass('hence.clock') IS NULL THEN
    CREATE SEQUENCE hence.clock;
  END IF;

  IF to_regprocedure('hence.tick(bigint, bigint)') IS NULL THEN
    CREATE FUNCTION hence.tick(writer_ns bigint, limit_ns bigint) RETURNS bigint
    LANGUAGE plpgsql STRICT AS $tick$
    DECLARE
      lead_ns bigint := writer_ns - (date_part('epoch', clock_timestamp()) * 1e9)::bigint;
      locked boolean;
      counter bigint;
    BEGIN
      IF lead_ns > limit_ns THEN
        RAISE 'the writer is % s ahead of the database server, and the limit is % s',
          round(lead_ns / 1e9, 3), round(limit_ns / 1e9, 3) USING ERRCODE = 'ZH001';
      END IF;
      -- The block rolls itself back, which frees the lock at once, as any error in it does.
      -- Its assignments cost less than queries would.
      BEGIN
        locked := pg_advisory_xact_lock(1751477859, 1) IS NOT NULL;
        counter := pg_sequence_last_value('hence.clock');
        IF counter IS NULL THEN
          SELECT last_value INTO counter FROM hence.clock;
        END IF;
        -- Unlike nextval, setval logs each value exactly, and leaves lastval() alone.
        counter := setval('hence.clock', greatest(counter + 1, writer_ns));
        RAISE SQLSTATE 'ZH000';
      EXCEPTION WHEN SQLSTATE 'ZH000' THEN
        RETURN counter;
      END;
    END
    $tick$;
    GRANT EXECUTE ON FUNCTION hence.tick(bigint, bigint) TO PUBLIC;
  END IF;
END
$schema$;
`
