//! No login stops the others: not by being stopped, by waiting, by reading, or by being another user.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use rustix::process::Signal;

use super::agent::{Agent, until_shown};
use super::archives::uvsh;
use super::suite::site_with;
use crate::support::{Site, finish};

fn hashed_site() -> Site {
    site_with(|site, name| drop(site.run(&[&format!("CREATE.FILE {name} 30")]).succeeds()))
}

/// The writers' turn, as a login that was stopped in it would keep it.
fn writers_turn(site: &Site) -> Option<fs::File> {
    fs::File::open(site.account().join(".uvsh/writers")).ok().filter(|side| side.try_lock().is_ok())
}

#[test]
fn readers_pass_a_stuck_writer_and_writers_can_leave_it() {
    let site = hashed_site();
    let mut writer = Agent::start(&site);
    (0..20).for_each(|id| writer.does(&[&format!("WRITE {id} logged")]));
    let _turn = writers_turn(&site).unwrap();
    let mut reader = Agent::start(&site);
    assert_eq!([reader.ask("READ 19"), reader.ask("COUNT")], ["logged", "20"]);
    assert!(site.run(&["COUNT F", "SORT F"]).succeeds().matches("20 records").count() == 2);
    for (mut agent, signal) in [(reader, Signal::INT), (writer, Signal::TERM)] {
        agent.send("WRITE A late");
        agent.until_printed("which is writing to the account");
        agent.signal(signal);
        assert!(agent.answer().starts_with("ended:"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_z_never_stops_a_login_in_the_writers_turn() {
    let site = hashed_site();
    site.program("BATCH", "OPEN 'F' TO F ELSE STOP\nPRINT '=on'\nLOOP\nWRITE STR('x', 40000) ON F, 'A'\nREPEAT");
    let mut command = site.command(&["BATCH"]);
    // The signal is ignored in a group of processes that no shell could resume.
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut job = Agent::of(command);
    assert_eq!(job.answer(), "on");
    for _ in 0..20 {
        std::thread::sleep(Duration::from_millis(10));
        job.signal(Signal::TSTP);
        while !fs::read_to_string(format!("/proc/{}/stat", job.pid().as_raw_nonzero())).unwrap().contains(") T ") {
            std::thread::sleep(Duration::from_millis(1));
        }
        assert!(writers_turn(&site).is_some());
        job.signal(Signal::CONT);
    }
}

#[test]
fn waiters_get_a_lock_in_order_and_a_stopped_one_is_passed_over() {
    let site = hashed_site();
    let mut holder = Agent::start(&site);
    let port = holder.ask("PORT");
    holder.does(&["RU A"]);
    let queue = |_| {
        let mut waiter = Agent::start(&site);
        let before = site.run(&["LIST.READU"]).stdout.matches(" RU ").count();
        waiter.send("WAIT A");
        while site.run(&["LIST.READU"]).stdout.matches(" RU ").count() == before {}
        waiter
    };
    let mut waiters: Vec<Agent> = (0..5).map(queue).collect();
    let mut stopped = waiters.remove(0);
    stopped.until_printed(&format!("Waiting for port {port}, which holds \"A\" in F."));
    stopped.signal(Signal::STOP);
    holder.does(&["RELEASE"]);
    for waiter in &mut waiters {
        assert_eq!(waiter.answer(), "ok");
        waiter.does(&["RELEASE"]);
    }
    stopped.signal(Signal::CONT);
    assert_eq!(stopped.answer(), "ok");
}

#[test]
fn logout_ends_a_login_that_is_stopped_or_stuck() {
    let site = Site::new();
    finish(std::process::Command::new("mkfifo").arg(site.account().join("pipe")), b"").succeeds();
    let mut stopped = Agent::of(site.command(&["LOCK 1", "DISPLAY =ok", "SLEEP 100"]));
    assert_eq!(stopped.answer(), "ok");
    stopped.signal(Signal::STOP);
    // A print unit's device that nobody reads.
    let setup =
        ["LOCK 2", "ASSIGN ./pipe TO LPTR 0", "SETPTR 0,80,60,0,0,2,BRIEF", "DISPLAY =ok", "LIST VOC SAMPLE 1 LPTR"];
    let mut stuck = Agent::of(site.command(&setup));
    assert_eq!(stuck.answer(), "ok");
    until_shown(&site, "SPOOL -LIST", "hold");
    site.run(&["LOGOUT 1", "LOGOUT 2", "LOCK 1", "LOCK 2"]).succeeds();
}

#[test]
fn sqlites_log_stays_short_while_readers_overlap() {
    let site = hashed_site();
    site.program("LOOK", "OPEN 'F' TO F ELSE STOP\nPRINT '=on'\nLOOP\nREAD R FROM F, 'none' ELSE NULL\nREPEAT");
    site.program("POST", "OPEN 'F' TO F ELSE STOP\nFOR I = 1 TO 400; WRITE STR(MOD(I, 10), 300000) ON F, 'A'; NEXT I");
    let _readers = [(); 3].map(|()| {
        let mut reader = Agent::of(site.command(&["LOOK"]));
        assert_eq!(reader.answer(), "on");
        reader
    });
    site.run(&["POST"]).succeeds();
    assert!(fs::metadata(site.account().join(".uvsh/database-wal")).unwrap().len() < 80 << 20);
}

fn mode(path: &Path) -> u32 {
    fs::symlink_metadata(path).unwrap().permissions().mode() & 0o7777
}

/// Every path under a folder, from that folder, with its permissions.
fn modes(root: &Path, folder: &Path) -> Vec<(String, u32)> {
    let mut found = vec![(folder.strip_prefix(root).unwrap().display().to_string(), mode(folder))];
    found.extend(fs::read_dir(folder).into_iter().flatten().flat_map(|entry| modes(root, &entry.unwrap().path())));
    found.sort();
    found
}

#[test]
fn all_that_is_made_in_a_groups_account_is_the_groups_and_stays_so_through_a_restore() {
    let site = Site::new();
    let [account, home] = ["OFFICE", "common"].map(|name| site.root().join(name));
    for folder in [&account, &home] {
        fs::create_dir(folder).and_then(|()| fs::set_permissions(folder, fs::Permissions::from_mode(0o2770))).unwrap();
    }
    let run = |arguments: &[&str], input: &str| {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", "umask 022; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_uvsh")]).args(arguments);
        finish(shell.current_dir(site.root()).env("UVSH_HOME", &home), input.as_bytes()).succeeds()
    };
    run(&["init", "OFFICE"], "");
    let work = "CREATE.FILE F 30\nCREATE.FILE LONG 1\nCOPY FROM VOC TO LONG WHO,QUARTERLY.SALES.REPORT\nRESIZE F 19\n\
        ED BP P\nI OPENSEQ 'LONG', 'S' TO S ELSE WRITESEQ 'x' ON S ELSE STOP\nFI\nBASIC BP P\nCATALOG BP *P P\nRUN BP P\n\
        COMO ON C\nLIST VOC SAMPLE 1 LPTR\nCOMO OFF\nPHANTOM WHO\nT.ATT\nDELETE VOC DATE\nSELECT VOC\nSAVE.LIST L\n";
    run(&["-a", "OFFICE"], work);
    while !run(&["-a", "OFFICE", "-c", "USERS"], "").contains("1 user ") {}
    for (path, mode) in [&account, &home].into_iter().flat_map(|root| modes(root, root)) {
        assert_eq!(mode & 0o060, 0o060, "{path} has {mode:o}");
    }
    let before = modes(&account, &account);
    uvsh(&site, &["backup", "./OFFICE", "saved.tar"]).succeeds();
    run(&["restore", "saved.tar", "COPY"], "");
    let after = modes(&site.root().join("COPY"), &site.root().join("COPY"));
    assert!(after.len() > 30 && after.iter().all(|item| before.contains(item)), "{after:?}");
}
