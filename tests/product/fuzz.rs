//! Mutated input for each parser must end in a result or a message, never a crash.
//!
//! These run a few seeds. For a long run: `UVSH_FUZZ_SECONDS=300 cargo test --release --test product fuzz::`.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::support::{Site, each_seed};

const ODDITIES: [&[u8]; 24] = [
    b"(",
    b")",
    b"<",
    b">",
    b"[",
    b"]",
    b"\"",
    b"'",
    b"\\",
    b",",
    b";",
    b":",
    b"\n",
    b" ",
    b"-1",
    b"0",
    b"99999999999999999999",
    b"1E308",
    b"\xFD",
    b"\xFF",
    b"\xC3",
    b"\0",
    "é界".as_bytes(),
    b"*",
];

fn mutated(rng: &mut Rng, samples: &[Vec<u8>]) -> Vec<u8> {
    let mut text = samples[rng.usize(..samples.len())].clone();
    for _ in 0..rng.u32(1..5) {
        let other = &samples[rng.usize(..samples.len())];
        let (at, from) = (rng.usize(..=text.len()), rng.usize(..=other.len()));
        let new = match rng.u32(..3) {
            0 => ODDITIES[rng.usize(..ODDITIES.len())],
            1 => &other[from..other.len().min(from + rng.usize(..24))],
            _ => b"",
        };
        text.splice(at..text.len().min(at + rng.usize(..4)), new.iter().copied());
    }
    text
}

fn words(list: &str) -> Vec<Vec<u8>> {
    list.split('|').map(|word| word.as_bytes().to_vec()).collect()
}

/// The sections with that heading in the cases of some folders.
fn sections(folders: &[&str], heading: &str) -> Vec<Vec<u8>> {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut paths: Vec<_> = folders
        .iter()
        .flat_map(|folder| fs::read_dir(cases.join(folder)).unwrap())
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    let text: String = paths.iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let found = text
        .split("\n--- ")
        .filter(|section| section.starts_with(heading))
        .filter_map(|section| section.split_once('\n'));
    found.map(|(_, body)| body.split("\n=== ").next().unwrap().into()).collect()
}

/// Input that loops by its own logic is stopped, and is no fault.
fn survives(site: &Site, command: &mut Command, input: &[u8], may_loop: bool) {
    let (typed, said) = (site.root().join("typed"), site.root().join("said"));
    fs::write(&typed, input).unwrap();
    // With no PATH, a mutation cannot start another program.
    command
        .env("RUST_BACKTRACE", "0")
        .env("PATH", "")
        .env("SHELL", "/nonexistent")
        .stdin(fs::File::open(&typed).unwrap())
        .stdout(Stdio::null());
    let (mut child, start) = (command.stderr(fs::File::create(&said).unwrap()).spawn().unwrap(), Instant::now());
    while child.try_wait().unwrap().is_none() && start.elapsed() < Duration::from_secs(if may_loop { 2 } else { 120 }) {
        std::thread::sleep(Duration::from_millis(2));
    }
    let stopped = child.try_wait().unwrap().is_none() && child.kill().is_ok();
    let (status, said) = (child.wait().unwrap(), String::from_utf8_lossy(&fs::read(said).unwrap()).into_owned());
    let last: Vec<&str> = said.lines().rev().take(6).collect();
    assert!(if stopped { may_loop } else { matches!(status.code(), Some(0 | 1)) }, "{status}: {last:#?}");
}

fn compiler_survives(folders: &[&str], suffix: &str) {
    let (site, samples) = (Site::new(), sections(folders, "program"));
    fs::create_dir(site.root().join("sources")).unwrap();
    each_seed(3, |rng| {
        (0..100).for_each(|number| {
            fs::write(site.root().join(format!("sources/{number}{suffix}")), mutated(rng, &samples)).unwrap()
        });
        let flavor = ["IDEAL", "R83", "CACHE", "PICK"][rng.usize(..4)];
        survives(&site, site.uvsh().args(["check", "--flavor", flavor, "sources"]), b"", false);
    });
}

#[test]
fn basic_source() {
    compiler_survives(&["universe", "field", "r83", "cache"], "");
}

#[test]
fn vsi_source() {
    compiler_survives(&["vsi"], ".bas");
}

#[test]
fn object_records() {
    let site = Site::new();
    site.program("X", "COMMON /C/ A(3)\nFOR I = 1 TO 3\nA(I) = LEN('x':I)\nON I GOSUB 1, 1\nNEXT I\n1 CALL Y(A(1))");
    let sound = fs::read(site.account().join("BP.O/X")).unwrap();
    let fields: Vec<&[u8]> = sound.strip_suffix(b"\n").unwrap_or(&sound).split(|byte| *byte == b'\n').collect();
    each_seed(3, |rng| {
        for number in 0..100 {
            let mut code = fields[5].to_vec();
            (0..rng.u32(1..3)).for_each(|_| code[rng.usize(..fields[5].len())] = rng.u8(11..254));
            // A right checksum lets the damage reach the loader.
            let checksum = crc32fast::hash(&[fields[4], &code].join(&254)).to_string();
            site.write(
                "BP.O",
                &number.to_string(),
                [fields[0], fields[1], fields[2], checksum.as_bytes(), fields[4], &code].join(&b'\n'),
            );
        }
        let typed: String = (0..100).map(|number| format!("VLIST BP {number}\n")).collect();
        survives(&site, &mut site.command(&[]), typed.as_bytes(), false);
    });
}

