//! UniVerse's hashed files, which these tests lay out byte by byte.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Site, each_seed, finish};

const BUFFER: usize = 1024;
const IN_USE: u16 = 0xC010;
const FREE: u16 = 0x02;
const PADDED: u16 = 0x20;
const CONTINUATION: u16 = 0x50;
const LARGE: u16 = 0x80;
const TO_OVERFLOW: u16 = 0x2000;

type Records = BTreeMap<Vec<u8>, Vec<u8>>;

/// The bytes of a static file, or of a dynamic one's DATA.30 and OVER.30.
struct Image {
    width: usize,
    parts: Vec<Vec<u8>>,
}

impl Image {
    fn of(records: &Records, width: usize, is_dynamic: bool) -> Image {
        let modulus = 3;
        let mut first = vec![0; (1 + modulus) * BUFFER];
        first[..5].copy_from_slice(&[12, width as u8 / 4, 0xEF, 0xAC, if is_dynamic { 30 } else { 18 }]);
        (first[if is_dynamic { 40 } else { 16 } - width], first[16]) = (modulus as u8, 2);
        let mut image =
            Image { width, parts: [first].into_iter().chain(is_dynamic.then(|| vec![0; BUFFER])).collect() };
        for group in 0..modulus {
            image.add_group((1 + group) * BUFFER, records.iter().skip(group).step_by(modulus));
        }
        image
    }

    fn link(&self, number: usize) -> Vec<u8> {
        number.to_le_bytes()[..self.width].to_vec()
    }

    fn new_buffer(&mut self) -> usize {
        let overflow = self.parts.last_mut().unwrap();
        overflow.resize(overflow.len() + BUFFER, 0);
        overflow.len() - BUFFER
    }

    fn put(&mut self, part: usize, [at, size, next, previous]: [usize; 4], mut flags: u16, body: &[u8]) {
        let padding = size - 3 * self.width - body.len();
        let mut tail = vec![b'?'; padding];
        match padding {
            0 => {}
            1..64 => tail[padding - 1] = padding as u8,
            _ => tail[padding - 8..].copy_from_slice(&(padding as u64).to_le_bytes()),
        }
        flags |= if padding > 0 && flags & FREE == 0 { PADDED } else { 0 };
        let links = [next, size ^ previous, usize::from(flags) << 16].map(|number| self.link(number)).concat();
        self.parts[part][at..at + size].copy_from_slice(&[&links, body, &tail].concat());
    }

    /// Gives the start of a large record's item.
    fn add_pieces(&mut self, rest: &[u8]) -> Vec<u8> {
        let pieces: Vec<_> = rest.chunks(BUFFER - 3 * self.width).map(|piece| (self.new_buffer(), piece)).collect();
        for (index, (at, piece)) in pieces.iter().enumerate() {
            let next = pieces.get(index + 1).map_or(0, |(next, _)| *next);
            self.put(self.parts.len() - 1, [*at, BUFFER, next, 0], CONTINUATION, piece);
        }
        [&self.link(pieces[0].0)[..], &(pieces.len() as u32).to_le_bytes()].concat()
    }

    fn add_group<'a>(&mut self, mut at: usize, records: impl Iterator<Item = (&'a Vec<u8>, &'a Vec<u8>)>) {
        let (mut part, mut previous) = (0, 0);
        for (id, record) in records {
            let (mut body, mut flags) = ([id, &b"\xFF"[..], record].concat(), IN_USE);
            if body.len() > 600 {
                (body, flags) = ([&self.add_pieces(&body[200..]), &body[..200]].concat(), IN_USE | LARGE);
            }
            let size = (3 * self.width + body.len()).next_multiple_of(4);
            if at % BUFFER + size + 3 * self.width > BUFFER {
                let next = self.new_buffer();
                let leaves = if part + 1 < self.parts.len() { TO_OVERFLOW } else { 0 };
                self.put(part, [at, BUFFER - at % BUFFER, next, previous], FREE | leaves, b"");
                (part, previous, at) = (self.parts.len() - 1, at - at % BUFFER, next);
            }
            self.put(part, [at, size, at + size, previous], flags, &body);
            (previous, at) = (at, at + size);
        }
        self.put(part, [at, BUFFER - at % BUFFER, 0, previous], FREE, b"");
    }

    fn save(&self, path: &Path) {
        if let [data, overflow] = &self.parts[..] {
            fs::create_dir_all(path).unwrap();
            fs::write(path.join("DATA.30"), data).unwrap();
            fs::write(path.join("OVER.30"), overflow).unwrap();
        } else {
            fs::write(path, &self.parts[0]).unwrap();
        }
    }
}

