//! BASIC's SQL client, against a real PostgreSQL.

use super::postgres::create;
use super::run;
use crate::support::Site;

/// Runs lines with a connection C, a statement S and a table t. `GOSUB SHOW` runs Q, and prints its first value.
fn with_table(lines: &str) -> String {
    let site = Site::new();
    create(&site, "F");
    let source = format!(
        "$INCLUDE UNIVERSE.INCLUDE ODBC.H
        E = SQLAllocEnv(V); E = SQLAllocConnect(V, C); E = SQLConnect(C, 'DB'); E = SQLAllocStmt(C, S)
        E = SQLExecDirect(S, 'CREATE TABLE t (n int PRIMARY KEY)')
        {lines}
        STOP
        SHOW: X = '-'; E = SQLExecDirect(S, Q)
        IF E < 0 THEN E = SQLError(V, C, S, X, N, M) ELSE E = SQLBindCol(S, 1, SQL.B.DEFAULT, X); E = SQLFetch(S)
        PRINT '[':X:']'; E = SQLFreeStmt(S, SQL.CLOSE)
        RETURN"
    );
    run(&site, &source)
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn escapes_are_read_and_a_question_mark_in_quotes_is_text() {
    let lines = r#"Q = "SELECT {fn UCASE('a')} || {d '2001-02-03'} || $$?$$ || $x$'?$x$"; GOSUB SHOW
        Q = "{call abs(-3)}"; GOSUB SHOW"#;
    assert_eq!(with_table(lines), "[A2001-02-03?'?] [3]");
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn every_kind_of_statement_takes_a_parameter() {
    let lines = "E = SQLExecDirect(S, 'CREATE PROCEDURE put(k int) LANGUAGE sql AS $$INSERT INTO t VALUES (k)$$')
        P = 1; E = SQLBindParameter(S, 1, SQL.B.BASIC, SQL.INTEGER, 0, 0, P)
        PRINT SQLExecDirect(S, 'CALL put(?)'):SQLExecDirect(S, 'EXPLAIN SELECT * FROM t WHERE n = ?')
        E = SQLFreeStmt(S, SQL.CLOSE)
        Q = 'WITH gone AS (DELETE FROM t WHERE n = ? RETURNING n) SELECT n + 1 FROM gone'; GOSUB SHOW
        Q = 'SELECT CAST(CAST(? AS int) AS char(5))'; GOSUB SHOW";
    assert_eq!(with_table(lines), "00 [2] [1    ]");
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn a_failed_statement_leaves_its_transaction_and_keeps_its_error() {
    let lines = "E = SQLSetConnectOption(C, SQL.AUTOCOMMIT, SQL.AUTOCOMMIT.OFF)
        FOR I = 1 TO 3; PRINT SQLExecDirect(S, 'INSERT INTO t VALUES (':(I = 3):')'):; NEXT I
        PRINT SQLTransact(V, C, SQL.COMMIT)
        E = SQLExecDirect(S, 'INSERT INTO t VALUES (1)'); E = SQLTransact(V, C, SQL.ROLLBACK)
        E = SQLError(V, C, S, X, N, M); PRINT X
        Q = 'SELECT count(*) FROM t'; GOSUB SHOW";
    assert_eq!(with_table(lines), "0-100 23505 [2]");
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn no_write_outlives_the_rollback_of_a_basic_transaction() {
    let lines = "BEGIN TRANSACTION
        PRINT SQLExecDirect(S, 'INSERT INTO t VALUES (1) RETURNING n')
        Q = 'SELECT 7'; GOSUB SHOW
        ROLLBACK
        END TRANSACTION
        Q = 'SELECT count(*) FROM t'; GOSUB SHOW";
    assert_eq!(with_table(lines), "-1 [7] [0]");
}

#[test]
#[ignore = "needs .ci/with-postgres"]
fn another_client_encoding_is_no_panic() {
    let lines = r#"E = SQLExecDirect(S, "SET client_encoding='LATIN1'"); Q = "SELECT chr(233)"; GOSUB SHOW
        PRINT SEQ(X)"#;
    assert!(with_table(lines).ends_with("] 233"));
}
