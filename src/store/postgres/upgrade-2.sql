-- Takes a server from format 1 to format 2. It is run once, in one transaction.
UPDATE uvsh.format SET version = 2;

-- While any snapshot is open, as pg_dump's is, each released lock leaves a dead row that later searches must pass. So a
-- file's locks move to a new epoch every so often, and searches look only at the latest.
CREATE UNLOGGED TABLE uvsh.epochs (file text, epoch bigint, PRIMARY KEY (file, epoch));
ALTER TABLE uvsh.locks ADD epoch bigint NOT NULL DEFAULT 0,
    DROP CONSTRAINT locks_pkey, ADD PRIMARY KEY (file, epoch, target, login, waiting);

CREATE FUNCTION uvsh.epoch_of(key text) RETURNS bigint LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((SELECT epoch FROM uvsh.epochs WHERE file = key ORDER BY epoch DESC LIMIT 1), 0);
END $$;

-- Gives the number of locks that were moved, or null if others are using the file's locks just now.
CREATE FUNCTION uvsh.next_epoch(key text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    old bigint;
    moved bigint;
BEGIN
    IF NOT pg_try_advisory_xact_lock(1967, hashtext(key)) THEN
        RETURN NULL;
    END IF;
    old := uvsh.epoch_of(key);
    DELETE FROM uvsh.epochs WHERE file = key AND epoch = old;
    INSERT INTO uvsh.epochs VALUES (key, old + 1);
    UPDATE uvsh.locks SET epoch = old + 1 WHERE file = key AND epoch = old;
    GET DIAGNOSTICS moved = ROW_COUNT;
    RETURN moved;
END $$;

CREATE OR REPLACE FUNCTION uvsh.is_free(key text, id bytea) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    wanted bytea := 'r'::bytea || id;
    latest bigint;
BEGIN
    PERFORM pg_advisory_xact_lock_shared(1967, hashtext(key)), pg_advisory_xact_lock(1969, hashtext(key || wanted::text));
    latest := uvsh.epoch_of(key);
    RETURN NOT EXISTS (SELECT FROM uvsh.locks WHERE file = key AND epoch = latest AND target = '')
        AND NOT EXISTS (SELECT FROM uvsh.locks WHERE file = key AND epoch = latest AND target = wanted)
        AND NOT EXISTS (SELECT FROM uvsh.indexes WHERE file = key);
END $$;

CREATE OR REPLACE FUNCTION uvsh.claim(
    key text, wanted bytea, strength bigint, asker bigint, own_port bigint, own_pid bigint, takes boolean
) RETURNS SETOF uvsh.locks LANGUAGE plpgsql AS $$
DECLARE
    other uvsh.locks;
    highest bytea := CASE WHEN wanted = '' THEN 's' ELSE wanted END;
    latest bigint;
BEGIN
    -- A pooler may have given the asker a session that is not its own.
    IF current_setting('uvsh.login', true) IS DISTINCT FROM asker::text THEN
        RAISE 'locks need a session of their own, which a pooler such as PgBouncer gives only in session mode';
    END IF;
    -- Whoever looks at the locks of a target keeps others from changing them until it has committed.
    IF wanted = '' THEN
        PERFORM pg_advisory_xact_lock(1967, hashtext(key));
    ELSE
        PERFORM pg_advisory_xact_lock_shared(1967, hashtext(key)),
            pg_advisory_xact_lock(1969, hashtext(key || wanted::text));
    END IF;
    latest := uvsh.epoch_of(key);
    FOR other IN
        SELECT * FROM (
            SELECT * FROM uvsh.locks WHERE file = key AND epoch = latest AND target = ''
            UNION ALL SELECT * FROM uvsh.locks WHERE file = key AND epoch = latest AND target BETWEEN wanted AND highest
        ) AS near
        WHERE login <> asker AND NOT waiting
            AND (least(mode, strength), greatest(mode, strength)) NOT IN ((1, 1), (1, 3), (1, 4), (3, 3))
        ORDER BY mode DESC
    LOOP
        IF uvsh.is_alive(other.login, asker) THEN
            RETURN NEXT other;
            RETURN;
        END IF;
        DELETE FROM uvsh.locks WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM uvsh.locks WHERE file = key AND epoch = latest AND login = other.login FOR UPDATE SKIP LOCKED
        ));
    END LOOP;
    IF takes THEN
        INSERT INTO uvsh.locks VALUES (key, wanted, asker, false, strength, own_port, own_pid, DEFAULT, latest)
            ON CONFLICT (file, epoch, target, login, waiting) DO UPDATE SET mode = strength;
    END IF;
