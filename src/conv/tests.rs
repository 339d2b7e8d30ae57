//! Round trips, and the promise that no code, mask or pattern panics. The `.cases` files hold the expected values.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::flavor::Flavor;

fn ideal() -> Context {
    Context::new(Flavor::Ideal.switches(), false)
}

fn there_and_back(data: &[u8], code: &str) -> Vec<u8> {
    let (mut external, mut internal) = (Vec::new(), Vec::new());
    assert_eq!(oconv(&ideal(), &mut NoHost, data, code.as_bytes(), &mut external), Status::Converted, "{code}");
    assert_eq!(iconv(&ideal(), &mut NoHost, &external, code.as_bytes(), &mut internal), Status::Converted, "{code}");
    internal
}

#[track_caller]
fn check_numbers(number: i64, codes: &[&str]) {
    for code in codes {
        let back = there_and_back(number.to_string().as_bytes(), code);
        assert_eq!(String::from_utf8_lossy(&back), number.to_string(), "{code}");
    }
}

/// Text made of the pieces that codes are made of, so that much of it parses.
fn code_like() -> impl Strategy<Value = Vec<u8>> {
    let starts = "D MD MR ML MT MM MC Q QL A; F; C; G L P( R S; T TX;X U 10 L# R2 NLS DT ZV MX0C MP NR BB";
    let pieces = "0 1 2 9 99999999999999999999 , ; ( ) [ ] ' \" \\ # % * $ - / : . ... A N X Z E L R T Y M D W J S P C \
                  é 日 ~ IF < ^ _";
    let pick = |words: &'static str| prop::sample::select(words.split(' ').map(str::as_bytes).collect::<Vec<_>>());
    let piece = prop_oneof![9 => pick(pieces).prop_map(<[u8]>::to_vec), 1 => any::<u8>().prop_map(|byte| vec![byte])];
    (pick(starts), prop::collection::vec(piece, 0..6))
        .prop_map(|(start, rest)| [start.to_vec(), rest.concat()].concat())
}

fn data_like() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        any::<i64>().prop_map(|number| number.to_string().into_bytes()),
        "-?[0-9]{0,8}[.:/E ]?[0-9]{0,4}[/:]?[0-9]{0,4}".prop_map(String::into_bytes),
        "[a-z 日é$,<>]{0,12}".prop_map(String::into_bytes),
        prop::collection::vec(any::<u8>(), 0..8),
    ]
}

