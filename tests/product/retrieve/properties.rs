use fastrand::Rng;

use super::{Records, describe, dump_of, import, pick, values};
use crate::support::{Site, each_seed};

#[test]
fn an_index_never_changes_the_result() {
    let keys = ["", "0", "7", "07", "7.0", "-3", "10", "9.5", "a", "ab", "b", "A1", "#", "9007199254740993"];
    each_seed(2, |rng| {
        let site = Site::new();
        let items = [("L", "D|1|||5L|M"), ("R", "D|2|||5R|M"), ("N", "D|3|||5R|S"), ("I", "I|R[1,1]|||5L|S")];
        describe(&site, "F", &items);
        let record = |rng: &mut Rng| [(); 3].map(|()| values(rng, &keys)).join(&0xFE);
        let records: Records = (0..80).map(|id| (id.to_string().into_bytes(), record(rng))).collect();
        import(&site, "F", dump_of(&records), "").succeeds();
        site.run(&["CREATE.INDEX F L R I", "CREATE.INDEX F N NO.NULLS", "BUILD.INDEX F ALL"]).succeeds();
        let test = |rng: &mut Rng| {
            let operator = pick(
                rng,
                &["=", "=", "#", "<", "<=", ">", ">=", "= \"7\"", "BETWEEN \"0\"", "> \"-3\" AND <", "LIKE \"a...\""],
            );
            format!(
                "{} {} {operator} \"{}\"",
                pick(rng, &["", "", "", "EVERY", "NO"]),
                pick(rng, &["L", "R", "N", "I"]),
                pick(rng, &keys)
            )
        };
        let condition = |rng: &mut Rng| {
            (0..rng.usize(..3)).fold(test(rng), |left, _| format!("{left} {} {}", pick(rng, &["AND", "OR"]), test(rng)))
        };
        let conditions: Vec<String> = (0..150).map(|_| condition(rng)).collect();
        let run = |option: &str| {
            let sentences: Vec<String> =
                conditions.iter().map(|tests| format!("SORT F WITH {tests} COL.HDR.SUPP {option}")).collect();
            site.run(&sentences.iter().map(String::as_str).collect::<Vec<_>>()).succeeds()
        };
        assert_eq!(run(""), run("NO.INDEX"));
        assert!(run("EXPLAIN").matches("Index ").count() > 40);
    });
}

#[test]
fn an_export_imports_as_the_same_records() {
    let texts = [
        "",
        "a",
        "=1+1",
        "'=x",
        "-5",
        "@x",
        "a,b",
        "a;b",
        "say \"hi\"",
        " x ",
        "two\nlines",
        "é界",
        "007",
        "1.50",
        "Total",
        "a\0b",
        "a\tb",
    ];
    let items = [
        ("TEXT", "D|1|||9L|S"),
        ("TAGS", "D|2|||9R|M"),
        ("DAY", "D|3|D4/||10R|M|LINES"),
        ("COST", "D|4|MD2,$||10R|M|LINES"),
        ("TIME", "D|5|MTS||8R|S"),
        ("PICK", "A|6|||||||L|9"),
        ("LAST", "D|7|MD3||8R|S"),
    ];
    each_seed(2, |rng| {
        let site = Site::new();
        ["F", "CSV", "JSON", "XLSX"].iter().for_each(|file| describe(&site, file, &items));
        let record = |rng: &mut Rng| {
            let (days, costs) = (["", "0", "-400", "10000", "20490"], ["", "0", "5", "-123456", "99999999"]);
            let (time, last) = (pick(rng, &["", "3725"]).into(), pick(rng, &["1000", "1234", "-1"]).into());
            [
                values(rng, &texts),
                values(rng, &texts),
                values(rng, &days),
                values(rng, &costs),
                time,
                values(rng, &texts),
                last,
            ]
            .join(&0xFE)
        };
        let records: Records = (0..100)
            .map(|id| (format!("{}{id}", pick(rng, &["", "=", "0", "é "])).into_bytes(), record(rng)))
            .collect();
        for format in ["CSV", "JSON", "XLSX"] {
            // A workbook has no row for an empty value that ends a field.
            let trim =
                |field: &[u8]| field[..field.iter().rposition(|byte| *byte != 0xFD).map_or(0, |at| at + 1)].to_vec();
            let mut records = records.clone();
            for (_, record) in records.iter_mut().filter(|_| format == "XLSX") {
                *record = record.split(|byte| *byte == 0xFE).map(trim).collect::<Vec<_>>().join(&0xFE);
            }
            import(&site, "F", dump_of(&records), "OVERWRITING").succeeds();
            site.run(&[&format!("LIST F TO {format} \"../out\""), &format!("IMPORT {format} \"../out\"")]).succeeds();
            let compared = site.run(&[&format!("COMPARE F {format}")]).succeeds();
            assert!(compared.contains("100 records compared, 0 different"), "{compared}");
        }
    });
}
