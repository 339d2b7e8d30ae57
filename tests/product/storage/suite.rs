//! What every file type must do among processes. A type joins with one `for_file_type!` line.

use std::time::Duration;

use rustix::process::Signal;

use super::agent::{self, Agent, until_shown};
use crate::support::{Site, finish};

/// Creates a file of that name in the site's account.
pub type Create = fn(&Site, &str);

/// Each test gets the attributes that follow the way to create a file.
macro_rules! for_file_type {
    ($module:ident, $create:expr $(, #[$attribute:meta])?) => {
        $crate::storage::suite::for_file_type!(@ $module, $create, [test $(, $attribute)?];
            locks_follow_the_compatibility_table,
            a_waiter_is_listed_and_wakes,
            a_wait_can_be_interrupted,
            a_deadlock_is_reported_to_one_party,
            reads_see_other_logins_writes_at_once,
            an_open_transaction_is_private_and_blocks_nobody,
            anomalies_follow_the_isolation_table,
            eight_processes_lose_no_update,
            a_plain_write_never_lands_under_a_lock,
            kills_lose_no_write,
            kills_lose_no_commit
        );
    };
    (@ $module:ident, $create:expr, $attributes:tt; $($test:ident),*) => {
        mod $module {
            $($crate::storage::suite::for_file_type!(@ $test, $create, $attributes);)*
        }
    };
    (@ $test:ident, $create:expr, [$($attribute:meta),*]) => {
        $(#[$attribute])*
        fn $test() {
            $crate::storage::suite::$test($create);
        }
    };
}
pub(crate) use for_file_type;

pub fn site_with(create: Create) -> Site {
    let site = Site::new();
    create(&site, "F");
    site.program("AGENT", agent::PROGRAM);
    site
}

fn is_remote(site: &Site) -> bool {
    site.run(&["FILE.STAT F"]).succeeds().contains("PostgreSQL")
}

/// Fewer on a server, where each step is a round trip through an unoptimized driver.
fn rounds(site: &Site, local: usize) -> usize {
    if is_remote(site) { local / 10 } else { local }
}

fn two_agents(create: Create) -> (Site, Agent, Agent) {
    let site = site_with(create);
    let (one, two) = (Agent::start(&site), Agent::start(&site));
    (site, one, two)
}

pub fn locks_follow_the_compatibility_table(create: Create) {
    let (_site, mut one, mut two) = two_agents(create);
    let refusal = format!("locked by {}", one.ask("PORT"));
    // What is held, its RECORDLOCKED number, and what another may take on that record and on a different one.
    let table = [
        ("RL", "-1", "RL FS IX", "RL RU FS IX"),
        ("RU", "-2", "", "RL RU"),
        ("FS", "-4", "RL FS", "RL FS"),
        ("IX", "-5", "RL", "RL"),
        ("FX", "-3", "", ""),
    ];
    for (held, number, on_same, on_other) in table {
        one.does(&["RELEASE", &format!("{held} A")]);
        assert_eq!(two.ask("STATE A"), number);
        for (id, allowed) in [("A", on_same), ("B", on_other)] {
            for wanted in ["RL", "RU", "FS", "IX", "FX"] {
                let expected = if allowed.contains(wanted) { "ok" } else { &refusal };
                assert_eq!(two.ask(&format!("{wanted} {id}")), expected, "{wanted} {id} while {held} A is held");
                two.does(&["RELEASE"]);
            }
        }
    }
}

pub fn a_waiter_is_listed_and_wakes(create: Create) {
    let (site, mut one, mut two) = two_agents(create);
    one.does(&["RU A"]);
    two.send("WRITE A second");
    assert!(until_shown(&site, "LIST.READU", "Active Read Waiters").contains("Active Record Locks"));
    one.does(&["WRITE A first"]);
    assert_eq!(two.answer(), "ok");
    assert_eq!(one.ask("READ A"), "second");
    one.does(&["RU A"]);
    two.send("WAIT A");
    until_shown(&site, "LIST.READU", "Active Read Waiters");
    one.kill();
    assert_eq!(two.answer(), "ok");
}

pub fn a_wait_can_be_interrupted(create: Create) {
    let (site, mut one, mut two) = two_agents(create);
    one.does(&["RU A"]);
    two.send("WAIT A");
    until_shown(&site, "LIST.READU", "Active Read Waiters");
    two.signal(Signal::INT);
    assert!(two.answer().contains("Interrupted"));
    assert!(!site.run(&["LIST.READU"]).succeeds().contains("Active Read Waiters"));
}

pub fn a_deadlock_is_reported_to_one_party(create: Create) {
    let (site, mut one, mut two) = two_agents(create);
    one.does(&["RU A"]);
    two.does(&["RU B"]);
    one.send("WAIT B");
    until_shown(&site, "LIST.READU", "Active Read Waiters");
    assert_eq!(two.ask("WAIT A"), "error");
    two.does(&["RELEASE"]);
    assert_eq!(one.answer(), "ok");
}

pub fn reads_see_other_logins_writes_at_once(create: Create) {
    let (_site, mut one, mut two) = two_agents(create);
    for round in 0..10 {
        two.does(&[&format!("WRITE A {round}")]);
        // Enough reads for the reader to settle into a snapshot.
        (0..20).for_each(|_| assert_eq!(one.ask("READ A"), round.to_string()));
    }
}

pub fn an_open_transaction_is_private_and_blocks_nobody(create: Create) {
    let (_site, mut one, mut two) = two_agents(create);
    one.does(&["BEGIN 1", "RU A", "WRITE A mine"]);
    two.does(&["BEGIN 1", "RU B", "WRITE B yours", "COMMIT"]);
    assert_eq!([one.ask("COUNT"), two.ask("COUNT"), two.ask("READ A"), two.ask("STATE A")], ["2", "1", "none", "-2"]);
    one.does(&["COMMIT"]);
    assert_eq!([two.ask("READ A"), two.ask("STATE A")], ["mine", "0"]);
}

/// Each level takes just the locks that it must; an anomaly is prevented when those keep the other login out.
pub fn anomalies_follow_the_isolation_table(create: Create) {
    let site = site_with(create);
    for level in 0..=4 {
        let (mut own, mut other) = (Agent::start(&site), Agent::start(&site));
        let begin = format!("BEGIN {level}");
        let before_read = ["PORT", "PORT", "RL A", "RL A", "IX"][level];
        other.does(&["WRITE A old"]);

        // Nobody's uncommitted write is ever seen, and from level 2 the reader must wait for it.
        other.does(&["BEGIN 0", "RU A", "WRITE A dirty"]);
        own.does(&[&begin]);
        assert_eq!(own.ask(before_read).starts_with("locked"), level >= 2, "dirty read at {level}");
        assert!(level >= 2 || own.ask("READ A") == "old");
        other.does(&["ABORT"]);

        own.ask(before_read);
        assert_eq!(own.ask("READ A"), "old");
        if other.ask("RU A") == "ok" {
            other.does(&["WRITE A new"]);
        }
        assert_eq!(own.ask("READ A") == "old", level >= 2, "repeatable read at {level}");

        let selected = own.ask("COUNT");
        if other.ask(&format!("RU P{level}")) == "ok" {
            other.does(&[&format!("WRITE P{level} new")]);
        }
        assert_eq!(own.ask("COUNT") == selected, level == 4, "phantom write at {level}");

        // A write without its lock, which could lose an update, is fatal at every level.
        assert!(own.ask("WRITE A lost").contains("needs an update lock"), "lost update at {level}");

        let mut careless = Agent::start(&site);
        careless.does(&[&begin]);
        assert_eq!(careless.ask("READ A").contains("needs a"), level >= 2, "read with no lock at {level}");
    }
}

pub fn eight_processes_lose_no_update(create: Create) {
    let site = site_with(create);
    let each = rounds(&site, 2000);
    let step = "READU N FROM F, 'N' ELSE N = 0\nWRITE N + 1 ON F, 'N'";
    site.program("ADD", &format!("OPEN 'F' TO F ELSE STOP\nFOR I = 1 TO {each}\n{step}\nNEXT I\n"));
    std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(|| site.run(&["ADD"]).succeeds()))));
    assert_eq!(Agent::start(&site).ask("READ N"), (8 * each).to_string());
}

