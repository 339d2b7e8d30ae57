//! Generated queries give what plain SQLite tables give, and what RetrieVe gives, with indexes and without.

use fastrand::Rng;
use rusqlite::types::ValueRef;

use crate::support::{Site, each_seed};

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Runs the sentences in one login, and gives each one's lines in order.
fn answers(site: &Site, sentences: &[String]) -> Vec<Vec<String>> {
    let parted: Vec<&str> = sentences.iter().flat_map(|sentence| [sentence, "DISPLAY ~"]).collect();
    let sorted = |answer: &str| {
        let mut lines: Vec<String> = answer.lines().map(String::from).collect();
        lines.sort();
        lines
    };
    site.run(&parted).succeeds().split_terminator("~\n").map(sorted).collect()
}

const TEXTS: &[&str] = &["'a'", "'ab'", "'B'", "'it''s'", "''", "'7'"];

/// The tables have the key K, the numbers A and B, and the text T.
fn number(rng: &mut Rng, tables: &[&str], depth: usize) -> String {
    let inner = |rng: &mut Rng| number(rng, tables, depth.saturating_sub(1));
    match rng.usize(..if depth == 0 { 5 } else { 10 }) {
        0 => rng.i32(-2..8).to_string(),
        1..=4 => format!("{}.{}", pick(rng, tables), pick(rng, &["K", "A", "B"])),
        5 | 6 => format!("({} {} {})", inner(rng), pick(rng, &["+", "-", "*"]), inner(rng)),
        7 => format!("COALESCE({}, {})", inner(rng), inner(rng)),
        8 => format!("CASE WHEN {} THEN {} ELSE {} END", test(rng, tables, depth - 1), inner(rng), inner(rng)),
        _ => format!(
            "(SELECT {}(S.A) FROM Q S WHERE S.B = {})",
            pick(rng, &["MAX", "COUNT", "SUM"]),
            number(rng, tables, 0)
        ),
    }
}

fn test(rng: &mut Rng, tables: &[&str], depth: usize) -> String {
    let value = |rng: &mut Rng| number(rng, tables, depth.saturating_sub(1));
    let (comparison, not) = (pick(rng, &["=", "=", "<>", "<", "<=", ">", ">="]), pick(rng, &["", "", "NOT "]));
    let inner = |rng: &mut Rng| test(rng, tables, depth - 1);
    match rng.usize(..if depth == 0 { 7 } else { 12 }) {
        0 => format!("{} {comparison} {}", value(rng), value(rng)),
        1 => format!("{} {comparison} {}", value(rng), rng.i32(0..6)),
        2 => format!("{}.T {comparison} {}", pick(rng, tables), pick(rng, TEXTS)),
        3 => format!("{} {not}BETWEEN 1 AND {}", value(rng), rng.i32(0..6)),
        4 => format!("{} {not}IN (1, 3, {})", value(rng), pick(rng, &["3", "4", "NULL"])),
        5 => format!("{}.T {not}LIKE {}", pick(rng, tables), pick(rng, &["'a%'", "'_'", "'%b'", "'%'"])),
        6 => format!("{} IS {not}NULL", value(rng)),
        7..=9 => format!("{not}({} {} {})", inner(rng), pick(rng, &["AND", "OR"]), inner(rng)),
        10 => format!("{} {not}IN (SELECT S.A FROM Q S WHERE {})", value(rng), test(rng, &["S"], 0)),
        _ => format!("{not}EXISTS (SELECT 1 FROM Q S WHERE S.A = {})", number(rng, tables, 0)),
    }
}

fn query(rng: &mut Rng) -> String {
    let (one, other) = (pick(rng, &["K", "A", "B"]), pick(rng, &["K", "A", "B"]));
    let (from, tables) = match rng.usize(..4) {
        0 => ("P".into(), &["P"][..]),
        1 => (format!("P JOIN Q ON P.{one} = Q.{other} OR P.B = Q.K"), &["P", "Q"][..]),
        _ => {
            let join = pick(rng, &["JOIN", "LEFT JOIN"]);
            (format!("P {join} Q ON P.{one} = Q.{other} AND {}", test(rng, &["P", "Q"], 0)), &["P", "Q"][..])
        }
    };
    let (filter, value) = (test(rng, tables, 2), number(rng, tables, 2));
    match rng.usize(..4) {
        0 => format!(
            "SELECT P.T, COUNT(*), SUM({value}), MIN(P.A) FROM {from} WHERE {filter} GROUP BY P.T HAVING COUNT(*) > 1"
        ),
        1 => format!(
            "SELECT {value} FROM {from} WHERE {filter} {} SELECT B FROM Q",
            pick(rng, &["UNION", "UNION ALL", "EXCEPT"])
        ),
        2 => format!("SELECT DISTINCT UPPER(P.T), {value} FROM {from} WHERE {filter}"),
        _ => format!("SELECT P.K, {value} FROM {from} WHERE {filter}"),
    }
}

