//! The DEMO account.

use std::process::Stdio;

use crate::support::{Site, finish};

#[test]
fn logins_that_race_to_make_it_all_find_it_whole() {
    let site = Site::new();
    let start =
        |_| site.uvsh().args(["-c", "CUSTOMER.CARD 116"]).stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap();
    for login in [1, 2, 3].map(start) {
        let output = login.wait_with_output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("Fairlead Sailmakers"), "{output:?}");
    }
}

#[test]
fn init_makes_a_copy_whose_menu_runs_every_choice() {
    let site = Site::with_options(&["--demo"]);
    let answers = b"1\n6000\n104\naP13\n2\nf\n\n2\n101\n\n3\n\n4\n\n5\n6000\n\n\n";
    let shown = finish(&mut site.command(&["MENU"]), answers).succeeds();
    for expected in ["Order 6000 is filed.", "Gannet Bay Ferries", "■", "Invoices printed: 20", "Invoices printed: 1\n"]
    {
        assert!(shown.contains(expected), "no {expected:?} in {shown}");
    }
}
