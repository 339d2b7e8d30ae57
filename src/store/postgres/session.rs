//! Readies a new session on the server, and a server that is new or has an older format.

use postgres::{Client, SimpleQueryMessage};

use super::address::{Address, describe};

const FORMAT: i64 = 2;
/// The script at a place takes a server from the format with that number to the next.
const UPGRADES: [&str; FORMAT as usize] = [include_str!("schema.sql"), include_str!("upgrade-2.sql")];
/// Every statement has an index to use, even where a table looks small; and a dead host's locks go within a minute.
const SETTINGS: &str = "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; \
    SET default_transaction_isolation = 'read committed'; \
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4";
const PROBES: usize = 3;
const POOLED: &str = "the server is behind a pooler, such as PgBouncer, that shares a session among its clients. \
    Record locks need a session of their own: set pool_mode = session, or connect to the server itself";

/// The first row, as text. It prepares no statement, which a pooler might give to another client.
fn ask<const N: usize>(client: &mut Client, sql: &str) -> Result<[String; N], String> {
    let messages = client.simple_query(sql).map_err(|error| describe(&error))?;
    let row =
        messages.iter().find_map(|message| if let SimpleQueryMessage::Row(row) = message { Some(row) } else { None });
    Ok(std::array::from_fn(|column| row.and_then(|row| row.get(column)).unwrap_or_default().to_owned()))
}

/// While a second client keeps a session busy, a pooler either has given it ours, or gives us another.
fn is_pooled(client: &mut Client, address: &Address, backend: &str) -> Result<bool, String> {
    let mut other = address.connect()?;
    for _ in 0..PROBES {
        // A pooler that shares even a transaction's statements refuses this.
        let is_same = |[found]: [String; 1]| found == backend;
        if ask(&mut other, "BEGIN; SELECT pg_backend_pid()").map_or(true, is_same)
            || !is_same(ask(client, "SELECT pg_backend_pid()")?)
        {
            let _ = other.batch_execute("ROLLBACK");
            return Ok(true);
        }
        ask::<0>(&mut other, "ROLLBACK")?;
    }
    Ok(false)
}

fn format(client: &mut Client) -> Result<i64, String> {
    let [tables] = ask(client, "SELECT count(*) FROM pg_tables WHERE schemaname = 'uvsh' AND tablename = 'format'")?;
    let [version] = if tables == "0" { [tables] } else { ask(client, "SELECT version FROM uvsh.format")? };
    version.parse().ok().filter(|version| *version >= 0).ok_or_else(|| "the table uvsh.format is damaged".into())
}

/// `login` tells this session's locks from others'. Gives the session's process on the server.
pub fn prepare(client: &mut Client, address: &Address, login: i64) -> Result<i32, String> {
    let [backend, host, port] = ask(client, "SELECT pg_backend_pid(), host(inet_server_addr()), inet_server_port()")?;
    if !address.leads_straight_to(&host, &port) && is_pooled(client, address, &backend)? {
        return Err(POOLED.into());
    }
    ask::<0>(client, &format!("{SETTINGS}; SET uvsh.login = '{login}'; SELECT pg_advisory_lock('{login}'::bigint)"))?;
    let mut found = format(client)?;
    if found < FORMAT {
        ask::<0>(client, "BEGIN; SELECT pg_advisory_xact_lock(1968, 0); SET LOCAL lock_timeout = '5s'")?;
        found = format(client)?;
        for script in UPGRADES.iter().skip(found as usize) {
            let failed = |why| format!("its schema uvsh cannot be brought to format {FORMAT}: {why}");
            ask::<0>(client, script).map_err(failed)?;
        }
        ask::<0>(client, "COMMIT")?;
    }
    if found > FORMAT {
        return Err(format!("its files have format {found}, and this uvsh reads up to {FORMAT}: upgrade uvsh"));
    }
    Ok(backend.parse().unwrap_or(0))
}
