//! Damage to the log and the database is reported, and as much as can be is kept.

use std::fs;
use std::path::PathBuf;

use super::agent::Agent;
use super::archives::uvsh;
use crate::support::Site;

const FILL: &str = "OPEN 'F' TO F ELSE STOP\nFOR I = 1 TO 200; WRITE 'record ':I:STR('.', 200) ON F, I; NEXT I";

fn private(site: &Site, name: &str) -> PathBuf {
    site.account().join(".uvsh").join(name)
}

fn site_with_file() -> Site {
    let site = Site::new();
    site.run(&["CREATE.FILE F 30"]).succeeds();
    site.program("FILL", FILL);
    site
}

/// Leaves most of F's 200 records in the log, and gives a way back to that state.
fn kill_a_writer(site: &Site) -> impl Fn() {
    site.program("DOOMED", &format!("{FILL}\nPRINT '=written'; INPUT GO"));
    let mut agent = Agent::of(site.command(&["DOOMED"]));
    assert_eq!(agent.answer(), "written");
    agent.kill();
    let files = ["database", "database-wal", "writers"]
        .map(|name| (private(site, name), fs::read(private(site, name)).unwrap()));
    move || files.iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap())
}

fn change(path: PathBuf, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(&path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

fn place_of(text: &str, bytes: &[u8]) -> usize {
    bytes.windows(text.len()).position(|window| window == text.as_bytes()).unwrap()
}

#[test]
fn no_bad_byte_in_the_logs_header_loses_a_write() {
    let site = site_with_file();
    let go_back = kill_a_writer(&site);
    let one_byte = (0..56).step_by(8).chain(56..64).flat_map(|at| [(at..at + 1, 0), (at..at + 1, 0xFF)]);
    for (place, byte) in one_byte.chain([(0..64, 0), (0..64, 0xFF)]) {
        go_back();
        change(private(&site, "writers"), |log| log[place.clone()].fill(byte));
        let counts = site.run(&["COUNT F", "CLEAR.FILE F", "FILL", "COUNT F"]).succeeds();
        assert_eq!(counts.matches("200 records").count(), 2, "{byte} at {place:?}: {counts}");
    }
}

#[test]
fn a_damaged_entry_is_named_and_the_others_are_kept() {
    let site = site_with_file();
    uvsh(&site, &["backup", "TEST", "saved.tar"]).succeeds();
    let _ = kill_a_writer(&site);
    change(private(&site, "writers"), |log| {
        let at = place_of("record 77.", log);
        log[at] ^= 1;
    });
    let ran = site.run(&["COUNT F"]);
    assert!(ran.stderr.contains("\"77\" in F") && ran.stdout.contains("199 records"), "{}{}", ran.stdout, ran.stderr);
    uvsh(&site, &["verify", "TEST"]).fails_with("\"77\" in F");
    uvsh(&site, &["backup", "TEST", "saved.tar", "--force"]).fails_with("so that was kept");
    uvsh(&site, &["verify", "TEST", "--repair"]).fails_with("Only a backup has what was lost");
    uvsh(&site, &["verify", "TEST"]).succeeds();
    assert!(private(&site, "set-aside/writers.1").exists());
}

#[test]
fn a_log_that_was_cut_short_is_reported() {
    let site = site_with_file();
    let _ = kill_a_writer(&site);
    change(private(&site, "writers"), |log| log.truncate(place_of("record 150.", log)));
    uvsh(&site, &["verify", "TEST"]).fails_with("recent writes were lost");
    assert!(site.run(&["COUNT F"]).succeeds().contains("149 records"));
}

#[test]
fn a_log_that_is_ahead_of_the_database_keeps_its_writes() {
    let site = Site::new();
    site.run(&["CREATE.FILE OTHER 30"]).succeeds();
    let older = fs::read(private(&site, "database")).unwrap();
    site.run(&["CREATE.FILE F 30"]).succeeds();
    let _ = kill_a_writer(&site);
    fs::write(private(&site, "database"), older).unwrap();
    fs::remove_file(private(&site, "database-wal")).unwrap();
    assert!(site.run(&["COUNT OTHER", "RECORD F 200"]).succeeds().contains("was found"));
    uvsh(&site, &["verify", "TEST"]).succeeds();
}

fn zero_the_page_of(site: &Site, text: &str) {
    change(private(site, "database"), |database| {
        let page = place_of(text, database) / 4096 * 4096;
        database[page..page + 4096].fill(0);
    });
}

#[test]
fn repair_keeps_what_can_be_read_and_names_the_rest() {
    let site = site_with_file();
    site.write("D_F", "SIZE", "I\nLEN(@RECORD)\n\n\n5R\nS\n");
    site.run(&["FILL", "MAKE.INDEX F SIZE"]).succeeds();
    zero_the_page_of(&site, "record 77.");
    uvsh(&site, &["verify", "TEST"]).fails_with("--repair");
    let repair = uvsh(&site, &["verify", "TEST", "--repair"]);
    repair.fails_with("\"77\"");
    let number_after =
        |text: &str, word: &str| text.split_once(word).unwrap().1.split(' ').next().unwrap().parse::<u32>();
    let checked = uvsh(&site, &["verify", "TEST"]).succeeds();
    let [lost, kept] = [number_after(&repair.stderr, "F has lost "), number_after(&checked, "F: ")].map(Result::unwrap);
    assert!(lost + kept == 200 && lost < 20 && checked.contains("index SIZE\n"), "{}{checked}", repair.stderr);
}

#[test]
fn a_damaged_account_does_not_replace_its_backup() {
    let site = site_with_file();
    site.run(&["FILL"]).succeeds();
    uvsh(&site, &["backup", "TEST", "saved.tar"]).succeeds();
    let good = fs::read(site.root().join("saved.tar")).unwrap();
    zero_the_page_of(&site, "record 77.");
    uvsh(&site, &["backup", "TEST", "saved.tar", "--force"]).fails_with("is damaged");
    assert!(fs::read(site.root().join("saved.tar")).unwrap() == good);
}

#[test]
fn records_whose_file_has_gone_are_found_and_brought_back() {
    let site = site_with_file();
    site.run(&["FILL"]).succeeds();
    fs::remove_file(site.account().join("F")).unwrap();
    uvsh(&site, &["verify", "TEST"]).fails_with("holds 200 records of");
    uvsh(&site, &["verify", "TEST", "--repair"]).succeeds();
    assert!(site.run(&["COUNT F"]).succeeds().contains("200 records"));
}

#[test]
fn a_file_that_cannot_be_deleted_stays_whole() {
    let site = site_with_file();
    site.run(&["FILL"]).succeeds();
    // A limit on the size of files stands in for a full disk. The reader keeps SQLite's side files in place.
    let mut reader = Agent::of(site.command(&[]));
    reader.send("COUNT F");
    reader.does(&["DISPLAY =ok"]);
    site.run_limited("trap '' XFSZ; ulimit -f 1", "DELETE.FILE F").fails_with("Cannot ");
    assert!(site.run(&["COUNT F"]).succeeds().contains("200 records"));
}

#[test]
fn deleted_records_leave_backups_and_compacting_gives_their_room_back() {
    let site = site_with_file();
    site.program("SECRETS", "OPEN 'G' TO G ELSE STOP\nFOR I = 1 TO 500; WRITE STR('secret', 300) ON G, I; NEXT I");
    site.run(&["FILL", "CREATE.FILE G 30", "SECRETS", "DELETE.FILE G", "DELETE BP SECRETS", "DELETE F 77"]).succeeds();
    uvsh(&site, &["backup", "TEST", "saved.tar"]).succeeds();
    let archive = String::from_utf8_lossy(&fs::read(site.root().join("saved.tar")).unwrap()).into_owned();
    assert!(archive.contains("record 78.") && !archive.contains("secretsecret") && !archive.contains("record 77."));
    let size = || fs::metadata(private(&site, "database")).unwrap().len();
    let before = size();
    uvsh(&site, &["compact", "TEST"]).succeeds();
    assert!(size() * 4 < before && site.run(&["COUNT F"]).succeeds().contains("199 records"));
}

#[test]
fn a_stub_that_was_left_half_replaced_takes_nothing_from_a_backup() {
    let site = site_with_file();
    site.run(&["FILL"]).succeeds();
    fs::copy(site.account().join("F"), site.account().join(".uvsh-1234-0")).unwrap();
    uvsh(&site, &["backup", "TEST", "saved.tar"]).succeeds();
    uvsh(&site, &["restore", "saved.tar", "COPY"]).succeeds();
    assert!(uvsh(&site, &["verify", "COPY"]).succeeds().contains("F: 200 records"));
}
