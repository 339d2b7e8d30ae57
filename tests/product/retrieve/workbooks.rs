//! Reports as workbooks, and workbooks as imports.

use calamine::{Data, Reader, Xlsx};
use rust_xlsxwriter::{Format, Formula, Workbook};

use super::{contents, describe, dump_of, import};
use crate::support::Site;

fn cells(site: &Site) -> Vec<String> {
    let mut book: Xlsx<_> = calamine::open_workbook(site.root().join("out.xlsx")).unwrap();
    let typed = |cell: &Data| match cell {
        Data::String(text) => format!("'{text}"),
        Data::DateTime(moment) => format!("@{}", moment.as_f64()),
        other => other.to_string(),
    };
    let sheet = book.worksheet_range_at(0).unwrap().unwrap();
    sheet.rows().map(|row| row.iter().map(typed).collect::<Vec<_>>().join("|")).collect()
}

#[test]
fn a_report_has_typed_cells_and_a_row_for_each_value() {
    let site = Site::new();
    let items = [
        ("NOTE", "D|1||Note|9L|S"),
        ("DAY", "D|2|D2/|Day|8R|S"),
        ("COST", "D|3|MD2,$|Cost|9R|M|LINES"),
        ("QTY", "D|4||Qty|4R|M|LINES"),
        ("AT", "D|5|MT|At|5R|S"),
    ];
    describe(&site, "F", &items);
    let record = b"=1+1\xFE20539\xFE123450\xFD-5\xFE3\xFD04\xFE43200".to_vec();
    import(&site, "F", dump_of(&vec![(b"007".to_vec(), record)]), "").succeeds();
    site.run(&["LIST F NOTE DAY COST QTY AT TO XLSX \"../out.xlsx\""]).succeeds();
    assert_eq!(cells(&site), ["'F|'Note|'Day|'Cost|'Qty|'At", "'007|'=1+1|@45376|1234.5|3|@0.5", "|||-0.05|'04|"]);
    site.run(&["SELECT NOTE, DAY FROM F TO XLSX '../out.xlsx';"]).succeeds();
    assert_eq!(cells(&site), ["'Note|'Day", "'=1+1|@45376"]);
    site.run(&["LIST F TO XLSX"]).fails_with("needs a path");
    site.run(&["LIST F EVAL \"STR('x', 32768)\" TO XLSX \"../out.xlsx\""])
        .fails_with("\"007\" is longer than the 32767");
    site.run(&["LIST F EVAL \"STR(@VM, 1048576)\" TO XLSX \"../out.xlsx\""]).fails_with("at most 1048576 rows");
    assert_eq!(cells(&site).len(), 2);
}

#[test]
fn a_sheet_is_read_by_its_cells_types() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().set_name("Debts").unwrap();
    sheet.write(0, 0, "Debts in March").unwrap().write_row(2, 0, ["Id", "Since", "Owes"]).unwrap();
    sheet.write(3, 0, "007").unwrap().write(3, 2, 0.1 + 0.2).unwrap();
    sheet.write_with_format(3, 1, 45376, &Format::new().set_num_format("m/d/yy")).unwrap();
    let sheet = book.add_worksheet().set_name("Broken").unwrap().write_row(0, 0, ["Id", "Share"]).unwrap();
    sheet.write(1, 0, 1).unwrap().write(1, 1, Formula::new("1/0").set_result("#DIV/0!")).unwrap();
    let (site, bytes) = (Site::new(), book.save_to_buffer().unwrap());
    assert!(import(&site, "F", &bytes, "").succeeds().contains("Read the sheet Debts. SHEET names another: Broken."));
    assert_eq!(contents(&site, "F"), "007^20539^3");
    import(&site, "G", &bytes, "SHEET broken").fails_with("row 2, column B holds the error #DIV/0!");
    import(&site, "G", &bytes, "SHEET Debt").fails_with("Did you mean Debts?");
    import(&site, "G", &bytes[..bytes.len() / 2], "").fails_with("not a workbook that can be read");
}
