//! Locales and maps, in an account with NLS on.

use std::fs;

use crate::support::Site;

#[test]
fn conversions_follow_the_locale() {
    let rows = [
        ("DE-GERMAN", "OCONV(123456, 'MD2')", "1234,56"),
        ("DE-GERMAN", "OCONV(-123456, 'MD2,$')", "-1.234,56 €"),
        ("DE-GERMAN", "ICONV('1.234,56 €', 'MM')", "123456"),
        ("DE-GERMAN", "OCONV(123456, 'MMI'):' ':OCONV(123456, 'MMIL')", "EUR1,234.56 EUR1.234,56"),
        ("DE-GERMAN", "FMT(1234.5, 'R2,')", "1.234,50"),
        (
            "DE-GERMAN",
            "OCONV(11749, 'DI'):' ':OCONV(11749, 'DWAMA'):' ':OCONV(11749, 'D')",
            "01.03.2000 Mittwoch März 01 Mär 2000",
        ),
        ("DE-GERMAN", "ICONV('1. MÄRZ 2000', 'D'):' ':ICONV('1/3/2000', 'D'):' ':OCONV(11749, 'DW')", "11749 11749 4"),
        (
            "FR-FRENCH",
            "OCONV(11871, 'D'):' ':ICONV(OCONV(11871, 'D'), 'D'):' ':OCONV(11902, 'DM[A3]')",
            "01 juil 2000 11871 aoû",
        ),
        ("GB-ENGLISH", "OCONV(5, 'MM'):' ':OCONV(11749, 'D2/E')", "£0.05 01/03/00"),
        ("SE-SWEDISH", "OCONV(11749, 'D-'):' ':ICONV('00-03-01', 'D-')", "2000-03-01 11749"),
        ("JP-JAPANESE", "OCONV(11749, 'DNAN'):' ':OCONV(1500, 'MM'):' ':OCONV(205, 'NL')", "平成 12 ¥1,500 二〇五"),
        ("JP-JAPANESE", "OCONV(46800, 'MTP'):' ':ICONV('午後01:00', 'MT')", "午後01:00 46800"),
        (
            "OFF",
            "OCONV('é', 'MU0C'):' ':OCONV(OCONV('é', 'NLSISO8859-1'), 'MX0C'):' ':OCONV(1234.5, 'QL2')",
            "00E9 E9 1.23E3",
        ),
        ("OFF", "OCONV(123456, 'MD2,$'):' ':OCONV(11749, 'DI'):' ':OCONV(11749, 'DN')", "$1,234.56 01 MAR 2000 2000"),
    ];
    let site = Site::with_options(&["--nls"]);
    site.program("P", &rows.map(|(locale, code, _)| format!("X = SETLOCALE(0, '{locale}'); PRINT {code}\n")).concat());
    assert_eq!(site.run(&["RUN BP P"]).succeeds().lines().collect::<Vec<_>>(), rows.map(|row| row.2));
}

#[test]
fn verbs_set_save_and_restore_the_locale() {
    let site = Site::with_options(&["--nls"]);
    site.program("P", "PRINT OCONV(150, 'MD2'):' ':OCONV(1, 'DMA')");
    let sentences = [
        "SET.LOCALE TIME IT-ITALIAN",
        "RUN BP P",
        "SAVE.LOCALE",
        "SET.LOCALE ALL ES-SPANISH",
        "RUN BP P",
        "RESTORE.LOCALE",
        "GET.LOCALE",
    ];
    let shown = site.run(&sentences).succeeds();
    assert!(shown.starts_with("1.50 gennaio\n1,50 enero\nTIME      IT-ITALIAN\nNUMERIC   OFF\n"), "{shown}");
    assert!(site.run(&["LIST.LOCALES"]).succeeds().contains("1'234.56 CHF"));
    site.run(&["SET.LOCALE DE-GERMEN"]).fails_with("Did you mean DE-GERMAN?");
    Site::new().run(&["SET.LOCALE DE-GERMAN"]).fails_with("NLS is off");
}

#[test]
fn sequential_files_go_through_their_map() {
    let site = Site::with_options(&["--nls"]);
    site.program(
        "P",
        "OPENSEQ 'mapped' TO S ELSE NULL\nWRITESEQ '日本é' ON S ELSE STOP\nSEEK S ELSE STOP\n\
         READBLK B FROM S, 1 THEN PRINT B\nREADSEQ L FROM S THEN PRINT L:' ':FILEINFO(S, 20)",
    );
    let ran = site.run(&["SET.SEQ.MAP SHIFT-JIS", "RUN BP P"]);
    assert!(ran.stderr.contains("not in the map SHIFT-JIS"), "{}", ran.stderr);
    assert_eq!(ran.succeeds(), "日\n本? SHIFT-JIS\n");
    assert_eq!(fs::read(site.account().join("mapped")).unwrap(), b"\x93\xFA\x96\x7B?\n");

    fs::write(site.account().join("old"), b"\xE9\xFEb\n").unwrap();
    site.program("Q", "OPENSEQ 'old' TO S ELSE STOP\nREADSEQ L FROM S THEN PRINT L<1>");
    let sentences = ["SET.SEQ.MAP ISO8859-1", "RUN BP Q", "SET.SEQ.MAP ISO8859-1+MARKS", "RUN BP Q"];
    assert_eq!(site.run(&sentences).succeeds(), "éþb\né\n");
}

#[test]
fn every_listed_map_can_be_set() {
    let site = Site::with_options(&["--nls"]);
    let sentences: Vec<String> =
        site.run(&["LIST.MAPS"]).succeeds().lines().map(|name| format!("SET.SEQ.MAP {name}")).collect();
    assert_eq!(site.run(&sentences.iter().map(String::as_str).collect::<Vec<_>>()).succeeds(), "");
    site.run(&["SET.SEQ.MAP KLINGON"]).fails_with("is not in LIST.MAPS");
}
