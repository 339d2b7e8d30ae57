//! Work that would use up the memory names a limit.

use crate::support::Site;

const FOUR_GIGABYTES: &str = "ulimit -v 4000000";

#[test]
fn a_function_of_each_element_and_a_procs_buffer_name_their_limit() {
    let site = Site::new();
    site.program("WIDE", "X = SPACES(9:@VM:1073741820)");
    site.run_limited(FOUR_GIGABYTES, "WIDE").fails_with("The limit on one string or record");
    site.write("VOC", "GROW", format!("PQ\n1 H{} \nGO 1\n", "x".repeat(1 << 20)));
    site.run_limited(FOUR_GIGABYTES, "GROW").fails_with("The limit on");
}

#[test]
fn memory_that_runs_out_ends_the_login_with_a_message() {
    let site = Site::new();
    site.program("MANY", "DIM A(999); FOR I = 1 TO 999; A(I) = SPACE(8000000):I; NEXT I");
    site.run_limited("ulimit -v 900000", "MANY").fails_with("The limit on memory");
}

#[test]
fn entities_cannot_make_a_document_huge() {
    let site = Site::new();
    let document = format!("<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>", "x".repeat(100_000), "&e;".repeat(50_000));
    std::fs::write(site.account().join("big.xml"), document).unwrap();
    site.program("P", "PRINT PrepareXML('big.xml', D); E = XMLError(M); PRINT M");
    let said = site.run_limited(FOUR_GIGABYTES, "P").succeeds();
    assert_eq!(said, "-1\nThe limit on the text of a document's entities is 64 MiB.\n");
}
