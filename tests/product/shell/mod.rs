//! TCL, accounts, ED and the spooler.

use crate::support::Site;

#[test]
fn a_damaged_config_is_named_with_its_line() {
    let site = Site::new();
    std::fs::write(site.account().join("uvsh.toml"), "format = 1\nflavor = \n").unwrap();
    site.run(&["DISPLAY hi"]).fails_with("uvsh.toml is damaged: line 2");
}
