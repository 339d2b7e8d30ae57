use std::fs;

use crate::support::{Site, finish};

#[test]
fn a_damaged_config_is_named_with_its_line() {
    let site = Site::new();
    fs::write(site.account().join("uvsh.toml"), "format = 1\nflavor = \n").unwrap();
    site.run(&["DISPLAY hi"]).fails_with("uvsh.toml is damaged: line 2");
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
    assert!(report.contains("BP, PROCS") && report.contains("cannot read: ORDERS"), "{report}");
    assert_eq!(finish(site.uvsh().args(["--account", "old account", "-c", "HI"]), b"").succeeds(), "hello\n");
    assert_eq!(fs::read(old.join("PROCS/HI")).unwrap(), b"PQ\r\nOhello\r\n");
}

#[test]
fn a_fresh_clone_gets_its_missing_folders_back() {
    let site = Site::new();
    for folder in [".uvsh", "VOC", "BP", "&SAVEDLISTS&"] {
        fs::remove_dir_all(site.account().join(folder)).unwrap();
    }
    assert!(site.run(&["COPY FROM VOC TO BP RELLEVEL", "SAVE.STACK S"]).succeeds().contains("1 record copied"));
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
