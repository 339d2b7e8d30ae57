use std::fs;

use crate::support::{Site, finish};

#[test]
fn a_damaged_config_is_named_with_its_line() {
    let site = Site::new();
    fs::write(site.account().join("uvsh.toml"), "format = 1\nflavor = \n").unwrap();
    site.run(&["DISPLAY hi"]).fails_with("uvsh.toml is damaged: line 2");
}

#[test]
fn init_works_around_a_hashed_voc_and_dictionaries() {
    let site = Site::new();
    let old = site.root().join("OLD");
    let binary = b"\x0C\x01\xEF\xAC\x02\0\0\0";
    let hashed = ["VOC", "D_VOC", "D_BP", "D_PROGS", "PARTS", "D_PARTS", "&HOLD&"];
    fs::create_dir_all(old.join("PROGS")).unwrap();
    fs::write(old.join("PROGS/FILL"), "OPEN 'PARTS' TO F ELSE STOP\nWRITE 'bolt' ON F, 'P1'\n").unwrap();
    hashed.iter().for_each(|name| fs::write(old.join(name), binary).unwrap());
    let report = finish(site.uvsh().arg("init").arg(&old), b"").succeeds();
    assert!(report.contains("1 of 1 program compile"), "{report}");

    let run = |sentences: &str| finish(site.uvsh().current_dir(&old), sentences.as_bytes()).succeeds();
    run("CREATE.FILE PARTS 30\nBASIC PROGS FILL\nRUN PROGS FILL\nLIST DICT PROGS LPTR\n");
    hashed.iter().for_each(|name| assert_eq!(fs::read(old.join(name)).unwrap(), binary));
    hashed.iter().for_each(|name| fs::remove_file(old.join(name)).unwrap());
    assert!(run("CT PARTS P1\n").contains("bolt"));
}

#[test]
fn text_in_a_code_page_keeps_its_bytes_and_gets_a_warning() {
    let site = Site::new();
    site.write("VOC", "HI", b"PA\nDISPLAY caf\xE9\n");
    assert_eq!(site.run(&["HI", "HI"]).stderr.matches("HI:2:12: warning: this text is not UTF-8").count(), 1);
    fs::write(site.root().join("hi.b"), b"PRINT SEQ('\xE9')\n").unwrap();
    let ran = finish(site.uvsh().args(["run", "hi.b"]), b"");
    assert!(ran.stderr.contains("Windows-1252's é"), "{}", ran.stderr);
    assert_eq!(ran.succeeds(), "233\n");
}

#[test]
fn init_adopts_folders_and_names_hashed_files() {
    let site = Site::new();
    let old = site.root().join("old account");
    for (path, text) in [
        ("BP/GOOD", "PRINT 1\r\nEND\r\n"),
        ("BP/BAD", "PRINT (1\n"),
        ("PROCS/HI", "PQ\r\nOhello\r\n"),
        ("VOC/HI", "PQ\r\n(PROCS)\r\n"),
        ("ORDERS/DATA.30", "x"),
    ] {
        fs::create_dir_all(old.join(path).parent().unwrap()).unwrap();
        fs::write(old.join(path), text).unwrap();
    }
    let report = finish(site.uvsh().arg("init").arg(&old), b"").succeeds();
    assert!(report.contains("BP, PROCS") && report.contains("are: ORDERS"), "{report}");
    assert_eq!(finish(site.uvsh().args(["--account", "old account", "-c", "HI"]), b"").succeeds(), "hello\n");
    assert_eq!(fs::read(old.join("PROCS/HI")).unwrap(), b"PQ\r\nOhello\r\n");
}

#[test]
fn a_fresh_clone_gets_its_missing_folders_back() {
    let site = Site::new();
    for folder in [".uvsh", "VOC", "BP", "&SAVEDLISTS&"] {
        fs::remove_dir_all(site.account().join(folder)).unwrap();
    }
    assert!(site.run(&["COPY FROM VOC TO BP RELLEVEL", "SAVE.STACK S"]).succeeds().contains("1 records copied"));
}

#[test]
fn a_password_guards_the_login_and_logto() {
    let site = Site::new();
    site.run(&["CREATE.ACCOUNT OPEN"]).succeeds();
    finish(&mut site.command(&["PASSWORD"]), b"sesame\nsesame\n").succeeds();
    assert!(!fs::read_to_string(site.account().join(".uvsh/password")).unwrap().contains("sesame"));
    site.run(&["WHO"]).fails_with("UVSH_PASSWORD");
    finish(site.command(&["WHO"]).env("UVSH_PASSWORD", "wrong"), b"").fails_with("not the password");
    finish(site.command(&["WHO"]).env("UVSH_PASSWORD", "sesame"), b"").succeeds();
    let from_open = |logto| finish(site.uvsh().args(["--account", "OPEN", "-c", logto, "-c", "WHO"]), b"");
    from_open("LOGTO TEST").fails_with("has a password");
    assert!(from_open("LOGTO TEST,sesame").succeeds().contains("TEST From"));
}

#[test]
fn awkward_names_stay_inside_the_account() {
    let site = Site::new();
    let shown =
        site.run(&["CREATE.FILE ../X 19", "COPY FROM VOC TO ../X RELLEVEL,../../y", "CT ../X ../../y"]).succeeds();
    assert!(shown.contains("0001 X"), "{shown}");
    assert_eq!(fs::read_dir(site.root()).unwrap().count(), 2);
}

#[test]
fn uv_login_runs_before_an_accounts_own() {
    let site = Site::new();
    site.run(&["LOGTO UV"]).succeeds();
    std::fs::write(site.root().join("home/UV/VOC/UV.LOGIN"), "PA\nDISPLAY everywhere\n").unwrap();
    site.write("VOC", "LOGIN", "PA\nDISPLAY here\n");
    assert_eq!(crate::support::finish(&mut site.command(&[]), b"").succeeds(), "everywhere\nhere\n>\n");
}
