package pgmw

//go:generate go test -run TestSchemaFile -update

// Schema creates the database's counter, and the SQL functions that give versions from it.
// Run it in each database, or copy schema.sql, which has the same text, into a migration.
// It is one statement, adds only what is missing, and may run in several sessions at once.
//
//	hence.stamp(after text DEFAULT NULL) RETURNS text
//
// returns a timestamp after all that the database has issued, and after the given stamp. A
// stamp that is malformed, or over 15 minutes ahead of the server's clock, is ignored.
//
//	CREATE TRIGGER hlc BEFORE INSERT OR UPDATE ON products FOR EACH ROW EXECUTE FUNCTION hence.stamp_row();
//
// puts such a timestamp in the text column hlc at each write, after both the column's old value
// and the one that was written. The trigger needs no privileges. A role that calls hence.stamp
// or [Stamp] needs these, and one that only calls [Receive] can do without UPDATE:
//
//	GRANT USAGE ON SCHEMA hence TO app;
//	GRANT SELECT, UPDATE ON hence.clock TO app;
//
// Leave the advisory locks (1751477859, 0) and (1751477859, 1) to the schema.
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

  IF to_regprocedure('hence.stamp(text)') IS NULL THEN
    BEGIN
      ALTER FUNCTION hence.tick SET lock_timeout = 0 SET exit_on_error = off;
    EXCEPTION WHEN insufficient_privilege THEN -- another role made it
    END;

    -- No session outlives its node id, so it is called immutable, and computed once for each plan.
    CREATE FUNCTION hence.suffix() RETURNS text LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $suffix$
      SELECT 'Z-' || encode(int8send(` + nodeSQL + `), 'hex')
    $suffix$;

    CREATE FUNCTION hence.to_text(ns bigint) RETURNS text LANGUAGE sql STABLE AS $text$
      SELECT to_char(timestamp 'epoch' + ns / 1000000000 * interval '1 second', 'YYYY-MM-DD"T"HH24:MI:SS.')
        || substr((1000000000 + ns % 1000000000)::text, 2) || hence.suffix()
    $text$;

    -- Takes a whole microsecond from the counter, as hence.tick takes a nanosecond, and returns its
    -- start. hence.last tells hence.stamp_row how much of that this transaction has used.
    CREATE FUNCTION hence.next(at_least_us bigint) RETURNS text LANGUAGE plpgsql AS $next$
    DECLARE
      us bigint := greatest(at_least_us, (date_part('epoch', clock_timestamp()) * 1e6)::bigint);
      ns bigint;
      tries int := 0;
    BEGIN
      IF pg_sequence_last_value('hence.clock') IS NULL THEN
        SELECT greatest(last_value / 1000 + 1, us) INTO us FROM hence.clock;
      END IF;
      -- The lock's queue hands it to sleeping sessions, which halves the throughput of many writers.
      -- So a writer joins the queue only when it would otherwise starve.
      BEGIN
        LOOP
          ns := CASE WHEN pg_try_advisory_xact_lock(1751477859, 1)
            THEN setval('hence.clock', greatest(pg_sequence_last_value('hence.clock') / 1000 + 1, us) * 1000 + 999) - 999 END;
          EXIT WHEN ns IS NOT NULL;
          tries := tries + 1;
          IF tries > 100 THEN
            PERFORM set_config('lock_timeout', '0', true), pg_advisory_xact_lock(1751477859, 1);
          ELSIF tries % 20 = 0 THEN
            PERFORM pg_sleep(0.001);
          END IF;
        END LOOP;
        RAISE SQLSTATE 'ZH000';
      EXCEPTION WHEN SQLSTATE 'ZH000' THEN
        RETURN CASE WHEN set_config('hence.last', ns::text, true) IS NOT NULL THEN hence.to_text(ns) END;
      END;
    END
    $next$;

    -- Returns version, or a new one if that is not after stamp. Only a stamp that sorts last needs parsing.
    CREATE FUNCTION hence.raise_past(stamp text, version text) RETURNS text LANGUAGE plpgsql AS $past$
    DECLARE -- types are looked up at a session's first call, which need not come through hence.stamp_row
      given pg_catalog.text COLLATE "C" := btrim(stamp, E' \t\r\n');
      given_at timestamp;
      minute pg_catalog.text;
    BEGIN
      IF (given >= version COLLATE "C") IS NOT TRUE THEN
        RETURN version;
      END IF;
      BEGIN
        IF octet_length(given) <= 256
          AND given ~* '^[0-9]{4}-[0-9]{2}-[0-9]{2}T([01][0-9]|2[0-3])(:[0-5][0-9]){2}[.][0-9]{9}Z-[0-9a-f]{16}(~[^,]*)?$' THEN
          given_at := left(given, 26);
        END IF;
      EXCEPTION WHEN data_exception THEN -- no such date
      END;
      IF given_at <= timezone('UTC', clock_timestamp()) + interval '15 minutes' THEN
        RETURN hence.next((date_part('epoch', given_at) * 1e6)::bigint + 1);
      END IF;
      minute := left(version, 16);
      IF current_setting('hence.warned', true) IS DISTINCT FROM minute THEN
        PERFORM set_config('hence.warned', minute, false);
        RAISE WARNING 'hence: ignored the stamp %, which is malformed or over 15 minutes ahead', quote_literal(regexp_replace(left(given, 64), '[^ -~]', '?', 'g'))
          USING HINT = 'Pass a timestamp from a clock, and check the time on the writer and on this server.';
      END IF;
      RETURN version;
    END
    $past$;

    CREATE FUNCTION hence.stamp(after text DEFAULT NULL) RETURNS text
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET exit_on_error = off AS $stamp$
    BEGIN
      RETURN hence.raise_past(after, hence.next(0));
    END
    $stamp$;

    -- It has its owner's rights, so that whoever may write a table needs no more.
    CREATE FUNCTION hence.stamp_row() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET exit_on_error = off AS $row$
    DECLARE
      last text := current_setting('hence.last', true);
      counter bigint;
      version text;
    BEGIN
      -- A column of another type could run its own casts and checks with those rights.
      IF TG_WHEN = 'AFTER' OR pg_typeof(NEW.hlc) <> ALL ('{text, varchar, bpchar}'::regtype[]) THEN
        RAISE 'hence.stamp_row must run BEFORE INSERT OR UPDATE, on a table whose column hlc has the type text';
      END IF;
      -- While nobody else moves the counter, a statement's rows share a microsecond, and need no lock.
      IF last <> '' THEN
        counter := pg_sequence_last_value('hence.clock');
        IF last ^@ (counter / 1000)::text AND last::bigint < counter AND counter > date_part('epoch', statement_timestamp()) * 1e9 THEN
          last := set_config('hence.last', (last::bigint + 1)::text, true);
          version := hence.to_text(last::bigint);
        END IF;
      END IF;
      version := coalesce(version, hence.next(0));
      IF greatest(ltrim(NEW.hlc, E' \t\r\n') COLLATE "C", OLD.hlc) >= version THEN
        version := hence.raise_past(OLD.hlc, hence.raise_past(NEW.hlc, version));
      END IF;
      NEW.hlc := version;
      RETURN NEW;
    END
    $row$;
    GRANT EXECUTE ON FUNCTION hence.suffix, hence.to_text, hence.next, hence.raise_past, hence.stamp, hence.stamp_row TO PUBLIC;
  END IF;
END
$schema$;
`

// nodeSQL is the counter's node id. It is new for each database and each run of a server, so
// stamps differ even where counters agree, as after a crash has lost the last values. One
// backend's crash leaves the server's start time, but resets its statistics. Before version 15
// those are too slow to read.
const nodeSQL = `hashtextextended(current_database(),
          ((date_part('epoch', pg_postmaster_start_time()) + CASE WHEN current_setting('server_version_num') < '15' THEN 0
            ELSE coalesce(date_part('epoch', pg_stat_get_bgwriter_stat_reset_time()), 0) END) * 1e6)::bigint)`
