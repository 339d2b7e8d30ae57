//! UniVerse SQL, triggers and distributed files on files in PostgreSQL.

use super::postgres::create;
use crate::sql::add_rules;
use crate::support::Site;

#[test]
#[ignore = "needs .ci/with-postgres"]
fn sql_reads_and_changes_a_file_on_the_server() {
    let site = Site::new();
    create(&site, "BINS");
    site.write("D_BINS", "NAME", "D\n1\n\n\n10L\nS\n");
    site.write("D_BINS", "QTY", "D\n2\nMD0\n\n5R\nS\n");
    add_rules(&site);
    site.run(&[
        "CREATE TABLE KINDS (NAME VARCHAR PRIMARY KEY, PRICE DEC(6,2));",
        "INSERT INTO KINDS VALUES ('BOLT', 0.10), ('NUT', 0.25);",
        "CREATE INDEX BY_NAME ON BINS (NAME);",
        "INSERT INTO BINS (@ID, NAME, QTY) VALUES ('1-B', 'bolt', 3), ('1-C', 'nut', 4), ('1-D', 'bolt', 9);",
        "UPDATE BINS SET QTY = QTY + 1 WHERE NAME = 'BOLT';",
        "DELETE FROM BINS WHERE QTY = 10;",
    ])
    .succeeds();
    site.run(&["INSERT INTO BINS (@ID, QTY) VALUES ('1-E', 1), ('1-B', 1);"]).fails_with("1-B");
    let totals = |file: &str| {
        let source = format!("{file} B JOIN KINDS K ON B.NAME = K.NAME");
        let query =
            format!("SELECT B.NAME AS N, SUM(QTY * PRICE) AS V FROM {source} GROUP BY B.NAME ORDER BY 1 TO CSV;");
        site.run(&[&query]).succeeds()
    };
    assert_eq!(totals("BINS"), "N,V\nBOLT,0.40\nNUT,1.00\n");
    assert!(site.run(&["COUNT BINS"]).succeeds().contains("2 records counted"));

    site.run(&[
        "CREATE.FILE NEAR 30",
        "DEFINE.DF BOTH BINS 1 NEAR 2",
        "COPY FROM DICT BINS TO DICT BOTH NAME QTY",
        "INSERT INTO BOTH (@ID, NAME, QTY) VALUES ('1-F', 'nut', 4), ('2-A', 'NUT', 4);",
    ])
    .succeeds();
    assert_eq!(totals("BOTH"), "N,V\nBOLT,0.40\nNUT,3.00\n");
    site.run(&["RESIZE BINS 30", "RESIZE BINS POSTGRES"]).succeeds();
    assert_eq!(site.run(&["PUT BOTH"]).succeeds(), "BOLT\n");
}