#[test]
fn conversion_codes_masks_and_patterns() {
    let site = Site::new();
    site.program(
        "TRY",
        "LOOP\nINPUT CODE\nINPUT V\nTRY\nX = OCONV(V, CODE):ICONV(V, CODE):FMT(V, CODE):(V MATCHES \
                         CODE):MATCHFIELD(V, CODE, 2)\nCATCH\nEND TRY\nREPEAT",
    );
    let codes = words(
        "D4/|DWA|D2-YMD[Z,A3,2]|MD2,$C|MR24Z,M(*9)|MTHS.|MCT|MX0C|G1*2|T2,3|L1,5|R1,9|P(3N)|A1+2*'3'|F;1;C2;/|R2,$#10|10T|L###-##|1-3N0X'a'...|NR|Q2|S;*;'x'|U50BB",
    );
    let values = words("12345|-0.5|1 JAN 2000|12:30PM|a*b*c|1E9|MMX");
    each_seed(3, |rng| {
        let lines: Vec<Vec<u8>> = (0..500).flat_map(|_| [mutated(rng, &codes), mutated(rng, &values)]).collect();
        survives(&site, &mut site.command(&["TRY"]), &lines.join(&b'\n'), false);
    });
}

fn typed_lines_survive(setup: &str, samples: &str) {
    let samples = words(samples);
    each_seed(3, |rng| {
        let site = Site::new();
        site.write("F", "A", "one\n22\nthree\n");
        fs::write(site.account().join("D_F/N"), "D\n2\nMD1\nN\n6R\nM\n").unwrap();
        let lines = (0..200).map(|_| mutated(rng, &samples)).flat_map(|line| [setup.as_bytes(), &line, b"\n"].concat());
        survives(&site, &mut site.command(&[]), &lines.collect::<Vec<u8>>(), true);
    });
}

#[test]
fn tcl_sentences() {
    typed_lines_survive(
        "",
        "DISPLAY <<A,name,1N>>|COPY FROM F A,B OVERWRITING|CT F A (N|.L3|.C/A/B/G|SETPTR 0,80,60,3,3,3,BANNER \
         X,BRIEF|TERM 80,24|HELP BASIC LEN|CREATE.FILE G 30 1,1|COMPARE F A B|DATE.FORMAT ON|T.ATT 500|CATALOG F A",
    );
}

#[test]
fn query_sentences() {
    typed_lines_survive(
        "",
        "SORT F WITH N > 1 AND < 9 OR ( NO N LIKE \"2N...\" ) BY.DSND N TOTAL N|LIST F 'A' BREAK.ON \"'VBP'\" N PCT 1 \
         N HEADING \"'B'\"|SORT F BY.EXP N WHEN N # 3 AVG N FMT \"3T\" CONV \"D\" (I|SELECT F SAVING UNIQUE F1 SAMPLE \
         1 TO 2|LIST F CALC EVAL \"TOTAL(N)/2;@1\" AS X MAX X VERT MARGIN 2|LIST F N F3 TO JSON|LIST DICT F TOXML|STAT \
         F N|QSELECT F * (1",
    );
}

#[test]
fn imported_files() {
    let samples = words(
        "Title\nid;when;cost\nA;1 May 2020;1.234,50\nB;\"3rd Jun, \
         21\";(2)\n|id,d\n1,2020-01-31\n2,01MAY20\n|[{\"id\":1,\"l\":[{\"a\":[1.5,2E3]},{\"b\":null}],\"o\":{\"p\":true}}]|UVSH.DUMP 1\nR 1 2\nAxy\nEND 1\n",
    );
    each_seed(3, |rng| {
        let site = Site::new();
        (0..100).for_each(|number| fs::write(site.root().join(number.to_string()), mutated(rng, &samples)).unwrap());
        let typed: String = (0..100).map(|number| format!("IMPORT T{} \"../{number}\"\n", number / 3)).collect();
        survives(&site, &mut site.command(&[]), typed.as_bytes(), false);
    });
}

#[test]
fn ed_commands() {
    typed_lines_survive(
        "",
        "ED F A|I text|C/e/E/G9|L two|P5|D2|OOPS|<|>|COPY|MOVE|R new|B o|CAT ,|T|3|-1|A !|DUP 2|SEQ/e/1/5/2|FORMAT|M \
         3A|^",
    );
}

#[test]
fn procs() {
    let site = Site::new();
    let samples = words(
        "MV %1 \"a\",\"b\"|IF %1 = (1N) OYes|T (5),%1,+|S2|A\"2|IH%1:D2/:|F;C1;C2;+;?%3|+5|RI|BO|MVA %2 x|D0|L \
         HDR,P,\"x\"|IF #%2]%3 X|GO F|M|NA|B|IBH a b|F-OPEN 1 VOC|F-READ 1 LIST|MV &1.2 %%1",
    );
    each_seed(3, |rng| {
        for number in 0..50 {
            let lines = [["PQ", "PQN"][number % 2].into()].into_iter().chain((0..6).map(|_| mutated(rng, &samples)));
            site.write("VOC", &format!("P{number}"), lines.collect::<Vec<Vec<u8>>>().join(&b'\n'));
        }
        let typed: String = (0..50).map(|number| format!("P{number} 1 two\n")).collect();
        survives(&site, &mut site.command(&[]), typed.as_bytes(), true);
    });
}