fn random_records(rng: &mut fastrand::Rng) -> Records {
    let record = |rng: &mut fastrand::Rng| {
        let longest = *rng.choice(&[1, 80, 500, 4000]).unwrap();
        (0..rng.usize(..longest)).map(|_| rng.u8(..)).collect()
    };
    (0..40).map(|number| (format!("K{number:02}").into_bytes(), record(rng))).collect()
}

/// Saves entries in which `^` is a field mark.
fn save_text(path: PathBuf, entries: &[(&str, &str)]) {
    let marked = |text: &str| text.bytes().map(|byte| if byte == b'^' { 0xFE } else { byte }).collect();
    Image::of(&entries.iter().map(|(id, text)| (marked(id), marked(text))).collect(), 4, false).save(&path);
}

#[test]
fn every_byte_arrives_from_static_and_dynamic_files_of_both_widths() {
    each_seed(2, |rng| {
        let site = Site::new();
        site.program(
            "SHOW",
            "OPEN FIELD(@SENTENCE, ' ', 4) TO F ELSE STOP\nSSELECT F\nLOOP WHILE READNEXT ID DO\n\
             READ R FROM F, ID THEN PRINT ID:' ':OCONV(R, 'MX0C')\nREPEAT",
        );
        for (name, width, is_dynamic) in [("A", 4, false), ("B", 8, false), ("C", 4, true), ("D", 8, true)] {
            let records = random_records(rng);
            Image::of(&records, width, is_dynamic).save(&site.root().join(name));
            site.run(&[&format!("IMPORT NEW.{name} \"../{name}\"")]).succeeds();
            let hex = |record: &[u8]| record.iter().map(|byte| format!("{byte:02X}")).collect::<String>();
            let expected: String =
                records.iter().map(|(id, record)| format!("{} {}\n", id.escape_ascii(), hex(record))).collect();
            assert_eq!(site.run(&[&format!("RUN BP SHOW NEW.{name}")]).succeeds(), expected);
        }
    });
}

#[test]
fn damage_and_unknown_layouts_are_refused_whole() {
    let site = Site::new();
    let good = Image::of(&random_records(&mut fastrand::Rng::with_seed(1)), 4, false).parts.remove(0);
    let changed = |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    for (image, message) in [
        (good[..good.len() - BUFFER].to_vec(), "cut short or damaged at byte"),
        (good[..20].to_vec(), "header is cut short"),
        (changed(BUFFER, &[0; 4]), "damaged at byte 1024"),
        (changed(BUFFER, &(BUFFER as u32).to_le_bytes()), "damaged at byte 1024"),
        (changed(12, &[2]), "damaged at byte 3072"),
        (changed(16, &[0]), "header is damaged"),
        (changed(BUFFER + 11, &[0xC4]), "record at byte 1024 is of a kind that only a dump"),
        (changed(4, &[25]), "type 25, which only a dump"),
        (changed(0, &[0xAC, 0xEF, 1, 12]), "big-endian"),
    ] {
        fs::write(site.root().join("old"), image).unwrap();
        site.run(&["IMPORT NEW \"../old\""]).fails_with(message);
        assert!(!site.account().join("NEW").exists());
    }
}

#[test]
fn any_changed_link_is_refused_or_harmless() {
    let site = Site::new();
    each_seed(30, |rng| {
        let mut image = Image::of(&random_records(rng), 8, true);
        let part = &mut image.parts[rng.usize(..2)];
        let at = rng.usize(1..part.len() / BUFFER) * BUFFER + rng.usize(..16);
        part[at] ^= 1 << rng.u8(..8);
        image.save(&site.root().join("old"));
        let ran = site.run(&["IMPORT NEW \"../old\" OVERWRITING"]);
        if !ran.stderr.contains("damaged at byte") {
            assert!(ran.succeeds().contains("40 records imported"));
        }
    });
}

