//! The command prompt: history, Tab completion, and the reports that keep the full screen's status line true.

use std::os::unix::ffi::OsStrExt;

use super::verbs;
use crate::account::files::{Files, Part};
use crate::account::registry;
use crate::account::voc::Kind;
use crate::error::Result;
use crate::session::Session;
use crate::terminal::Line;
use crate::terminal::host::{Report, Status};

/// Completion offers no more words than anyone would read through.
const MOST_WORDS: usize = 2000;

/// Prompts for a sentence. Ctrl-C gives `Error::Unwind(Unwind::Interrupted)`, and Ctrl-D or the end of a pipe
/// `Error::Unwind(Unwind::EndOfInput)`.
pub fn read_sentence(session: &mut Session, prompt: &[u8], initial: &[u8]) -> Result<Vec<u8>> {
    session.terminal.end_command();
    if !session.terminal.is_interactive() {
        return session.terminal.read_line(prompt);
    }
    report_status(session, true);
    let history = session.account.private_folder("history").ok().map(|folder| {
        // People who share an account each have their own.
        folder.join(format!("tcl-{}", rustix::process::getuid().as_raw()))
    });
    let files = Files { account: &session.account, store: &session.store, voc: &session.voc };
    let complete = |line: &str| complete(&files, line);
    let line = Line { prompt, initial, history: history.as_deref(), complete: Some(&complete) };
    let sentence = session.terminal.edit_line(&line)?;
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
            in_transaction: session.store.in_transaction(),
            at_prompt,
        })
    });
}

/// Where the last word of `line` starts, and the words that it might be.
pub fn complete(files: &Files, line: &str) -> (usize, Vec<String>) {
    let start = line.rfind([' ', '"', '\'', '(']).map_or(0, |gap| gap + 1);
    let earlier: Vec<&str> = line[..start].split_whitespace().collect();
    let begun = &line.as_bytes()[start..];
    let matching = |word: &[u8]| word.get(..begun.len()).is_some_and(|start| start.eq_ignore_ascii_case(begun));
    let found = candidates(files, &earlier, &matching).into_iter().filter_map(|word| String::from_utf8(word).ok());
    let mut words: Vec<String> = found.filter(|word| !word.contains(char::is_control)).collect();
    words.sort_unstable();
    words.dedup();
    words.truncate(MOST_WORDS);
    (start, words)
}

fn candidates(files: &Files, earlier: &[&str], matching: &dyn Fn(&[u8]) -> bool) -> Vec<Vec<u8>> {
    let ids = |part: Part, name: &str| matching_ids(files, part, name, matching);
    let voc_names = |is_wanted: fn(Kind) -> bool| -> Vec<Vec<u8>> {
        let mut names = ids(Part::Data, "VOC");
        names.retain(|name| files.entry(name).ok().flatten().is_some_and(|entry| is_wanted(Kind::of(&entry))));
        names
    };
    let commands = || {
        voc_names(|kind| {
            matches!(kind, Kind::Verb | Kind::Paragraph | Kind::Proc | Kind::Sentence | Kind::Menu | Kind::Remote)
        })
    };
    let Some((verb, arguments)) = earlier.split_first() else { return commands() };
    if let Some(words) = sql_words(files, earlier, matching) {
        return words;
    }
    let is_dict = arguments.first().is_some_and(|word| word.eq_ignore_ascii_case("DICT"));
    let syntax = verbs::find(verb.to_ascii_uppercase().as_bytes()).map_or("file ids", |verb| verb.syntax);
    let takes = |kind: &str| syntax.split(|letter: char| !letter.is_ascii_alphabetic()).any(|word| word == kind);
    match arguments.get(usize::from(is_dict)) {
        None if takes("file") => voc_names(|kind| matches!(kind, Kind::File | Kind::FilePointer)),
        None if takes("account") => {
            let names = registry::list().unwrap_or_default().into_iter().map(|(name, _)| name.into_bytes());
            names.filter(|name| matching(name)).collect()
        }
        None if takes("list") => ids(Part::Data, "&SAVEDLISTS&"),
        None if takes("verb") => commands(),
        Some(file) if takes("fields") => {
            [ids(Part::Dictionary, file), voc_names(|kind| kind == Kind::Keyword)].concat()
        }
        Some(file) if takes("id") || takes("ids") => ids(if is_dict { Part::Dictionary } else { Part::Data }, file),
        _ => Vec::new(),
    }
}

/// In SQL, a table where one must come next, and elsewhere the columns of the tables named so far.
fn sql_words(files: &Files, earlier: &[&str], matching: &dyn Fn(&[u8]) -> bool) -> Option<Vec<Vec<u8>>> {
    let is = |word: &str, choices: &str| choices.split(' ').any(|choice| word.eq_ignore_ascii_case(choice));
    let precedes_table = |word: &&str| is(word, "FROM JOIN UNNEST INTO UPDATE TABLE");
    let has_from = is(earlier[0], "SELECT DELETE") && earlier.iter().any(|word| is(word, "FROM"));
    if !has_from && !is(earlier[0], "INSERT UPDATE ALTER DROP CREATE") {
        return None;
    }
    if earlier.last().is_some_and(|last| precedes_table(last) || is(last, "ON") && is(earlier[0], "CREATE")) {
        return Some(files.names().unwrap_or_default().into_iter().filter(|name| matching(name)).collect());
    }
    let tables =
        earlier.windows(2).filter(|pair| precedes_table(&pair[0]) || is(pair[0], "ON") || pair[0].ends_with(','));
    Some(
        tables
            .flat_map(|pair| matching_ids(files, Part::Dictionary, pair[1].trim_end_matches(','), matching))
            .collect(),
    )
}

/// A file that cannot be read has nothing to offer.
fn matching_ids(files: &Files, part: Part, name: &str, matching: &dyn Fn(&[u8]) -> bool) -> Vec<Vec<u8>> {
    let mut ids = Vec::new();
    if let Ok(Some(file)) = files.find(part, name.as_bytes()) {
        let _ = file.each_id(&mut |id| {
            ids.extend(matching(id).then(|| id.to_vec()));
            ids.len() < MOST_WORDS
        });
    }
    ids
}