/// The plainest possible matcher, for patterns of `(class, least, most)`.
fn matches_slowly(elements: &[(u8, usize, usize)], text: &[u8]) -> bool {
    let Some((&(class, least, most), rest)) = elements.split_first() else { return text.is_empty() };
    let holds = |byte: &u8| class == b'X' || (class == b'N') == byte.is_ascii_digit();
    (least..=most.min(text.len()))
        .any(|length| text[..length].iter().all(holds) && matches_slowly(rest, &text[length..]))
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1967), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn dates_come_back(day in -300_000_i64..2_933_628) {
        check_numbers(day, &["D", "D4/", "D4-E", "D-YMD", "DL", "DS", "D DMY[Z,A,4]", "DWAMADY", "DYMD[4'',2'',2]"]);
    }

    #[test]
    fn times_come_back(second in 0_i64..86_400) {
        check_numbers(second, &["MTS", "MTHS", "MTPS.", "MTZS"]);
    }

    #[test]
    fn amounts_come_back(amount in any::<i64>(), digits in 0_u32..19) {
        let codes =
            ["MD0", "MD2", "MD4,$", "MD2-", "MD2<", "MD2C", "MD2D", "MR3,E", "MD2,[,'.',',',]", "MM", "MD2$40*"];
        check_numbers(amount / 10_i64.pow(digits), &codes);
    }

    #[test]
    fn other_bases_come_back(number in 1_i64..4_000_000) {
        check_numbers(number, &["MX", "MO", "MB", "MCD", "NR", "QR9", "DT;UTC"]);
    }

    #[test]
    fn bytes_come_back(bytes in prop::collection::vec(any::<u8>(), 0..20)) {
        for code in ["MX0C", "MO0C", "MB0C", "BB", "BX"] {
            prop_assert_eq!(&there_and_back(&bytes, code), &bytes);
        }
    }

    #[test]
    fn matching_agrees_with_backtracking(
        elements in prop::collection::vec((prop::sample::select(&b"ANX"[..]), 0_usize..3, 0_usize..3), 0..5),
        text in "[a1]{0,7}",
    ) {
        let elements: Vec<_> = elements.into_iter().map(|(class, least, more)| (class, least, least + more)).collect();
        let written: String =
            elements.iter().map(|(class, least, most)| format!("{least}-{most}{}", *class as char)).collect();
        let expected = matches_slowly(&elements, text.as_bytes());
        prop_assert_eq!(pattern::matches(&ideal(), text.as_bytes(), written.as_bytes()), expected, "{}", written);
    }
}

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn nothing_panics(code in code_like(), data in data_like(), flavor in 0_usize..16, nls in any::<bool>()) {
        let cx = Context::new(Flavor::all().nth(flavor).unwrap().switches(), nls);
        let mut out = Vec::new();
        oconv(&cx, &mut NoHost, &data, &code, &mut out);
        iconv(&cx, &mut NoHost, &data, &code, &mut out);
        fmt(&cx, &mut NoHost, cx.units(), &data, &code, &mut out);
        fmt(&cx, &mut NoHost, Units::Columns, &data, &code, &mut out);
        pattern::match_fields(&cx, &data, &code[1..], 1..3);
        wrap::fold(&data, code.len() % 5, b"|", Units::Columns);
    }
}

#[test]
fn a_pattern_of_many_wildcards_takes_no_time() {
    assert!(!pattern::matches(&ideal(), &b"a".repeat(5000), &[b"0X'a'".repeat(40), b"1N".to_vec()].concat()));
}

#[test]
fn day_numbers_agree_with_the_calendar() {
    for (number, year, month, day) in
        [(0, 1967, 12, 31), (732, 1970, 1, 1), (-718_430, 1, 1, 1), (2_933_628, 9999, 12, 31)]
    {
        assert_eq!(calendar::Date::from_number(number), calendar::Date { year, month, day });
        assert_eq!(calendar::Date { year, month, day }.number(), number);
    }
}

#[test]
fn nls_codes_count_characters() {
    let cx = Context { nls: true, ..ideal() };
    let rows = [
        ("aé日", "MCM", "é日".as_bytes(), Status::Converted),
        ("aé日", "MC/M", b"a", Status::Converted),
        ("A1", "MCW", "Ａ１".as_bytes(), Status::Converted),
        ("é日", "MU0C", b"00E965E5", Status::Converted),
        ("élan vital", "MCT", "Élan Vital".as_bytes(), Status::Converted),
        ("日本語", "T2,1", "本".as_bytes(), Status::Converted),
        ("é", "NLSISO8859-1", b"\xE9", Status::Converted),
        ("日", "NLSSHIFT-JIS", b"\x93\xFA", Status::Converted),
        ("日", "NLSMS1252", b"?", Status::Doubtful),
        ("é", "NLSnosuch", b"", Status::BadData),
    ];
    for (data, code, expected, status) in rows {
        let mut out = Vec::new();
        assert_eq!(
            (oconv(&cx, &mut NoHost, data.as_bytes(), code.as_bytes(), &mut out), &out[..]),
            (status, expected),
            "{code}"
        );
    }
}

#[test]
fn columns_never_split_a_wide_character() {
    for (mask, expected) in [("L#5", "日本 "), ("R#5", " 本語"), ("8.R", "..日本語")] {
        let mut out = Vec::new();
        fmt(&ideal(), &mut NoHost, Units::Columns, "日本語".as_bytes(), mask.as_bytes(), &mut out);
        assert_eq!(String::from_utf8_lossy(&out), expected, "{mask}");
    }
}
