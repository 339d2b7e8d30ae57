use std::fs;

use super::{Records, contents, describe, dump_of, import};
use crate::support::{Site, finish};

const ITEMS: [(&str, &str); 4] = [
    ("NAME", "D|1||Full name|9L|S"),
    ("SINCE", "D|2|D4||11R|S"),
    ("OWES", "D|3|MD2||9R|S"),
    ("TWICE", "I|OWES * 2|||9R|S"),
];
const CLEAN: &str = "id,name,since,owes\nA,Zoë,2024-03-25,1234.50\nB,Al,2023-11-02,-7.25\n";
const STORED: &str = "A^Zoë^20539^123450 B^Al^20395^-725";

#[test]
fn files_as_people_save_them_import_like_the_clean_one() {
    let utf16: Vec<u8> =
        format!("\u{FEFF}{}", CLEAN.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let saved: [&[u8]; 11] = [
        CLEAN.as_bytes(),
        &utf16,
        &[b"\xEF\xBB\xBF", CLEAN.replace('\n', "\r\n").as_bytes(), b"\x1A"].concat(),
        &CLEAN.replace('\n', "\r").into_bytes(),
        b"ID;Name;Since;Owes\nA;Zo\xEB;25.03.2024;1.234,50\nB;Al;02.11.2023;-7,25",
        "Debtors, \
         March\n\nid,name,since,owes,\n,,,\nA,Zoë,3/25/2024,\"$1,234.50\",\n\nB,Al,11/2/2023,(7.25),\nTotal,,,1227.25\n".as_bytes(),
        "sep=|\nid|name|since|owes\nA|Zoë|25th March 2024|1234.5\nB|Al|Thu, Nov 2, 2023|7.25-\n".as_bytes(),
        "id, name, since, owes\nA, Zoë, 25/03/24, 1.2345E+03\nB, Al, 02/11/23, -7.25\n".as_bytes(),
        r#"[{"id":"A","name":"Zoë","since":"2024-03-25T00:00:00Z","owes":1234.50},{"owes":-7.25,"id":"B","name":"Al","since":"02-NOV-23"}]"#.as_bytes(),
        "{\"name\":\"Zoë\",\"id\":\"A\",\"since\":\"2024/03/25\",\"owes\":\"1234.50\"}\n\n{\"id\":\"B\",\"name\":\"Al\",\"since\":\"2023/11/02\",\"owes\":-7.25}".as_bytes(),
        &format!("{CLEAN}B,Al,2023-11-02,-7.25\n").into_bytes(),
    ];
    let site = Site::new();
    for (number, bytes) in saved.iter().enumerate() {
        describe(&site, &format!("KNOWN{number}"), &ITEMS);
        // In a new file, JSON's strings stay strings.
        let new = (!matches!(bytes[0], b'[' | b'{')).then(|| format!("NEW{number}"));
        for file in [format!("KNOWN{number}")].into_iter().chain(new) {
            import(&site, &file, bytes, "").succeeds();
            assert_eq!(contents(&site, &file), STORED, "{file}");
        }
    }
}

#[test]
fn a_failed_import_names_the_row_and_writes_nothing() {
    let site = Site::new();
    describe(&site, "F", &ITEMS);
    let refused = [
        ("id,since\nA,2024-01-01\n\nB,31 Feb 2024\n", "row 4, column since: \"31 Feb 2024\" is not a date"),
        (
            "id,since\nA,01/01/2024\nB,03/04/2024\n",
            "row 3, column since: \"03/04/2024\" could have its day or its month first",
        ),
        ("id,since\nA,13/01/2024\nB,01/13/2024\n", "row 3"),
        ("id,since\nA,45376\n", "row 2, column since: \"45376\" is not a date. If it is a spreadsheet's"),
        ("id,owes\nA,1\nB,n/a\n", "row 3, column owes: \"n/a\" is not a number"),
        ("id,owes\nA,1.005\n", "more decimals"),
        ("id;owes\nA;1,250\n", "a decimal sign or a thousands sign"),
        ("id,nmae\nA,x\n", "\"nmae\" is not in the dictionary. Did you mean NAME?"),
        ("id,name\r\nA,x\r\nB,y\r\nA,z\r\n", "rows 2 and 4 differ, but have the duplicate id \"A\""),
        ("id,name\nA,x\n,y\n", "row 3 has no id"),
        ("id,name\nA,x\nB,y,z\n", "row 3 has 3 cells"),
        ("id,name\nA,x\nB,\"y\nC,z\n", "row 3 has a quote"),
        ("[{\"id\":\"A\"},\n{\"id\":}]", "line 2"),
        ("PK\x03\x04", "workbook"),
        ("UVSH.DUMP 1\nR 1 1\nAx\n", "cut short"),
        ("UVSH.DUMP 2\n", "version 2"),
        ("", "empty"),
    ];
    for (text, message) in refused {
        import(&site, "F", text, "").fails_with(message);
    }
    assert_eq!(contents(&site, "F"), "");
    import(&site, "NEW", "id,a\n1,x\n1,y\n", "").fails_with("duplicate");
    assert!(!site.account().join("NEW").exists());
    site.write("FOLDER", "KEPT", "x");
    import(&site, "FOLDER", dump_of(&vec![(b"A".into(), b"x".into()), (b"B".into(), b"x\ny".into())]), "")
        .fails_with("line feed");
    assert_eq!(contents(&site, "FOLDER"), "KEPT^x");
}

#[test]
fn options_settle_what_the_file_leaves_open() {
    let site = Site::new();
    describe(&site, "F", &ITEMS);
    import(&site, "F", b"Full name,key,since,twice\n\xC4\xE0,A,03/04/2024,9\n", "ID key DMY ENCODING windows-1251")
        .succeeds();
    assert_eq!(contents(&site, "F"), "A^Да^20548");
    assert!(import(&site, "F", "id,owes\nA,1\nB,2\n", "").succeeds().contains("1 records exist and were kept (A)"));
    assert_eq!(contents(&site, "F"), "A^Да^20548 B^^^200");
    import(&site, "F", "id,owes\nA,1\n", "OVERWRITING").succeeds();
    assert_eq!(contents(&site, "F"), "A^Да^20548^100 B^^^200");
}

#[test]
fn nested_json_becomes_an_association() {
    let site = Site::new();
    let json =
        r#"{"rows":[{"no":"007","to":{"town":"Ely"},"lines":[{"part":"x","qty":2},{"part":["y","z"],"qty":3}]}]}"#;
    import(&site, "F", json, "").succeeds();
    assert_eq!(contents(&site, "F"), "007^Ely^x]y\\z^2]3");
    let exported = site.run(&["LIST F TO.TOWN LINES WHEN QTY > 2 TO JSON"]).succeeds();
    assert_eq!(exported, "[\n{\"ID\":\"007\",\"TO.TOWN\":\"Ely\",\"LINES\":[{\"PART\":[\"y\",\"z\"],\"QTY\":3}]}\n]\n");
}

#[test]
fn the_dump_program_carries_every_byte() {
    let site = Site::new();
    describe(&site, "OLD", &ITEMS);
    let records: Records =
        vec![(b"ALL".into(), (0..=255).collect()), (b"a b".into(), vec![]), (b"N".into(), vec![0x80])];
    import(&site, "OLD", dump_of(&records), "").succeeds();
    site.run(&["DUMP.PROGRAM", "BASIC BP UVSH.DUMP"]).succeeds();
    let path = site.root().join("old.dump");
    finish(&mut site.command(&["RUN BP UVSH.DUMP"]), format!("OLD\n{}\n", path.display()).as_bytes()).succeeds();
    let every_byte: Vec<u8> = (0..=255).collect();
    assert!(fs::read(&path).unwrap().windows(256).any(|bytes| bytes == every_byte));
    let said = site.run(&["IMPORT NEW \"../old.dump\"", "COMPARE OLD NEW", "COMPARE DICT OLD DICT NEW"]).succeeds();
    assert!(
        said.contains("3 records compared, 0 different") && said.contains("5 records compared, 0 different"),
        "{said}"
    );
}

#[test]
fn a_failed_export_leaves_the_older_file() {
    let site = Site::new();
    describe(&site, "F", &[("LOOP", "A|1||||||A;N(LOOP)|L|5")]);
    import(&site, "F", "id\nA\n", "").succeeds();
    fs::write(site.root().join("out.csv"), "older").unwrap();
    site.run(&["LIST F LOOP TO CSV \"../out.csv\""]).fails_with("depends on itself");
    assert_eq!(fs::read_to_string(site.root().join("out.csv")).unwrap(), "older");
    site.run(&["LIST F TO CSV \"F\""]).fails_with("cannot replace");
}

#[test]
fn day_numbers_are_dates_only_when_the_user_says_so() {
    let site = Site::new();
    let text = "id,due date,cost\nA,45376,45376\n";
    import(&site, "F", text, "").fails_with("row 2, column due date: \"45376\" may be a spreadsheet's day number");
    import(&site, "F", text, "SERIAL").succeeds();
    assert_eq!(contents(&site, "F"), "A^20539^45376");
    import(&site, "G", text, "NO.SERIAL").succeeds();
    assert_eq!(contents(&site, "G"), "A^45376^45376");
    let said = import(&site, "H", "id,when,paid\nA,45376,2024-03-25\nB,45377,soon\n", "").succeeds();
    assert!(said.contains("Kept the column when as numbers") && said.contains("\"soon\" in row 3"), "{said}");
}

#[test]
fn full_width_digits_count_in_numbers_and_stay_in_text() {
    let site = Site::new();
    import(&site, "F", "id,qty,since,owes,note\n１,１２,２０２４／０３／２５,７．２５,第３\n", "").succeeds();
    assert_eq!(contents(&site, "F"), "1^12^20539^725^第３");
}

#[test]
fn a_long_file_is_read_across_pieces_and_a_late_failure_writes_nothing() {
    let site = Site::new();
    let rows: String = (1..=3000).map(|id| format!("{id},\"ééééé\r\néééééé\"\r\n")).collect();
    import(&site, "F", format!("id,note\r\n{rows}9,x,y\r\n"), "").fails_with("row 6002 has 3 cells");
    assert!(import(&site, "F", format!("id,note\r\n{rows}"), "").succeeds().contains("3000 records imported"));

    site.run(&["CREATE.FILE G 30"]).succeeds();
    let mut records: Records = (0..3000).map(|id| (id.to_string().into(), b"x".into())).collect();
    records.push((vec![b'L'; 300], b"x".into()));
    import(&site, "G", dump_of(&records), "").fails_with("Nothing was written");
    assert_eq!(contents(&site, "G"), "");
    import(&site, "NEW", dump_of(&records), "").fails_with("Nothing was written");
    assert!(["NEW", "D_NEW", "VOC/NEW"].iter().all(|path| !site.account().join(path).exists()));
}

#[test]
fn one_columns_decimal_sign_settles_anothers_groups() {
    let site = Site::new();
    describe(&site, "KNOWN", &[("QTY", "D|1|||5R|S"), ("OWES", "D|2|MD2||9R|S")]);
    for file in ["KNOWN", "NEW"] {
        import(&site, file, "qty\towes\tid\n1.500\t1.234,50\tA\n", "").succeeds();
        import(&site, file, "id;qty;owes\nB;2,500;7.25\n", "").succeeds();
        assert_eq!(contents(&site, file), "A^1500^123450 B^2500^725", "{file}");
    }
}

#[test]
fn a_new_column_gets_no_conversion_that_would_change_a_value() {
    let site = Site::new();
    let kept = [
        ("ID,Price\n1,$10.00\n2,€20.00\n", "1^$10.00 2^€20.00", "\"€20.00\" in row 3 is not in the currency"),
        ("ID,Section\n1,1.10\n2,1.1\n", "1^1.10 2^1.1", "\"1.10\" in row 2 may be a code"),
        ("ID,Host\n1,192.168.100.200\n", "1^192.168.100.200", "in row 2 may be an address"),
        (r#"[{"id":1,"part":"1.10","day":"13/04/2024"},{"id":2,"part":"2.25"}]"#, "1^1.10^13/04/2024 2^2.25", ""),
        (r#"{"count":2,"page":{"rows":[{"id":"A","n":1},{"id":"B","n":2}]}}"#, "A^1 B^2", "rows in \"page.rows\""),
        (r#"{"id":"A","lines":[{"n":1},{"n":2}]}"#, "A^1]2", ""),
        ("ID,Name,Q\n1,\"Pipe,4\n2,6\",7\n", "1^Pipe,4]2,6^7", "row 2 holds lines that look like rows"),
    ];
    for (number, (text, stored, remark)) in kept.into_iter().enumerate() {
        let said = import(&site, &format!("F{number}"), text, "").succeeds();
        assert!(said.contains(remark), "{said}");
        assert_eq!(contents(&site, &format!("F{number}")), stored);
    }
    import(&site, "G", "ID,Name,Q\n1,\"Pipe,4\n2,6\" pipe,7\n", "").fails_with("row 2 has a quote that is not closed");
    describe(&site, "H", &ITEMS);
    import(&site, "H", "id,owes\nA,$1\nB,£1\n", "").fails_with("row 3, column owes: \"£1\" is not in the currency");
}

#[test]
fn a_file_with_no_header_must_say_so_and_a_preview_writes_nothing() {
    let (site, rows) = (Site::new(), "A,Zoë,2024-03-25,1234.50\nB,Al,2023-11-02,-7.25\n");
    import(&site, "NEW", rows, "").fails_with("row 1 looks like data (\"2024-03-25\")");
    let said = import(&site, "NEW", rows, "NO.HEADER PREVIEW").succeeds();
    assert!(
        said.contains("A                Zoë^20539^123450") && said.contains("2 records would be written"),
        "{said}"
    );
    site.run(&["COUNT NEW"]).fails_with("NEW");
    describe(&site, "KNOWN", &ITEMS);
    for file in ["NEW", "KNOWN"] {
        import(&site, file, rows, "NO.HEADER").succeeds();
        assert_eq!(contents(&site, file), STORED);
    }
    import(&site, "YEARS", "Part,2023,2024\nbolt,10,20\n", "").succeeds();
}