#[test]
fn an_account_moves_in_with_its_voc_dictionaries_and_data() {
    let site = Site::new();
    let old = site.root().join("OLD");
    fs::create_dir_all(old.join("SALES")).unwrap();
    let voc = [
        ("PARTS.ON.THE.SHELF", "F^PARTS.ON.T000^D_PARTS.ON.T000"),
        ("SALES", "F^SALES^D_SALES^M^^^NORTH^NORTH"),
        ("FAR", "F^/no/such/place^/no/such/D_place"),
        ("STOCK", "PA^SORT PARTS.ON.THE.SHELF TWICE HDR.SUP COL.SUP"),
        ("COUNT", "PA^DISPLAY mine"),
        ("ED", "V^BP.O/ED.B^B^UBNZ"),
        ("MOTIF", "V^motif^E"),
    ];
    save_text(old.join("VOC"), &voc);
    save_text(old.join("PARTS.ON.T000"), &[("P1", "21")]);
    save_text(old.join("D_PARTS.ON.T000"), &[("TWICE", "I^@RECORD<1> * 2^^^3R^S^^^^^^^^^^1^2^3^4^code\n\0")]);
    save_text(old.join("SALES/NORTH"), &[("S1", "north")]);
    save_text(old.join("LOOSE"), &[("L1", "loose")]);
    fs::write(old.join("BROKEN"), b"\x0C\x01\xEF\xAC").unwrap();
    let original = fs::read(old.join("PARTS.ON.T000")).unwrap();
    assert!(finish(site.uvsh().arg("init").arg(&old), b"").succeeds().contains("IMPORT.HASHED"));

    let run = |sentence: &str| finish(site.uvsh().current_dir(&old).args(["-c", sentence]), b"");
    run("STOCK").fails_with("STOCK");
    let ran = run("IMPORT.HASHED");
    ran.fails_with("BROKEN: its header is cut short");
    assert!(ran.stdout.contains("names already: COUNT.") && ran.stdout.contains("machine: FAR."), "{}", ran.stdout);
    assert_eq!(run("STOCK").succeeds().split_whitespace().take(2).collect::<Vec<_>>(), ["P1", "42"]);
    assert!(run("CT SALES,NORTH S1").succeeds().contains("north"));
    assert!(run("CT LOOSE L1").succeeds().contains("loose"));
    run("CT VOC MOTIF").fails_with("MOTIF");

    fs::remove_file(old.join("BROKEN")).unwrap();
    run("COPY FROM LOOSE L1,L2 DELETING").succeeds();
    assert!(run("IMPORT.HASHED").succeeds().contains("LOOSE has records already"));
    run("CT LOOSE L1").fails_with("L1");
    assert_eq!(fs::read(old.join("PARTS.ON.T000")).unwrap(), original);
}

#[test]
fn init_takes_the_flavor_from_rellevel() {
    let site = Site::new();
    for name in ["HASHED", "OVERRULED", "TEXT/VOC"] {
        fs::create_dir_all(site.root().join(name)).unwrap();
    }
    for name in ["HASHED/VOC", "OVERRULED/VOC"] {
        save_text(site.root().join(name), &[("RELLEVEL", "X^11.2.4^PICK^PICK.FORMAT")]);
    }
    fs::write(site.root().join("TEXT/VOC/RELLEVEL"), "X\r\n10.1\r\nREALITY\r\n").unwrap();
    let report = |arguments: &[&str]| finish(site.uvsh().arg("init").args(arguments), b"").succeeds();
    assert!(report(&["HASHED"]).contains("of flavor PICK"));
    assert!(report(&["TEXT"]).contains("of flavor REALITY"));
    assert!(report(&["OVERRULED", "--flavor", "IN2"]).contains("its flavor was PICK"));
}