#[test]
fn queries_give_what_plain_sqlite_tables_give() {
    each_seed(2, |rng| {
        let (site, plain) = (Site::new(), rusqlite::Connection::open_in_memory().unwrap());
        plain.execute_batch("PRAGMA case_sensitive_like = ON").unwrap();
        for table in ["P", "Q"] {
            let numbers = ["0", "1", "2", "3", "4", "-1", "12", "NULL"];
            let row = |key| format!("({key}, {}, {}, {})", pick(rng, &numbers), pick(rng, &numbers), pick(rng, TEXTS));
            let statements = [
                format!("CREATE TABLE {table} (K INT PRIMARY KEY, A INT, B INT, T VARCHAR(9));"),
                format!("INSERT INTO {table} VALUES {};", (0..25).map(row).collect::<Vec<_>>().join(", ")),
                format!("CREATE INDEX {table}A ON {table} (A);"),
            ];
            plain.execute_batch(&statements.concat()).unwrap();
            site.run(&statements.each_ref().map(String::as_str)).succeeds();
        }
        let queries: Vec<String> = (0..150).map(|_| query(rng)).collect();
        let sentences: Vec<_> =
            queries.iter().map(|query| format!("{query} SUPPRESS COLUMN HEADING TO CSV;")).collect();
        for (query, ours) in queries.iter().zip(answers(&site, &sentences)) {
            let mut statement = plain.prepare(query).unwrap();
            let width = statement.column_count();
            let cell = |value: ValueRef| match value {
                ValueRef::Integer(whole) => whole.to_string(),
                other => other.as_str().unwrap_or_default().to_owned(),
            };
            let line = |row: &rusqlite::Row| {
                let line = (0..width).map(|at| cell(row.get_ref_unwrap(at))).collect::<Vec<_>>().join(",");
                // CSV quotes a lone empty cell.
                Ok(if line.is_empty() { "\"\"".into() } else { line })
            };
            let mut theirs: Vec<String> = statement.query_map([], line).unwrap().map(Result::unwrap).collect();
            theirs.sort();
            assert_eq!(ours, theirs, "{query}");
        }
    });
}

#[test]
fn sql_and_retrieve_select_the_same_records() {
    // Each field's name and item, the stored values that it takes, and literals to compare it with.
    let fields: [(&str, &str, &[&str], &[&str]); 5] = [
        ("CODE", "D|1|||6L|S", &["", "a", "ab", "10", "9"], &["", "a", "10", "aa"]),
        ("COST", "D|2|MD2||8R|S", &["", "0", "150", "-25", "1000"], &["1.5", "0", "-0.25", "2"]),
        ("DUE", "D|3|D4/||10R|S", &["", "19359", "19360", "1"], &["12/31/2020", "01/01/2000"]),
        ("HELD", "D|4|||5R|M", &["", "7", "07", "1]30", "2.5]]7", "x"], &["7", "2", "30", ""]),
        ("TWICE", "I|COST * 2|MD2||8R|S", &[""], &["3", "0"]),
    ];
    each_seed(2, |rng| {
        let site = Site::new();
        site.write("F", "0", "");
        for (name, item, ..) in fields {
            std::fs::write(site.account().join("D_F").join(name), item.replace('|', "\n")).unwrap();
        }
        for id in 1..40 {
            let record = fields.map(|(_, _, values, _)| pick(rng, values)).join("\n");
            site.write(
                "F",
                &id.to_string(),
                record.bytes().map(|byte| if byte == b']' { 0xFD } else { byte }).collect::<Vec<_>>(),
            );
        }
        let test = |rng: &mut Rng| {
            let (name, _, _, literals) = fields[rng.usize(..fields.len())];
            let (every, comparison) =
                (pick(rng, &["", "", "EVERY "]), pick(rng, &["=", "=", "<>", "<", "<=", ">", ">="]));
            format!("{every}{name} {comparison} '{}'", pick(rng, literals))
        };
        let conditions: Vec<_> =
            (0..80).map(|_| format!("({} {} {})", test(rng), pick(rng, &["AND", "OR"]), test(rng))).collect();
        let run = |start: &str, end: &str| {
            answers(&site, &conditions.iter().map(|tests| format!("{start} {tests} {end}")).collect::<Vec<_>>())
        };
        let wanted = run("LIST F WITH", "@ID ID.SUP COL.SUP TO CSV");
        for setup in [&["RESIZE F 19"][..], &["RESIZE F 30", "MAKE.INDEX F CODE COST DUE HELD TWICE"]] {
            site.run(setup).succeeds();
            for ((ours, wanted), tests) in
                run("SELECT @ID FROM F WHERE", "COL.SUP TO CSV;").iter().zip(&wanted).zip(&conditions)
            {
                assert_eq!(ours, wanted, "{tests}");
            }
        }
        assert_eq!(run("LIST F WITH", "@ID ID.SUP COL.SUP TO CSV"), wanted);
    });
}
