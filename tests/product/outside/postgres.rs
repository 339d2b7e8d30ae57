//! Files in PostgreSQL, and the SQL client. `.ci/with-postgres` starts a server and runs these.

use std::process::Command;

use super::run;
use crate::storage::agent::Agent;
use crate::storage::suite;
use crate::support::{Site, finish};

fn server() -> String {
    std::env::var("UVSH_TEST_SERVER").expect("run .ci/with-postgres")
}

/// Gives the site the database that is named after `owner`, and a file there.
fn share(site: &Site, owner: &Site, name: &str) {
    let database = owner.root().file_name().unwrap().to_str().unwrap();
    if site.root() == owner.root() {
        let mut client = postgres::Client::connect(&format!("{}/postgres", server()), postgres::NoTls).unwrap();
        client.batch_execute(&format!("CREATE DATABASE \"{database}\"")).unwrap();
    }
    let (path, url) = (site.account().join("uvsh.toml"), format!("{}/{database}", server()));
    let settings = std::fs::read_to_string(&path).unwrap();
    std::fs::write(path, format!("{settings}[postgres]\nurl = '{url}'\n[sql]\nDB = '{url}'\n")).unwrap();
    site.run(&[&format!("CREATE.FILE {name} POSTGRES")]).succeeds();
}

fn create(site: &Site, name: &str) {
    share(site, site, name);
}

fn restart() {
    let order = format!("{} restart -m fast", std::env::var("UVSH_TEST_CONTROL").unwrap());
    finish(Command::new("sh").args(["-c", &order]), b"").succeeds();
}

macro_rules! from_suite {
    ($($test:ident),*) => {$(
        #[test]
        #[ignore = "needs .ci/with-postgres"]
        fn $test() {
            suite::$test(create);
        }
    )*};
}

from_suite!(
    locks_follow_the_compatibility_table,
    a_waiter_is_listed_and_wakes,
    a_wait_can_be_interrupted,
    a_deadlock_is_reported_to_one_party,
    reads_see_other_logins_writes_at_once,
    an_open_transaction_is_private_and_blocks_nobody,
    anomalies_follow_the_isolation_table,
    eight_processes_lose_no_update,
    kills_lose_no_write
);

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
fn two_accounts_keep_their_books_through_a_restart() {
    let sites = [Site::new(), Site::new()];
    let source = "OPEN 'F' TO F ELSE STOP\nLOOP\nBEGIN TRANSACTION\nREADU A FROM F, 'A' ELSE A = 0\nREADU B FROM F, 'B' ELSE B = 0
        WRITE A + 1 ON F, 'A'; WRITE B - 1 ON F, 'B'\nCOMMIT ELSE STOP\nEND TRANSACTION\nPRINT '=':A + 1; NAP 1\nREPEAT";
    for site in &sites {
        share(site, &sites[0], "F");
        site.program("MOVE", source);
    }
    let mut seen: Vec<u64> = Vec::new();
    for _ in 0..2 {
        let mut workers = sites.each_ref().map(|site| Agent::of(site.command(&["MOVE"])));
        (0..20).for_each(|turn| seen.push(workers[turn % 2].answer().parse().unwrap()));
        restart();
        seen.extend(workers.into_iter().flat_map(Agent::kill).map(|answer| answer.parse::<u64>().unwrap()));
    }
    seen.sort_unstable();
    assert!(seen.windows(2).all(|pair| pair[0] != pair[1]), "an update was lost");
    let audit = format!(
        "OPEN 'F' TO F ELSE STOP\nREAD A FROM F, 'A' ELSE STOP\nREAD B FROM F, 'B' ELSE STOP\nPRINT A + B; PRINT A >= {}",
        seen.last().unwrap()
    );
    assert_eq!(run(&sites[1], &audit), "0 1");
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
    let check = format!(
        "{odd}READ R FROM G, ODD THEN PRINT R = ODD\nSELECTINDEX 'NAME', 'bolt' FROM G\nREADNEXT ID THEN PRINT ID"
    );
    assert_eq!(run(&site, &check), "1 P1");
    site.run(&["RESIZE G 30", "DELETE.FILE F"]).succeeds();
    assert_eq!(run(&site, &check), "1 P1");
}
