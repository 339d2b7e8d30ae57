//! Files in PostgreSQL, and the SQL client. `.ci/with-postgres` starts a server and runs these.

use std::process::Command;

use super::run;
use crate::storage::agent::{Agent, until_shown};
use crate::storage::suite;
use crate::support::{Site, finish};

pub fn server() -> String {
    std::env::var("UVSH_TEST_SERVER").expect("run .ci/with-postgres")
}

pub fn administer(sql: &str) {
    postgres::Client::connect(&format!("{}/postgres", server()), postgres::NoTls).unwrap().batch_execute(sql).unwrap();
}

pub fn database(owner: &Site) -> &str {
    owner.root().file_name().unwrap().to_str().unwrap()
}

/// Gives the site the database that is named after `owner`, and a file there.
fn share(site: &Site, owner: &Site, name: &str) {
    if site.root() == owner.root() {
        administer(&format!("CREATE DATABASE \"{}\"", database(owner)));
    }
    let (path, url) = (site.account().join("uvsh.toml"), format!("{}/{}", server(), database(owner)));
    let settings = std::fs::read_to_string(&path).unwrap();
    std::fs::write(path, format!("{settings}[postgres]\nurl = '{url}'\n[sql]\nDB = '{url}'\n")).unwrap();
    site.run(&[&format!("CREATE.FILE {name} POSTGRES")]).succeeds();
}

pub fn create(site: &Site, name: &str) {
    share(site, site, name);
}

fn control(order: &str) {
    let order = format!("{} {order}", std::env::var("UVSH_TEST_CONTROL").unwrap());
    finish(Command::new("sh").args(["-c", &order]), b"").succeeds();
}

fn restart() {
    control("restart -m fast");
}

