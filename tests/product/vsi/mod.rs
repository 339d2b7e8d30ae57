//! VSI BASIC from the command line, on the spooler, and between processes.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::{Site, finish};

fn vsi_site() -> Site {
    Site::with_options(&["--flavor", "VSI"])
}

#[test]
fn a_script_finds_siblings_and_logical_names_in_any_letter_case() {
    let site = Site::new();
    fs::create_dir_all(site.root().join("tree/gl/Open")).unwrap();
    fs::write(site.root().join("tree/gl/Open/rate.hb"), "DECLARE LONG CONSTANT rate = 7%\r\n").unwrap();
    fs::write(site.root().join("show.bas"), "SUB SHOW(N%, A$)\nPRINT N%; A$\nEND SUB").unwrap();
    let main = "%INCLUDE \"SOURCE:[GL.OPEN]RATE.HB;2\"\nCALL LIB$GET_FOREIGN(A$)\nCALL SHOW(rate, A$)";
    fs::write(site.root().join("main.Bas"), main).unwrap();
    let run = ["run", "--account", "TEST", "main.Bas", "word"];
    assert_eq!(finish(site.uvsh().args(run).env("SOURCE", site.root().join("tree")), b"").succeeds(), " 7 WORD\n");
    let checked = finish(site.uvsh().args(["check", "main.Bas"]).env_remove("SOURCE"), b"");
    assert_eq!(checked.status, Some(1));
    assert!(checked.stdout.starts_with("main.Bas:1:10: error:") && checked.stdout.contains("logical name SOURCE"));
}

#[test]
fn lptr_and_the_printer_device_go_to_the_spooler() {
    let site = vsi_site();
    site.program("PLAIN", "PRINT \"first job\"");
    site.program("DEVICE", "OPEN \"LP:\" FOR OUTPUT AS FILE #1\nPRINT #1, \"second job\"");
    let shown = site.run(&["SETPTR 0,80,60,0,0,3,BANNER NEXT,BRIEF", "RUN BP PLAIN LPTR", "DEVICE"]).succeeds();
    assert!(!shown.contains("first job") && !shown.contains("second job"), "{shown}");
    let held = fs::read_dir(site.account().join("&HOLD&")).unwrap();
    let held: String = held.filter_map(|entry| fs::read_to_string(entry.unwrap().path()).ok()).collect();
    assert!(held.contains("first job") && held.contains("second job"), "{held}");
}

#[test]
fn a_damaged_or_newer_object_record_is_refused() {
    let site = vsi_site();
    site.program("X", "PRINT \"sound\"");
    let object = fs::read_to_string(site.account().join("BP.O/X")).unwrap();
    site.write("BP.O", "X", object.replace("sound", "wrong"));
    site.run(&["X"]).fails_with("damaged");
    site.write("BP.O", "X", object.replacen("\n1\n", "\n99\n", 1));
    site.run(&["X"]).fails_with("newer uvsh");
}

const OPEN_COUNTER: &str =
    "MAP (m) LONG id, N\nOPEN \"C.DAT\" AS FILE #1, INDEXED FIXED, MAP m, PRIMARY KEY id, ALLOW MODIFY\n";

#[test]
fn a_lock_holds_off_another_login_until_its_process_dies() {
    let site = vsi_site();
    site.program("HOLDER", &format!("{OPEN_COUNTER}PUT #1\nGET #1, KEY #0 EQ 0%\nPRINT \"held\"\nINPUT A$"));
    site.program("TAKER", &format!("{OPEN_COUNTER}GET #1, REGARDLESS\nGET #1, KEY #0 EQ 0%"));
    let mut holder = site.command(&["HOLDER"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(holder.stdout.take().unwrap());
    said.read_line(&mut String::new()).unwrap();
    site.run(&["TAKER"]).fails_with("ERR=154");
    holder.kill().unwrap();
    holder.wait().unwrap();
    site.run(&["TAKER"]).succeeds();
}

#[test]
fn an_open_that_allows_only_reading_holds_off_writers_until_its_process_dies() {
    let site = vsi_site();
    site.program("HOLDER", "OPEN \"L.TXT\" AS FILE #1, ALLOW READ\nPRINT \"held\"\nINPUT A$");
    site.program("READER", "OPEN \"l.txt\" FOR INPUT AS FILE #1, ACCESS READ, ALLOW MODIFY");
    site.program("WRITER", "OPEN \"L.TXT\" AS FILE #1, ACCESS APPEND, ALLOW MODIFY");
    let mut holder = site.command(&["HOLDER"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(holder.stdout.take().unwrap());
    said.read_line(&mut String::new()).unwrap();
    site.run(&["READER"]).succeeds();
    site.run(&["WRITER"]).fails_with("ERR=138");
    holder.kill().unwrap();
    holder.wait().unwrap();
    site.run(&["WRITER"]).succeeds();
}

#[test]
fn logins_that_wait_for_a_record_lose_no_update() {
    let site = vsi_site();
    site.program("MAKE", &format!("{OPEN_COUNTER}PUT #1"));
    let add = "FOR I% = 1% TO 100%\nGET #1, KEY #0 EQ 0%, WAIT 200%\nN = N + 1%\nUPDATE #1\nNEXT I%";
    site.program("ADD", &format!("{OPEN_COUNTER}{add}"));
    site.program("SHOW", &format!("{OPEN_COUNTER}GET #1\nPRINT N"));
    site.run(&["MAKE"]).succeeds();
    std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(|| site.run(&["ADD"]).succeeds()))));
    assert_eq!(site.run(&["SHOW"]).succeeds(), " 300 \n");
}
