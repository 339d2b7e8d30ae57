//! Generated programs give the same results with and without optimization, and never crash the machine.
//!
//! `UVSH_FUZZ_SECONDS` keeps this going with further seeds.

use fastrand::Rng;

use crate::support::{Site, each_seed};

const VARIABLES: [&str; 7] = ["A", "B", "C", "D", "M(1)", "M(2)", "M(MOD(ABS(INT(K)), 3) + 1)"];
const CONSTANTS: [&str; 16] = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "(-1)",
    "2.5",
    "0.1",
    "1000000",
    "4611686018427387904",
    "''",
    "'12'",
    "'007'",
    "'ab'",
    "('x':@FM:'y':@VM:'3')",
    "@NULL",
];
const OPERATORS: [&str; 14] = ["+", "-", "*", "/", ":", "=", "#", "<", ">", "<=", ">=", "AND", "OR", "+"];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn expression(rng: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        return if rng.bool() { pick(rng, &VARIABLES) } else { pick(rng, &CONSTANTS) }.into();
    }
    let [x, y, z] = [0; 3].map(|_| {
        let depth = rng.u32(..depth);
        expression(rng, depth)
    });
    let small = rng.i32(-1..4);
    match rng.u32(..12) {
        0 => format!("MOD({x}, {y})"),
        1 => format!("{}({x})", pick(rng, &["LEN", "INT", "ABS", "NOT", "NUM", "TRIM", "SUM"])),
        2 => format!("({}<{small}>)", pick(rng, &VARIABLES)),
        3 => format!("{}[{small}, {}]", pick(rng, &VARIABLES), rng.u32(..4)),
        4 => format!("(IF {x} THEN {y} ELSE {z})"),
        5 => format!("(-({x}))"),
        _ => format!("({x} {} {y})", pick(rng, &OPERATORS)),
    }
}

fn statements(rng: &mut Rng, depth: u32) -> String {
    let statement = |rng: &mut Rng| {
        let (target, value) = (pick(rng, &VARIABLES), expression(rng, 3));
        match rng.u32(..if depth == 0 { 7 } else { 10 }) {
            0 => format!("{target} {} {value}", pick(rng, &["+=", "-=", ":="])),
            1 => format!("{target}<{}, {}> = {value}", rng.i32(-1..4), rng.i32(-1..3)),
            2 => format!("{target} = {target} {} {value}", pick(rng, &OPERATORS)),
            3 => format!("DEL {target}<{}>", rng.u32(1..3)),
            4 => format!("K = K + 1; {target} = {target}[1, 40]"),
            5 => format!("PRINT {value}"),
            6 => format!("{target} = {value}"),
            7 => format!(
                "IF {value} THEN\n{}\nEND ELSE\n{}\nEND",
                statements(rng, depth - 1),
                statements(rng, depth - 1)
            ),
            8 => format!(
                "FOR I{depth} = 1 TO 2 STEP {}\n{}\nNEXT I{depth}",
                pick(rng, &["1", "0.75", "-1"]),
                statements(rng, 0)
            ),
            _ => format!("BEGIN CASE\nCASE {value}\n{}\nCASE 1\n{}\nEND CASE", statements(rng, 0), statements(rng, 0)),
        }
    };
    (0..rng.u32(1..5)).map(|_| statement(rng)).collect::<Vec<_>>().join("\n")
}

#[test]
fn optimization_changes_no_result() {
    let site = Site::new();
    each_seed(12, |rng| {
        let flavor = pick(rng, &["IDEAL", "PICK", "INFORMATION", "CACHE"]);
        let start = "A = 1; B = 'two'; C = 3.5; D = ''; MAT M = 4";
        let block =
            |_| format!("{start}\nTRY\n{}\nCATCH\nPRINT 'fault'\nEND TRY\nPRINT A:B:C:D:M(1):M(2)", statements(rng, 2));
        let body = (0..60).map(block).collect::<Vec<_>>().join("\n");
        let [fast, plain] = ["", "NO.OPTIMIZE"].map(|option| {
            site.write("BP", "X", format!("$OPTIONS {flavor} {option}\nDIM M(3); K = 0\n{body}"));
            site.run(&["BASIC BP X", "RUN BP X NO.WARN"]).succeeds()
        });
        let differing = fast.lines().zip(plain.lines()).find(|(fast, plain)| fast != plain);
        assert!(fast == plain, "{differing:?} in {flavor}:\n{body}");
    });
}
