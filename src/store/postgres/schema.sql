-- What uvsh keeps on a server, besides a table for each file. It is run once, in one transaction.
CREATE SCHEMA IF NOT EXISTS uvsh;
CREATE SCHEMA IF NOT EXISTS uvsh_views;
CREATE TABLE uvsh.format AS SELECT 1::bigint AS version;
CREATE TABLE uvsh.files (key text PRIMARY KEY, name bytea NOT NULL UNIQUE);
CREATE TABLE uvsh.indexes (number bigserial PRIMARY KEY, file text NOT NULL, definition bytea NOT NULL, built boolean NOT NULL);
CREATE INDEX ON uvsh.indexes (file);
CREATE TABLE uvsh.entries (number bigint, rank bytea, id bytea, PRIMARY KEY (number, rank, id));
CREATE INDEX ON uvsh.entries (number, id);

-- A target is empty for the whole file, and otherwise "r" and a record's id. Modes 1 to 5 are RL, RU, FS, IX and FX.
CREATE UNLOGGED TABLE uvsh.locks (
    file text, target bytea, login bigint, waiting boolean, mode bigint NOT NULL, port bigint NOT NULL,
    pid bigint NOT NULL, since timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (file, target, login, waiting)
);

-- Each connection holds the advisory lock of its login's number, so its rows count only while it lives.
CREATE FUNCTION uvsh.is_alive(login bigint, asker bigint) RETURNS boolean LANGUAGE sql
    AS 'SELECT login = asker OR NOT pg_try_advisory_xact_lock_shared(login)';

-- Whether a record has no lock and its file no index. Nobody can then lock it until the caller's change is committed.
CREATE FUNCTION uvsh.is_free(key text, id bytea) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    wanted bytea := 'r'::bytea || id;
BEGIN
    PERFORM pg_advisory_xact_lock_shared(1967, hashtext(key)), pg_advisory_xact_lock(1969, hashtext(key || wanted::text));
    RETURN NOT EXISTS (SELECT FROM uvsh.locks WHERE file = key AND target = '')
        AND NOT EXISTS (SELECT FROM uvsh.locks WHERE file = key AND target = wanted)
        AND NOT EXISTS (SELECT FROM uvsh.indexes WHERE file = key);
END $$;

-- Gives the strongest lock in the way. If there is none and `takes` is set, the lock is granted.
CREATE FUNCTION uvsh.claim(key text, wanted bytea, strength bigint, asker bigint, own_port bigint, own_pid bigint, takes boolean)
RETURNS SETOF uvsh.locks LANGUAGE plpgsql AS $$
DECLARE
    other uvsh.locks;
    highest bytea := CASE WHEN wanted = '' THEN 's' ELSE wanted END;
BEGIN
    -- Whoever looks at the locks of a target keeps others from changing them until it has committed.
    IF wanted = '' THEN
        PERFORM pg_advisory_xact_lock(1967, hashtext(key));
    ELSE
        PERFORM pg_advisory_xact_lock_shared(1967, hashtext(key)), pg_advisory_xact_lock(1969, hashtext(key || wanted::text));
    END IF;
    FOR other IN
        SELECT * FROM (
            SELECT * FROM uvsh.locks WHERE file = key AND target = ''
            UNION ALL SELECT * FROM uvsh.locks WHERE file = key AND target BETWEEN wanted AND highest
        ) AS near
        WHERE login <> asker AND NOT waiting
            AND (least(mode, strength), greatest(mode, strength)) NOT IN ((1, 1), (1, 3), (1, 4), (3, 3))
        ORDER BY mode DESC
    LOOP
        IF uvsh.is_alive(other.login, asker) THEN
            RETURN NEXT other;
            RETURN;
        END IF;
        DELETE FROM uvsh.locks WHERE file = key AND login = other.login;
    END LOOP;
    IF takes THEN
        INSERT INTO uvsh.locks VALUES (key, wanted, asker, false, strength, own_port, own_pid)
            ON CONFLICT (file, target, login, waiting) DO UPDATE SET mode = strength;
    END IF;
END $$;

-- A field as text, with a line for each value and ";" between subvalues. Bytes that are not UTF-8 show as escapes.
CREATE FUNCTION uvsh.field(record bytea, number integer) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    escaped text := split_part(replace(encode(record, 'escape'), E'\\\\', E'\\134'), E'\\376', number);
BEGIN
    escaped := replace(replace(escaped, E'\\375', E'\n'), E'\\374', ';');
    RETURN convert_from(decode(escaped, 'escape'), 'UTF8');
EXCEPTION WHEN data_exception THEN
    RETURN escaped;
END $$;

CREATE FUNCTION uvsh.views_of(key text) RETURNS SETOF regclass LANGUAGE sql
    AS $$ SELECT objoid::regclass FROM pg_description WHERE classoid = 'pg_class'::regclass AND description = 'uvsh file ' || key $$;

CREATE FUNCTION uvsh.retitle(key text, title text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    old regclass;
BEGIN
    FOR old IN SELECT uvsh.views_of(key) LOOP
        EXECUTE format('ALTER VIEW %s RENAME TO %I', old, title);
    END LOOP;
END $$;

-- Replaces a file's view; with no names it only drops it. OFFSET makes it read-only.
CREATE FUNCTION uvsh.publish(key text, title text, names text[], fields integer[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    old regclass;
BEGIN
    FOR old IN SELECT uvsh.views_of(key) LOOP
        EXECUTE format('DROP VIEW %s', old);
    END LOOP;
    IF cardinality(names) > 0 THEN
        EXECUTE format('CREATE VIEW uvsh_views.%I AS SELECT %s FROM uvsh.%I OFFSET 0', title, (
            SELECT string_agg(format('uvsh.field(%s, %s) AS %I', CASE field WHEN 0 THEN 'id' ELSE 'record' END, greatest(field, 1), name), ', ')
            FROM unnest(names, fields) AS columns (name, field)
        ), 'f' || key);
        EXECUTE format('COMMENT ON VIEW uvsh_views.%I IS %L', title, 'uvsh file ' || key);
    END IF;
END $$;