END $$;

CREATE FUNCTION uvsh.note_wait(key text, wanted bytea, strength bigint, asker bigint, own_port bigint, own_pid bigint)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(1967, hashtext(key));
    INSERT INTO uvsh.locks VALUES (key, wanted, asker, true, strength, own_port, own_pid, DEFAULT, uvsh.epoch_of(key))
        ON CONFLICT DO NOTHING;
END $$;

-- Ends a lock, and any wait for it.
CREATE FUNCTION uvsh.release(key text, wanted bytea, asker bigint, only_wait boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    latest bigint;
BEGIN
    PERFORM pg_advisory_xact_lock_shared(1967, hashtext(key));
    latest := uvsh.epoch_of(key);
    DELETE FROM uvsh.locks
        WHERE file = key AND epoch = latest AND target = wanted AND login = asker AND (waiting OR NOT only_wait);
END $$;

CREATE OR REPLACE FUNCTION uvsh.retitle(key text, title text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    old regclass;
BEGIN
    FOR old IN SELECT oid FROM pg_class WHERE oid IN (SELECT uvsh.views_of(key)) AND relname <> title LOOP
        EXECUTE format('ALTER VIEW %s RENAME TO %I', old, title);
    END LOOP;
END $$;

-- The statements that give a new view, with these columns, the owner and the grants of an old one.
CREATE FUNCTION uvsh.grants_of(old regclass, names text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT format('ALTER VIEW %s OWNER TO %s', old, relowner::regrole) FROM pg_class WHERE oid = old
    UNION ALL
    SELECT format('GRANT %s %s ON %s TO %s %s', privilege_type, part, old,
        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
    FROM (
        SELECT '', relacl FROM pg_class WHERE oid = old
        UNION ALL SELECT format('(%I)', attname), attacl FROM pg_attribute WHERE attrelid = old AND attname = ANY (names)
    ) AS parts (part, list), aclexplode(list)
$$;

-- Gives a file's view these columns, and keeps its grants; with no names it drops the view. OFFSET makes it read-only.
CREATE OR REPLACE FUNCTION uvsh.publish(key text, title text, names text[], fields integer[])
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    old regclass := (SELECT uvsh.views_of(key) LIMIT 1);
    view text := format('VIEW uvsh_views.%I AS SELECT %s FROM uvsh.%I OFFSET 0', title, (
        SELECT string_agg(
            format('uvsh.field(%s, %s) AS %I', CASE field WHEN 0 THEN 'id' ELSE 'record' END, greatest(field, 1), name), ', '
        ) FROM unnest(names, fields) AS columns (name, field)
    ), 'f' || key);
    grants text[] := '{}';
    statement text;
BEGIN
    IF old IS NOT NULL AND cardinality(names) > 0 THEN
        PERFORM uvsh.retitle(key, title);
        BEGIN
            -- This also keeps the views that depend on it, but can only add columns at the end.
            EXECUTE 'CREATE OR REPLACE ' || view;
            RETURN;
        EXCEPTION WHEN invalid_table_definition THEN
            grants := ARRAY(SELECT uvsh.grants_of(old, names));
        END;
    END IF;
    IF old IS NOT NULL THEN
        EXECUTE format('DROP VIEW %s', old);
    END IF;
    IF cardinality(names) > 0 THEN
        EXECUTE 'CREATE ' || view;
        EXECUTE format('COMMENT ON VIEW uvsh_views.%I IS %L', title, 'uvsh file ' || key);
        FOREACH statement IN ARRAY grants LOOP
            EXECUTE statement;
        END LOOP;
    END IF;
END $$;
