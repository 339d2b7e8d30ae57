//! A dictionary item means the same to a scan, an index, ITYPE and TRANS.

use fastrand::Rng;

use super::{Records, describe, dump_of, import, pick, values};
use crate::support::{Site, each_seed};

/// For each item and record, compares what the four give. The sentence names the items.
const COMPARE: &str = r#"
OPEN "F" TO F ELSE STOP
OPEN "DICT", "F" TO D ELSE STOP
CHECKED = 0
FOR W = 4 TO DCOUNT(@SENTENCE, " ")
   NAME = FIELD(@SENTENCE, " ", W)
   READ ITEM FROM D, NAME ELSE STOP
   FOR ID = 1 TO 12
      READ @RECORD FROM F, ID ELSE STOP
      @ID = ID
      TYPED = CONVERT(@VM:@SM, "||", ITYPE(ITEM))
      TRANSLATED = CONVERT(@SM:@TM, "||", TRANS("F", ID, NAME, "X"))
      EXECUTE "SELECT F '":ID:"' SAVING ":NAME CAPTURING SAID
      READLIST SCANNED ELSE SCANNED = ""
      SCANNED = CONVERT(@FM, "|", SCANNED)
      IF "=":TYPED # "=":SCANNED OR "=":TRANSLATED # "=":SCANNED THEN
         PRINT NAME:" of ":ID:": scan ":SCANNED:", ITYPE ":TYPED:", TRANS ":TRANSLATED
      END
      FOR K = 1 TO COUNT(SCANNED, "|") + 1
         WANTED<W, ID, K> = "=":FIELD(SCANNED, "|", K)
      NEXT K
   NEXT ID
   SELECTINDEX NAME FROM F TO 1
   KEYS = ""
   LOOP WHILE READNEXT KEY FROM 1 DO KEYS<-1> = "=":KEY REPEAT
   FOR ID = 1 TO 12
      FOR K = 1 TO DCOUNT(WANTED<W, ID>, @SM)
         KEY = WANTED<W, ID, K>[2, 999]
         SELECTINDEX NAME, KEY FROM F TO 2
         READLIST IDS FROM 2 ELSE IDS = ""
         IF NOT(INDEX(@FM:IDS:@FM, @FM:ID:@FM, 1)) THEN PRINT NAME:" of ":ID:": the index lacks ":KEY
         CHECKED += 1
      NEXT K
   NEXT ID
   FOR K = 1 TO DCOUNT(KEYS, @FM)
      IF NOT(INDEX(CONVERT(@VM, @SM, @SM:WANTED<W>:@SM), @SM:KEYS<K>:@SM, 1)) THEN PRINT NAME:": stray key ":KEYS<K>
   NEXT K
NEXT W
PRINT "checked ":(CHECKED > 100)
"#;

/// An item that may name any of the `earlier` ones, whose names are N0, N1 and so on.
fn item(rng: &mut Rng, earlier: usize) -> String {
    let (field, side) = (rng.usize(..4), pick(rng, &["L", "R", "T"]));
    let [one, other] = [(); 2].map(|()| format!("N{}", rng.usize(..earlier.max(1))));
    let correlatives = [
        "T2".to_owned(),
        "MCU".into(),
        "G1.1".into(),
        "F;1;2;+".into(),
        "TF;X;;2".into(),
        format!("A;N({one})"),
        format!("A;N({one}):N({other})"),
        format!("A;N({one})*'2'+1"),
    ];
    let formulas = [
        one.clone(),
        format!("CATS({one}, {other})"),
        format!("{one}; LEN(@1) / 3"),
        format!("IF {one} > {other} THEN {one} ELSE @ID"),
        format!("FIELD(CONVERT(@SM:@TM, '..', TRANS(F, 3, {one}, 'X')), '.', 1)"),
    ];
    let kind = pick(rng, &["A", "S"]);
    match rng.usize(..if earlier < 2 { 2 } else { 7 }) {
        0 => format!("D|{field}|||8{side}|M"),
        1 => format!("{kind}|{}|||||||{side}|8", [field, 9999][rng.usize(..8) / 7]),
        2..=4 => format!("{kind}|{field}||||||{}|{side}|8", correlatives[rng.usize(..correlatives.len())]),
        _ => format!("I|{}|||8{side}|M", formulas[rng.usize(..formulas.len())]),
    }
}

#[test]
fn a_scan_an_index_itype_and_trans_agree() {
    each_seed(4, |rng| {
        let site = Site::new();
        let items: Vec<_> = (0..14).map(|number| (format!("N{number}"), item(rng, number))).collect();
        describe(&site, "F", &items.iter().map(|(name, item)| (&name[..], &item[..])).collect::<Vec<_>>());
        let record = |rng: &mut Rng| [(); 3].map(|()| values(rng, &["", "3", "12", "-40", "1.25", "abc"])).join(&0xFE);
        let records: Records = (1..=12).map(|id| (id.to_string().into_bytes(), record(rng))).collect();
        import(&site, "F", dump_of(&records), "").succeeds();
        site.program("COMPARE", &format!("WANTED = ''{COMPARE}"));
        let names = items.iter().map(|(name, _)| &name[..]).collect::<Vec<_>>().join(" ");
        site.run(&[&format!("MAKE.INDEX F {names}")]).succeeds();
        assert_eq!(site.run(&[&format!("RUN BP COMPARE {names}")]).succeeds(), "checked 1\n", "{items:#?}");
    });
}

#[test]
fn an_index_with_keys_of_the_older_rules_is_built_again() {
    let site = Site::new();
    describe(&site, "F", &[("PRE", "A|1||||||T3|L|5")]);
    import(&site, "F", dump_of(&vec![(b"1".to_vec(), b"abcdef".to_vec())]), "").succeeds();
    site.run(&["MAKE.INDEX F PRE"]).succeeds();
    // Those rules took the last three characters, and left no mark in the definition.
    let database = rusqlite::Connection::open(site.account().join(".uvsh/database")).unwrap();
    let aged = "UPDATE indexes SET definition = json_remove(definition, '$.rules'); UPDATE i1 SET key = x'02646566'";
    database.execute_batch(aged).unwrap();
    drop(database);
    let count = "COUNT F WITH PRE = \"abc\"";
    site.program("INSIDE", &format!("BEGIN TRANSACTION\nEXECUTE '{count}'\nCOMMIT\nEND TRANSACTION"));
    for (sentence, said) in [("INSIDE", "It is not used"), (count, "It has been built again."), (count, "")] {
        let ran = site.run(&[sentence]);
        assert!(ran.stderr.contains(said) && ran.stderr.is_empty() == said.is_empty(), "{}", ran.stderr);
        assert!(ran.succeeds().contains("1 records counted."));
    }
    site.run(&[&format!("{count} REQUIRE.INDEX")]).succeeds();
}
