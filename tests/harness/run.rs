//! Runs one case in an account of its own.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use crate::case::{Case, encode};

const PATIENCE: Duration = Duration::from_secs(60);

struct Said {
    stdout: Vec<u8>,
    stderr: Vec<u8>,
}

fn uvsh(root: &Path, arguments: &[&str], input: &[u8], allowed: &[i32]) -> Result<Said, String> {
    fs::write(root.join("in"), input).unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_uvsh"))
        .args(arguments)
        .current_dir(root)
        .envs([("TERM", "xterm"), ("TZ", "UTC")])
        .env("UVSH_HOME", root.join("home"))
        .stdin(fs::File::open(root.join("in")).unwrap())
        .stdout(fs::File::create(root.join("out")).unwrap())
        .stderr(fs::File::create(root.join("err")).unwrap())
        .spawn()
        .unwrap();
    let started = Instant::now();
    while child.try_wait().unwrap().is_none() {
        if started.elapsed() > PATIENCE {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    let status = child.wait().unwrap();
    let said = Said { stdout: fs::read(root.join("out")).unwrap(), stderr: fs::read(root.join("err")).unwrap() };
    if !status.code().is_some_and(|code| allowed.contains(&code)) {
        return Err(format!("{status} from {arguments:?}\n{}{}", said.stdout.as_bstr(), said.stderr.as_bstr()));
    }
    Ok(said)
}

fn tcl(root: &Path, sentences: &[&str], input: &[u8], allowed: &[i32]) -> Result<Said, String> {
    let account = root.join("TEST");
    let mut arguments = vec!["--account", account.to_str().unwrap()];
    arguments.extend(sentences.iter().flat_map(|sentence| ["-c", sentence]));
    uvsh(root, &arguments, input, allowed)
}

pub fn run(case: &Case) -> Result<(), String> {
    let expect = case.header("expect", "ok");
    let checks_output = ["output", "contains", "lacks", "stderr"].iter().any(|check| !case.lines(check).is_empty());
    let allowed: &[i32] = match expect {
        "ok" | "any" if !checks_output => return Err("it checks nothing".into()),
        "ok" => &[0],
        "any" => &[0, 1],
        "failure" | "compile-error" => &[1],
        _ => return Err(format!("unknown expectation {expect}")),
    };
    let folder = tempfile::tempdir().unwrap();
    let (root, account) = (folder.path(), folder.path().join("TEST"));
    uvsh(root, &["init", account.to_str().unwrap(), "--flavor", case.header("flavor", "IDEAL")], b"", &[0])?;

    let mut records = case.records();
    for (file, id, contents) in &records {
        let name = file.strip_prefix("D_").unwrap_or(file);
        if !account.join(name).exists() {
            tcl(root, &[&format!("CREATE.FILE {name} 19")], b"", &[0])?;
        }
        fs::write(account.join(file).join(id), contents).map_err(|cause| format!("{file}/{id}: {cause}"))?;
    }
    records.retain(|(file, id, _)| *file == "BP" && !id.ends_with(".H"));
    records.sort_by_key(|(_, id, _)| *id == "MAIN");
    for (_, id, _) in records {
        match id {
            "MAIN" if expect == "compile-error" => return check(case, &tcl(root, &["BASIC BP MAIN"], b"", allowed)?),
            "MAIN" => tcl(root, &["BASIC BP MAIN"], b"", &[0])?,
            _ => tcl(root, &[&format!("BASIC BP {id}"), &format!("CATALOG BP {id} LOCAL")], b"", &[0])?,
        };
    }
    if !case.lines("setup").is_empty() {
        tcl(root, &case.lines("setup"), b"", &[0])?;
    }
    let sentences = if case.lines("tcl").is_empty() { vec!["RUN BP MAIN"] } else { case.lines("tcl") };
    check(case, &tcl(root, &sentences, &case.text("input"), allowed)?)
}

fn tidy(text: &[u8]) -> String {
    let shown = |line: &[u8]| line.trim_end_with(|blank| blank == ' ').escape_bytes().to_string();
    text.split_str("\n").map(shown).collect::<Vec<_>>().join("\n").trim_end_matches('\n').to_owned() + "\n"
}

fn squeeze(text: &[u8]) -> Vec<u8> {
    let mut squeezed = text.to_vec();
    squeezed.dedup_by(|next, kept| *next == b' ' && *kept == b' ');
    squeezed
}

fn check(case: &Case, said: &Said) -> Result<(), String> {
    let (wanted, got) = (tidy(&case.text("output")), tidy(&said.stdout));
    let stderr = said.stderr.as_bstr();
    if case.has("output") && wanted != got {
        let diff = similar::TextDiff::from_lines(&wanted, &got).unified_diff().header("want", "got").to_string();
        return Err(format!("output differs\n{diff}{stderr}"));
    }
    let mut rest = squeeze(&said.stdout);
    for line in case.lines("contains") {
        let sought = squeeze(&encode(line.trim()));
        let at = rest.find(&sought).ok_or_else(|| format!("output lacks {line:?}\n{got}{stderr}"))?;
        rest.drain(..at + sought.len());
    }
    if let Some(line) = case.lines("lacks").iter().find(|line| said.stdout.contains_str(encode(line.trim()))) {
        return Err(format!("output holds {line:?}\n{got}"));
    }
    let complains = |line: &str| stderr.to_ascii_lowercase().contains_str(encode(line.trim()).to_ascii_lowercase());
    match case.lines("stderr").into_iter().find(|line| !complains(line)) {
        Some(line) => Err(format!("standard error lacks {line:?}\n{stderr}")),
        None => Ok(()),
    }
}