pub fn a_plain_write_never_lands_under_a_lock(create: Create) {
    let site = site_with(create);
    site.program(
        "WRITER",
        "OPEN 'F' TO F ELSE STOP\nPRINT '=on'; NAP 0; N = 0\nLOOP\nN += 1; WRITE N ON F, 'A'\nREPEAT",
    );
    let check = "READU OLD FROM F, 'A' ELSE OLD = 0\nREAD NEW FROM F, 'A' ELSE NEW = 0\nIF OLD # NEW THEN PRINT I";
    site.program("CHECK", &format!("OPEN 'F' TO F ELSE STOP\nFOR I = 1 TO 200\n{check}\nRELEASE F, 'A'\nNEXT I"));
    let mut writer = Agent::of(site.command(&["WRITER"]));
    assert_eq!(writer.answer(), "on");
    assert_eq!(site.run(&["CHECK"]).succeeds(), "");
}

pub fn kills_lose_no_write(create: Create) {
    let site = site_with(create);
    let source = "OPEN 'F' TO F ELSE STOP\nLOOP\nREADU N FROM F, 'N' ELSE N = 0\nWRITE N + 1 ON F, 'N'\n\
                  IF MOD(N, 25) = 24 THEN PRINT '=':N + 1 ; NAP 0\nREPEAT\n";
    site.program("ADD", source);
    let mut reader = Agent::start(&site);
    for _ in 0..20 {
        let mut writer = Agent::of(site.command(&["ADD"]));
        let first: u64 = writer.answer().parse().unwrap();
        let acknowledged = writer.kill().iter().filter_map(|answer| answer.parse().ok()).fold(first, u64::max);
        assert!(reader.ask("READ N").parse::<u64>().unwrap() >= acknowledged);
    }
}