suite::for_file_type!(files, super::create, #[ignore = "needs .ci/with-postgres"]);

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_lock_that_went_with_the_connection_protects_no_write() {
    let site = suite::site_with(create);
    let mut agent = Agent::start(&site);
    agent.does(&["RU A"]);
    restart();
    assert_eq!(agent.ask("STATE A"), "0");
    assert!(agent.ask("WRITE A stale").contains("lock was lost"));
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_lost_connection_takes_on_error_and_rolls_back_local_files_too() {
    let site = suite::site_with(create);
    site.run(&["CREATE.FILE LOCAL 30"]).succeeds();
    let start = "OPEN 'F' TO F ELSE STOP\nOPEN 'LOCAL' TO L ELSE STOP\nPROMPT ''\nBEGIN TRANSACTION
        RECORDLOCKU F, 'A'; RECORDLOCKU L, 'A'; WRITE 1 ON L, 'A'";
    let end = "PRINT '=ready'; INPUT GO\nCOMMIT THEN PRINT '=committed' ELSE PRINT '=failed'\nEND TRANSACTION";
    for work in ["WRITE 1 ON F, 'A'", "* The server holds only a lock."] {
        site.program("SPAN", &format!("{start}\n{work}\n{end}"));
        let mut agent = Agent::of(site.command(&["SPAN"]));
        assert_eq!(agent.answer(), "ready");
        restart();
        assert_eq!(agent.ask(""), "failed", "{work}");
    }
    assert_eq!(site.run(&["COUNT F", "COUNT LOCAL"]).succeeds().matches("0 records").count(), 2);

    let read = "READ R FROM F, 'A' ON ERROR PRINT '=error' ELSE PRINT '=none'";
    site.program("READS", &format!("OPEN 'F' TO F ELSE STOP\nPROMPT ''\n{read}\nINPUT GO\n{read}\n{read}"));
    let mut agent = Agent::of(site.command(&["READS"]));
    assert_eq!(agent.answer(), "none");
    restart();
    assert_eq!([agent.ask(""), agent.answer()], ["error", "none"]);
}

fn two_accounts() -> [Site; 2] {
    let sites = [Site::new(), Site::new()];
    sites.iter().for_each(|site| share(site, &sites[0], "F"));
    sites
}

/// Adds 100 to the counter, however often it is started: a marker in the same commit settles a commit in doubt.
const COUNTER: &str = "OPEN 'F' TO F ELSE STOP
    PROMPT ''; INPUT ME; PAUSES = ME = 'W0'
    LOOP
    READ LAST FROM F, ME ELSE LAST = 0
    WHILE LAST < 100 DO
    BEGIN TRANSACTION
    READU N FROM F, 'N' ELSE N = 0
    READU LAST FROM F, ME ELSE LAST = 0
    WRITE N + 1 ON F, 'N'; WRITE LAST + 1 ON F, ME
    IF PAUSES AND LAST = 50 THEN PRINT '=halfway'; INPUT GO; PAUSES = 0
    COMMIT ELSE PRINT '=refused'
    END TRANSACTION
    REPEAT
    PRINT '=done'";

#[test]
#[ignore = "needs .ci/with-postgres"]
fn two_accounts_lose_no_update_through_a_restart() {
    let sites = two_accounts();
    sites.iter().for_each(|site| site.program("ADD", COUNTER));
    let start = |number: usize| {
        let mut worker = Agent::of(sites[number % 2].command(&["ADD"]));
        worker.send(&format!("W{number}"));
        worker
    };
    let mut first = start(0);
    // It holds the counter's lock while the server goes, and the others wait for it.
    assert_eq!(first.answer(), "halfway");
    let others: Vec<Agent> = (1..8).map(start).collect();
    until_shown(&sites[1], "LIST.READU", "Active Read Waiters");
    restart();
    assert_eq!(first.ask(""), "refused");
    for (number, mut worker) in (1..).zip(others) {
        let answer = std::iter::repeat_with(|| worker.answer()).find(|answer| answer != "refused").unwrap();
        if answer != "done" {
            assert!(answer.contains("PostgreSQL"), "{answer}");
            assert_eq!(start(number).answer(), "done");
        }
    }
    assert_eq!(first.answer(), "done");
    assert_eq!(run(&sites[1], "OPEN 'F' TO F THEN READ N FROM F, 'N' THEN PRINT N"), "800");
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn two_accounts_keep_their_books_through_restarts_and_crashes() {
    let sites = two_accounts();
    sites.iter().for_each(suite::add_transfers);
    let mut acknowledged: Vec<u64> = Vec::new();
    for mode in ["fast", "immediate", "fast", "immediate"] {
        let mut workers = sites.each_ref().map(|site| Agent::of(site.command(&["TRANSFER"])));
        (0..20).for_each(|turn| acknowledged.push(workers[turn % 2].answer().parse().unwrap()));
        control(&format!("restart -m {mode}"));
        acknowledged.extend(workers.into_iter().flat_map(Agent::kill).map(|answer| answer.parse::<u64>().unwrap()));
        acknowledged.sort_unstable();
        assert!(acknowledged.windows(2).all(|pair| pair[0] != pair[1]), "an update was lost");
        sites.iter().for_each(|site| assert!(suite::audit(site, &site.account()) >= *acknowledged.last().unwrap()));
    }
    assert!(finish(sites[1].uvsh().arg("verify").arg(sites[1].account()), b"").succeeds().contains("index DAY"));
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn tls_checks_the_server_and_can_show_a_client_certificate() {
    let (site, keys) = (suite::site_with(create), std::env::var("UVSH_TEST_KEYS").unwrap());
    administer("DROP ROLE IF EXISTS guarded, certified");
    administer("CREATE ROLE guarded LOGIN SUPERUSER PASSWORD 'se?cret'; CREATE ROLE certified LOGIN SUPERUSER");
    let count = |user: &str, settings: &str| {
        let url = format!("{}/{}?{settings}", server().replace("uvsh@", &format!("{user}@")), database(&site));
        let ran = finish(site.command(&["COUNT F"]).env("UVSH_POSTGRES_URL", url), b"");
        assert!(!format!("{}{}", ran.stdout, ran.stderr).contains("cret"), "{}", ran.stderr);
        ran
    };
    let trusted = format!("sslmode=verify-full&sslrootcert={keys}/root.crt");
    count("guarded:se?cret", &trusted).succeeds();
    count("guarded:secret", &trusted).fails_with("password authentication failed");
    for mode in ["allow", "prefer", "require"] {
        count("guarded:se?cret", &format!("sslmode={mode}")).succeeds();
    }
    count("guarded:se?cret", "sslmode=verify-full").fails_with("certificate");
    // The certificate bears the server's address, and no name.
    let by_name = format!("host=elsewhere&hostaddr=127.0.0.1&sslrootcert={keys}/root.crt&sslmode");
    count("guarded:se?cret", &format!("{by_name}=verify-ca")).succeeds();
    count("guarded:se?cret", &format!("{by_name}=verify-full")).fails_with("certificate");
    count("guarded:se?cret", "sslmode=disable").fails_with("no encryption");
    count("guarded:se?cret", "sslmode=often").fails_with("the URL is not like");
    count("certified", &trusted).fails_with("client certificate");
    count("certified", &format!("{trusted}&sslcert={keys}/client.crt&sslkey={keys}/client.key")).succeeds();
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn backup_and_restore_name_the_files_that_they_leave_out() {
    let site = suite::site_with(create);
    for arguments in [["backup", "TEST", "test.tar"], ["restore", "test.tar", "COPY"]] {
        let ran = finish(site.uvsh().args(arguments), b"");
        assert!(ran.stderr.contains("the records of F ") && ran.stderr.contains("PostgreSQL"), "{}", ran.stderr);
        ran.succeeds();
    }
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_file_moves_there_and_back_and_sql_reads_its_view() {
    let site = suite::site_with(create);
    site.run(&["CREATE.FILE G 30"]).succeeds();
    site.write("D_G", "NAME", "D\n1\n\n\n9L\nS\n");
    let odd = "OPEN 'G' TO G ELSE STOP\nODD = CHAR(0):\"'\":CHAR(200)\n";
    run(&site, &format!("{odd}WRITE 'bolt':@FM:ODD ON G, 'P1'; WRITE ODD ON G, ODD"));
    site.run(&["MAKE.INDEX G NAME", "RESIZE G POSTGRES"]).succeeds();
    let query = "$INCLUDE UNIVERSE.INCLUDE ODBC.H\nDIM COL(2); ID = 'P1'
        E = SQLAllocConnect(@HENV, C); E = SQLConnect(C, 'DB', '', ''); E = SQLAllocStmt(C, S)
        E = SQLSetParam(S, 1, SQL.B.BASIC, SQL.CHAR, 0, 0, ID); E = SQLBindCol(S, 1, SQL.B.DEFAULT, N); E = SQLBindCol(S, 2, SQL.B.DEFAULT, COL(2))
        PRINT SQLExecDirect(S, \\SELECT \"NAME\", date '1968-01-02' FROM uvsh_views.\"G\" WHERE \"@ID\" = ?\\):SQLFetch(S):N:COL(2):SQLFetch(S)
        PRINT SQLExecDirect(S, 'DELETE FROM uvsh_views.\"G\"')";
    assert_eq!(run(&site, query), "00bolt2100 -1");
    site.run(&["CNAME G TO H"]).succeeds();
    assert_eq!(run(&site, &query.replace("\"G\"", "\"H\"")), "00bolt2100 -1");
    site.run(&["CNAME H TO G"]).succeeds();
    let check = format!(
        "{odd}READ R FROM G, ODD THEN PRINT R = ODD\nSELECTINDEX 'NAME', 'bolt' FROM G\nREADNEXT ID THEN PRINT ID"
    );
    assert_eq!(run(&site, &check), "1 P1");
    site.run(&["RESIZE G 30", "DELETE.FILE F"]).succeeds();
    assert_eq!(run(&site, &check), "1 P1");
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_users_test_writes_to_a_copy_and_cannot_reach_the_server() {
    let site = Site::new();
    create(&site, "STOCK");
    site.run(&[";OPEN 'STOCK' TO F THEN WRITE 'live' ON F, 'K'"]).succeeds();
    let program = "OPEN 'STOCK' TO F ELSE ABORT\nREAD R FROM F, 'K' ELSE ABORT\nWRITE 'test' ON F, 'K'\n\
                   EXECUTE 'CREATE.FILE MORE POSTGRES' CAPTURING SAID\nCALL !ASSERT(INDEX(SAID, 'may not reach', 1))\n";
    site.write("BP", "STOCK.TEST", program);
    finish(site.uvsh().args(["test", "-a", "TEST"]), b"").succeeds();
    assert!(site.run(&["CT STOCK K"]).succeeds().contains("live"));
}
