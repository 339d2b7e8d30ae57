//! The command prompt: history, Tab completion, and the reports that keep the full screen's status line true.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::verbs;
use crate::account::files::{Files, Part};
use crate::account::registry;
use crate::error::Result;
use crate::session::Session;
use crate::store::{File, Records};
use crate::terminal::Line;
use crate::terminal::host::{Report, Status};

/// Completion offers no more words than anyone would read through.
const MOST_WORDS: usize = 2000;

/// Prompts for a sentence. Ctrl-C gives `Error::Interrupted`, and Ctrl-D or the end of a pipe `Error::EndOfInput`.
pub fn read_sentence(session: &mut Session, prompt: &[u8], initial: &[u8]) -> Result<Vec<u8>> {
    session.terminal.end_command();
    if !session.terminal.is_interactive() {
        return session.terminal.read_line(prompt);
    }
    report_status(session, true);
    let history: Option<PathBuf> = session.account.private_folder("history").ok().map(|folder| {
        // People who share an account each have their own.
        folder.join(format!("tcl-{}", rustix::process::getuid().as_raw()))
    });
    let files: Files = Files { account: &session.account, store: &session.store, voc: &session.voc };
    let complete = |line: &str| complete(&files, line);
    let line: Line = Line { prompt, initial, history: history.as_deref(), complete: Some(&complete) };
    let sentence: Vec<u8> = session.terminal.edit_line(&line)?;
    session.terminal.report(|| Report::Running(sentence.as_slice().into()));
    Ok(sentence)
}

/// Tells the full screen which account this is. Until the first report, it shows nothing of the account.
pub fn report_status(session: &Session, at_prompt: bool) {
    session.terminal.report(|| {
        Report::Status(Status {
            account: session.account.path.as_os_str().as_bytes().into(),
            port: session.port(),
            selected: session.lists.get(0).len(),
            in_transaction: crate::store::transaction::is_active(),
            at_prompt,
        })
    });
}

/// Where the last word of `line` starts, and the words that it might be.
fn complete(files: &Files, line: &str) -> (usize, Vec<String>) {
    let start: usize = line.rfind([' ', '"', '\'']).map_or(0, |gap| gap + 1);
    let earlier: Vec<&str> = line[..start].split_whitespace().collect();
    let begun: &[u8] = &line.as_bytes()[start..];
    let matching = |word: &[u8]| word.get(..begun.len()).is_some_and(|start| start.eq_ignore_ascii_case(begun));
    let found = candidates(files, &earlier, &matching).into_iter().filter_map(|word| String::from_utf8(word).ok());
    let mut words: Vec<String> = found.filter(|word| !word.contains(char::is_control)).collect();
    words.sort_unstable();
    words.dedup();
    words.truncate(MOST_WORDS);
    (start, words)
}

fn candidates(files: &Files, earlier: &[&str], matching: &dyn Fn(&[u8]) -> bool) -> Vec<Vec<u8>> {
    let ids = |file: Option<&dyn Fn() -> Option<Vec<Vec<u8>>>>| -> Vec<Vec<u8>> {
        file.and_then(|ids| ids()).unwrap_or_default().into_iter().filter(|id| matching(id)).collect()
    };
    let ids_of = |part: Part, name: &str| {
        let open = |name: &str| -> Option<File> { files.find(part, name.as_bytes()).ok().flatten() };
        ids(Some(&|| open(name).or_else(|| open(&name.to_ascii_uppercase()))?.ids().ok()))
    };
    let voc_entries = |kinds: &[&str]| -> Vec<Vec<u8>> {
        let is_wanted = |entry: Vec<u8>| kinds.iter().any(|kind| entry.starts_with(kind.as_bytes()));
        let mut names: Vec<Vec<u8>> = ids_of(Part::Data, "VOC");
        names.retain(|name| files.voc.read(name).ok().flatten().is_some_and(is_wanted));
        names
    };
    let commands = || voc_entries(&["V", "PA", "PQ", "S", "M", "R"]);
    let Some((verb, arguments)) = earlier.split_first() else { return commands() };
    let is_dict = |word: &&str| word.eq_ignore_ascii_case("DICT");
    let part: Part = if arguments.first().is_some_and(is_dict) { Part::Dictionary } else { Part::Data };
    let arguments: &[&str] = &arguments[usize::from(part == Part::Dictionary)..];
    let syntax: &str = verbs::find(verb.to_ascii_uppercase().as_bytes()).map_or("file ids", |verb| verb.syntax);
    let takes = |kind: &str| syntax.split(|letter: char| !letter.is_ascii_alphabetic()).any(|word| word == kind);
    match arguments.first() {
        None if takes("file") => voc_entries(&["F", "Q"]),
        None if takes("account") => ids(Some(&|| registry::home_file("accounts").ok()?.ids().ok())),
        None if takes("list") => ids_of(Part::Data, "&SAVEDLISTS&"),
        None if takes("verb") => commands(),
        Some(file) if takes("fields") => [ids_of(Part::Dictionary, file), voc_entries(&["K"])].concat(),
        Some(file) if takes("id") || takes("ids") => ids_of(part, file),
        _ => Vec::new(),
    }
}