/// Moves money between the file under test and a type 19 file, and logs each move in an indexed file.
const TRANSFER: &str = r#"
OPEN "F" TO F ELSE STOP
OPEN "TEXT" TO TEXT ELSE STOP
OPEN "LOG" TO LOG ELSE STOP
LOOP
   BEGIN TRANSACTION
      READU LAST FROM LOG, "LAST" ELSE LAST = 0
      N = LAST + 1 ; FROM.ID = MOD(N, 5) ; TO.ID = MOD(N, 3)
      READU A FROM F, FROM.ID ELSE A = 0
      READU B FROM TEXT, TO.ID ELSE B = 0
      RECORDLOCKU LOG, N
      WRITE A - N ON F, FROM.ID
      WRITE B + N ON TEXT, TO.ID
      WRITE MOD(N, 7) ON LOG, N
      WRITE N ON LOG, "LAST"
      COMMIT
   END TRANSACTION
   PRINT "=":N
   NAP 0
REPEAT
"#;

const AUDIT: &str = r#"
OPEN "F" TO F ELSE STOP
OPEN "TEXT" TO TEXT ELSE STOP
OPEN "LOG" TO LOG ELSE STOP
GIVEN = 0 ; TAKEN = 0
FOR ID = 0 TO 4
   READ B FROM TEXT, ID THEN GIVEN += B
   READ A FROM F, ID THEN TAKEN -= A
NEXT ID
READ LAST FROM LOG, "LAST" ELSE LAST = 0
FOR N = 1 TO LAST
   READ ENTRY FROM LOG, N ELSE STOP "lost ":N
NEXT N
PRINT LAST:" ":GIVEN:" ":TAKEN
"#;

pub fn transfer_site(create: Create) -> Site {
    let site = site_with(create);
    add_transfers(&site);
    site
}

/// Adds the files and programs of the transfers to a site that has the file F.
pub fn add_transfers(site: &Site) {
    // One commit is atomic on a server, or among local files, but not across the two.
    let [text, log] = if is_remote(site) { ["POSTGRES"; 2] } else { ["19", "30"] };
    site.run(&[&format!("CREATE.FILE TEXT {text}"), &format!("CREATE.FILE LOG {log}")]).succeeds();
    site.write("D_LOG", "DAY", "D\n1\n\n\n5R\nS\n");
    if !site.run(&["LIST.INDEX LOG ALL"]).stdout.contains("DAY") {
        site.run(&["CREATE.INDEX LOG DAY"]).succeeds();
    }
    site.program("TRANSFER", TRANSFER);
    site.program("AUDIT", AUDIT);
}

/// Checks that the books of an account balance, and gives the number of transfers.
#[track_caller]
pub fn audit(site: &Site, account: &std::path::Path) -> u64 {
    let output = finish(site.uvsh().arg("--account").arg(account).args(["-c", "AUDIT"]), b"").succeeds();
    let numbers: Vec<u64> = output.split_whitespace().map(|word| word.parse().expect(&output)).collect();
    assert_eq!(numbers[1..], [numbers[0] * (numbers[0] + 1) / 2; 2], "{output}");
    numbers[0]
}

pub fn kills_lose_no_commit(create: Create) {
    let site = transfer_site(create);
    let (mut seed, mut acknowledged) = (1967_u64, 0);
    for round in 0..rounds(&site, 100) {
        // Two at once, so that one is often left to finish what the other began.
        let mut workers = [(); 2].map(|()| Agent::of(site.command(&["TRANSFER"])));
        acknowledged = acknowledged.max(workers[0].answer().parse().unwrap());
        for worker in workers {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            std::thread::sleep(Duration::from_micros((seed >> 33) % 6000));
            acknowledged = worker.kill().iter().filter_map(|answer| answer.parse().ok()).fold(acknowledged, u64::max);
        }
        assert!(round % 5 != 4 || audit(&site, &site.account()) >= acknowledged);
    }
    assert_eq!(site.run(&["LIST.READU"]).succeeds().trim(), "No locks are held.");
    assert!(finish(site.uvsh().arg("verify").arg(site.account()), b"").succeeds().contains("index DAY"));
    if let Ok(names) = std::fs::read_dir(site.account().join("TEXT")) {
        assert_eq!(names.count(), 3, "staged files were left behind");
    }
}
