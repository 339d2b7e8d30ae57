//! Files in PostgreSQL beside its other users: poolers, views, dumps and locks. `.ci/with-postgres` runs these.

use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use postgres::Client;
use rustix::process::Signal;

use super::postgres::{administer, create, database, server};
use super::run;
use crate::storage::agent::Agent;
use crate::storage::suite::site_with;
use crate::support::{Ran, Site, finish};

fn session(site: &Site) -> Client {
    Client::connect(&format!("{}/{}", server(), database(site)), postgres::NoTls).unwrap()
}

fn number(client: &mut Client, sql: &str) -> i64 {
    client.query_one(sql, &[]).unwrap().get(0)
}

fn table(client: &mut Client) -> String {
    client.query_one("SELECT 'uvsh.f' || key FROM uvsh.files WHERE name = 'F'", &[]).unwrap().get(0)
}

fn uvsh(site: &Site, arguments: &[&str]) -> Ran {
    finish(site.uvsh().args(arguments), b"")
}

fn setting(name: &str) -> String {
    std::env::var(format!("UVSH_TEST_{name}")).expect("run .ci/with-postgres")
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_pooler_that_shares_sessions_is_refused_and_another_works() {
    let site = site_with(create);
    let through = |user: &str, sentence: &str| {
        let mut command = site.command(&[sentence]);
        command.env("UVSH_POSTGRES_URL", format!("postgresql://{user}@{}/{}", setting("POOLER"), database(&site)));
        command
    };
    administer("DROP ROLE IF EXISTS pooled; CREATE ROLE pooled LOGIN SUPERUSER");
    finish(&mut through("pooled", "COUNT F"), b"").fails_with("PgBouncer");
    let [mut one, mut two] = [(); 2].map(|()| Agent::of(through("uvsh", "RUN BP AGENT")));
    one.does(&["RU A"]);
    assert!(two.ask("RU A").starts_with("locked by"));
    one.kill();
    two.does(&["WAIT A"]);
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_move_that_the_server_refuses_has_not_happened() {
    let (site, view) = (site_with(create), r#"CREATE VIEW report AS SELECT * FROM uvsh_views."F""#);
    session(&site).batch_execute(view).unwrap();
    site.run(&["COPY FROM VOC TO F WHO", "RESIZE F 30"]).fails_with("depend");
    assert!(site.run(&["FILE.STAT F", "RECORD F WHO"]).succeeds().contains("PostgreSQL"));
    uvsh(&site, &["verify", "TEST"]).succeeds();
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_move_that_is_killed_is_whole_or_absent() {
    let (site, mut rng) = (site_with(create), fastrand::Rng::with_seed(1967));
    site.run(&["COPY FROM VOC TO F WHO DATE TIME"]).succeeds();
    site.program("MOVE", "LOOP\nEXECUTE 'RESIZE F 30'\nEXECUTE 'RESIZE F POSTGRES'\nPRINT '=moved'\nREPEAT");
    let mut client = session(&site);
    for _ in 0..30 {
        let mut mover = Agent::of(site.command(&["MOVE"]));
        assert_eq!(mover.answer(), "moved");
        let start = std::time::Instant::now();
        assert_eq!(mover.answer(), "moved");
        std::thread::sleep(start.elapsed().mul_f64(rng.f64()));
        mover.kill();
        let facts = site.run(&["FILE.STAT F"]).succeeds();
        let named = number(&mut client, "SELECT count(*) FROM uvsh.files WHERE name = 'F'");
        let facts = facts.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(
            facts.contains("Number of records = 3") && facts.contains("PostgreSQL") == (named == 1),
            "{named}: {facts}"
        );
    }
    uvsh(&site, &["verify", "TEST", "--repair"]).succeeds();
    assert_eq!(number(&mut client, "SELECT count(*) FROM uvsh.files WHERE name <> 'F'"), 0);
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_commit_that_waits_on_the_server_stops_nobody_and_can_be_cancelled() {
    let site = site_with(create);
    site.run(&["CREATE.FILE LOCAL 30"]).succeeds();
    let files = "OPEN 'F' TO F ELSE STOP\nOPEN 'LOCAL' TO L ELSE STOP\n";
    let work = "BEGIN TRANSACTION\nRECORDLOCKU F, 1; RECORDLOCKU L, 1; WRITE 1 ON F, 1; WRITE 1 ON L, 1\nCOMMIT\nEND TRANSACTION";
    site.program("SPAN", &format!("{files}{work}"));
    let mut client = session(&site);
    let lock = format!("SET application_name = 'a report'; BEGIN; LOCK {} IN SHARE MODE", table(&mut client));
    client.batch_execute(&lock).unwrap();
    let mut agent = Agent::of(site.command(&["SPAN"]));
    agent.until_printed("Waiting in PostgreSQL for a report");
    site.run(&["COPY FROM VOC TO LOCAL WHO"]).succeeds();
    agent.signal(Signal::INT);
    assert!(agent.answer().contains("Interrupted"));
    assert!(site.run(&["COUNT F", "RECORD LOCAL 1"]).succeeds().contains("is not in"));
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_move_that_waits_for_a_dump_lets_readers_by() {
    let (site, reads) = (site_with(create), "OPEN 'F' TO F THEN READ R FROM F, 'WHO' THEN PRINT R<1>[1, 1]");
    site.run(&["COPY FROM VOC TO F WHO"]).succeeds();
    let mut dump = session(&site);
    let lock = format!("BEGIN; LOCK {} IN ACCESS SHARE MODE", table(&mut dump));
    dump.batch_execute(&lock).unwrap();
    let mut mover = Agent::of(site.command(&["RESIZE F 30", "DISPLAY =moved"]));
    mover.until_printed("pg_dump");
    assert_eq!(run(&site, reads), "V");
    dump.batch_execute("COMMIT").unwrap();
    assert_eq!([mover.answer(), run(&site, reads)], ["moved", "V"]);
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_commit_that_the_server_gives_up_in_a_deadlock_is_tried_again() {
    let site = site_with(create);
    let (mut agent, mut other) = (Agent::start(&site), session(&site));
    agent.does(&["WRITE A old", "WRITE B old", "BEGIN 1", "RU A", "RU B", "WRITE A new", "WRITE B new"]);
    let table = table(&mut other);
    let touch = |id: &str| format!("UPDATE {table} SET record = record WHERE id = '{id}'");
    other.batch_execute(&format!("SET deadlock_timeout = '1min'; BEGIN; {}", touch("B"))).unwrap();
    agent.send("COMMIT");
    while number(&mut other, "SELECT count(*) FROM pg_locks WHERE NOT granted") == 0 {
        std::thread::sleep(Duration::from_millis(5));
    }
    other.batch_execute(&format!("{}; COMMIT", touch("A"))).unwrap();
    assert_eq!([agent.answer(), agent.ask("READ A")], ["ok", "new"]);
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn views_keep_their_grants_and_long_names_stay_apart() {
    let (site, long) = (site_with(create), "L".repeat(63));
    let mut client = session(&site);
    client.batch_execute(r#"GRANT SELECT ON uvsh_views."F" TO pg_monitor"#).unwrap();
    // The second column comes before the first, so the view must be made anew.
    for (ending, field) in [("A", 2), ("B", 1)] {
        site.write("D_F", &format!("{long}{ending}"), format!("D\n{field}\n"));
        site.run(&["RESIZE F POSTGRES", &format!("CREATE.FILE {long}{ending} POSTGRES")]).succeeds();
    }
    let columns =
        "SELECT count(*) FROM information_schema.column_privileges WHERE grantee = 'pg_monitor' AND table_name = 'F'";
    assert_eq!(number(&mut client, columns), 3);
    assert_eq!(number(&mut client, "SELECT count(*) FROM pg_views WHERE schemaname = 'uvsh_views'"), 3);
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_lock_that_is_held_stays_held_while_released_ones_are_left_behind() {
    let site = site_with(create);
    let mut holder = Agent::start(&site);
    holder.does(&["RU A"]);
    run(&site, "OPEN 'F' TO F ELSE STOP\nFOR I = 1 TO 450; RECORDLOCKU F, 'B'; RELEASE F, 'B'; NEXT I");
    assert!(number(&mut session(&site), "SELECT max(epoch) FROM uvsh.locks") >= 2);
    let mut other = Agent::start(&site);
    assert!(other.ask("RU A").starts_with("locked by"));
    holder.does(&["RELEASE"]);
    other.does(&["RU A"]);
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_server_of_the_first_format_is_upgraded_with_its_records() {
    let site = Site::new();
    administer(&format!("CREATE DATABASE \"{}\"", database(&site)));
    let file = "INSERT INTO uvsh.files VALUES ('0123456789abcdef', 'F');
        CREATE TABLE uvsh.f0123456789abcdef (id bytea PRIMARY KEY, record bytea NOT NULL);
        INSERT INTO uvsh.f0123456789abcdef VALUES ('A', 'kept');
        SELECT uvsh.publish('0123456789abcdef', 'F', '{@ID}', '{0}')";
    session(&site).batch_execute(&[include_str!("../../../src/store/postgres/schema.sql"), file].concat()).unwrap();
    let mut joins = site.command(&["CREATE.FILE F POSTGRES", "COPY FROM F A,B DELETING", "CT F B"]);
    let shown = finish(joins.env("UVSH_POSTGRES_URL", format!("{}/{}", server(), database(&site))), b"").succeeds();
    assert!(shown.contains("kept") && number(&mut session(&site), "SELECT version FROM uvsh.format") == 2);
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn passwords_and_places_are_found_as_libpq_finds_them() {
    let (site, keys) = (site_with(create), setting("KEYS"));
    administer("DROP ROLE IF EXISTS guarded; CREATE ROLE guarded LOGIN SUPERUSER PASSWORD 'se:cret'");
    let count = |url: &str, variables: &[(&str, &str)]| {
        let mut command = site.command(&["COUNT F"]);
        finish(command.env("UVSH_POSTGRES_URL", url).env("HOME", site.root()).envs(variables.iter().copied()), b"")
    };
    let (guarded, port) = (format!("{}/{}", server().replace("uvsh@", "guarded@"), database(&site)), server());
    count(&guarded, &[]).fails_with("password");
    count(&guarded, &[("PGPASSWORD", "se:cret")]).succeeds();
    let file = site.root().join(".pgpass");
    std::fs::write(&file, "127.0.0.1:*:*:guarded:se\\:cret\n").unwrap();
    for (mode, works) in [(0o644, false), (0o600, true)] {
        std::fs::set_permissions(&file, std::fs::Permissions::from_mode(mode)).unwrap();
        assert_eq!(count(&guarded, &[]).status == Some(0), works);
    }
    let socket = [("PGHOST", keys.as_str()), ("PGPORT", port.rsplit(':').next().unwrap()), ("PGUSER", "uvsh")];
    count(&format!("postgresql:///{}", database(&site)), &socket).succeeds();
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_self_signed_certificate_is_trusted_when_it_is_named() {
    let (site, keys) = (site_with(create), setting("KEYS"));
    let count = |settings: &str| {
        let url = format!("postgresql://uvsh@{}/{}?{settings}", setting("POOLER"), database(&site));
        finish(site.command(&["COUNT F"]).env("UVSH_POSTGRES_URL", url), b"")
    };
    count(&format!("sslmode=verify-full&sslrootcert={keys}/pooler.crt")).succeeds();
    count(&format!("sslmode=require&sslrootcert={keys}/root.crt")).fails_with("certificate");
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_backup_can_hold_the_servers_files() {
    let site = site_with(create);
    site.write("D_F", "KIND", "D\n1\n\n\n9L\nS\n");
    site.run(&["COPY FROM VOC TO F WHO DATE", "MAKE.INDEX F KIND"]).succeeds();
    assert_eq!(uvsh(&site, &["backup", "TEST", "all.tar", "--postgres"]).stderr, "");
    site.run(&["DELETE.FILE F"]).succeeds();
    uvsh(&site, &["restore", "all.tar", "COPY"]).succeeds();
    assert!(uvsh(&site, &["verify", "COPY"]).succeeds().contains("F: 2 records, index KIND\n"));
}
