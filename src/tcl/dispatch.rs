//! Finds the VOC entry that a sentence starts with, and runs it as its type says.

use std::rc::Rc;
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::built_in::{FORMAT_FIELD, OF_TWO_SYNTAXES};
use super::processors::{built_in_verb, why_absent};
use super::sentence::Sentence;
use super::verbs::{self, Verb, programs};
use super::{menu, paragraph};
use crate::account::files::Part;
use crate::account::user_name;
use crate::account::voc::{self, Kind};
use crate::error::{Result, fail};
use crate::flavor::Switch;
use crate::limits::COMMAND_DEPTH;
use crate::session::Session;
use crate::source;
use crate::suggest::did_you_mean;
use crate::tcl::Tcl;
use crate::value::display::visible;
use crate::value::dynamic;

/// How long another login's change to an entry can go unnoticed. This login's own changes count at once.
const FRESH_FOR: Duration = Duration::from_millis(1);

struct Found {
    id: Vec<u8>,
    entry: Vec<u8>,
    built_in: Option<&'static Verb>,
}

/// The entries found a moment ago, by the word that was typed, so that a loop of EXECUTEs rarely reads the disk.
#[derive(Default)]
pub struct Recent {
    found: FxHashMap<Vec<u8>, Rc<Found>>,
    /// When the entries go stale, and the count of changes to the VOC that they were read at.
    stamp: Option<(Instant, u64)>,
}

pub fn run_sentence(session: &mut Session, text: &[u8]) -> Result<()> {
    let expanded: Vec<u8>;
    let mut sentence = Sentence::new(text);
    if let Some(line) = sentence.text.strip_prefix(b";") {
        let asks = session.rules().shell.has_object_script
            && line.split_once_str("<<").is_some_and(|(_, rest)| rest.contains_str(">>"));
        let line = if asks { session.expand_prompts(line)? } else { line.to_vec() };
        return programs::run_line(session, &line);
    }
    if sentence.text.contains_str("<<") {
        expanded = session.expand_prompts(sentence.text)?;
        sentence = Sentence::new(&expanded);
        session.variables.sentence = sentence.text.to_vec();
    }
    if sentence.verb().is_empty() || is_comment(sentence.text) {
        return Ok(());
    }
    let stops_paging = |word: &[u8]| word.eq_ignore_ascii_case(b"NO.PAGE") || word.eq_ignore_ascii_case(b"NOPAGE");
    if session.terminal.is_interactive() && sentence.rest().split_str(" ").any(stops_paging) {
        let was_paging = session.terminal.set_paging(false);
        let ended = run_verb(session, &sentence);
        session.terminal.set_paging(was_paging);
        return ended;
    }
    run_verb(session, &sentence)
}

/// `*NAME` is a program in the global catalog. Any other line that starts with a star is a comment.
pub fn is_comment(line: &[u8]) -> bool {
    let first = Sentence::new(line).verb();
    let could_be_name = first.get(1).is_some_and(u8::is_ascii_alphanumeric) && first == line.trim_ascii();
    first.starts_with(b"*") && !could_be_name && !(first.len() > 1 && programs::is_cataloged_globally(first))
}

fn run_verb(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let typed = sentence.verb();
    if let Some(found) = look_up(session, typed)? {
        return match found.built_in {
            Some(verb) => run_built_in(session, verb, &found.entry, sentence),
            None => run_entry(session, &found.id, &found.entry, sentence),
        };
    }
    let global_names = [typed.to_vec(), typed.to_ascii_uppercase()];
    if let Some(name) = global_names.iter().find(|name| programs::is_cataloged_globally(name)) {
        return programs::run_cataloged(session, name, None, sentence);
    }
    if session.rules().shell.has_object_script && matches!(typed, [b'#' | b'[', ..] | b"COS") {
        fail!(Unsupported, "ObjectScript is not supported. A line that starts with ; runs as BASIC.");
    }
    let name = visible(typed);
    if let Some(verb) = typed.strip_suffix(b".VERB").and_then(verbs::find) {
        return run_built_in(session, verb, b"", sentence);
    } else if let Some(why) = why_absent(&name.to_uppercase()) {
        fail!(UnknownVerb, "Verb \"{name}\" is not in your VOC: {why}");
    }
    let hint =
        did_you_mean(&name, session.voc.ids()?.iter().map(|id| visible(id)).filter(|id| is_command(session, id)));
    fail!(UnknownVerb, "Verb \"{name}\" is not in your VOC.{hint}")
}

fn is_command(session: &Session, id: &str) -> bool {
    let kind = session.files().entry(id.as_bytes()).ok().flatten().map(|entry| Kind::of(&entry));
    matches!(kind, Some(Kind::Verb | Kind::Sentence | Kind::Paragraph | Kind::Proc | Kind::Menu | Kind::Remote))
}

/// Tries the word as typed, in upper case, and with dots for its hyphens.
fn look_up(session: &mut Session, typed: &[u8]) -> Result<Option<Rc<Found>>> {
    let (now, changes) = (Instant::now(), voc::changes());
    let recent = &mut session.state::<Tcl>().account;
    if recent.stamp.is_none_or(|(stale_at, read_at)| now >= stale_at || read_at != changes) {
        recent.found.clear();
        recent.stamp = Some((now + FRESH_FOR, changes));
    }
    if let Some(found) = recent.found.get(typed) {
        return Ok(Some(Rc::clone(found)));
    }
    let upper = typed.to_ascii_uppercase();
    let mut spellings = vec![typed.to_vec(), upper.clone(), upper.replace("-", ".")];
    spellings.dedup();
    for id in spellings {
        if let Some(entry) = session.files().entry(&id)? {
            let found = Rc::new(Found { built_in: built_in_verb(&id, &entry), id, entry });
            session.state::<Tcl>().account.found.insert(typed.to_vec(), Rc::clone(&found));
            return Ok(Some(found));
        }
    }
    Ok(None)
}

fn run_built_in(session: &mut Session, verb: &Verb, entry: &[u8], sentence: &Sentence) -> Result<()> {
    session.variables.option = dynamic::field(entry, 5).to_vec();
    let generation = session.lists.default_generation();
    let format = dynamic::field(entry, FORMAT_FIELD);
    if OF_TWO_SYNTAXES.contains(&verb.name) && format.ends_with(b".FORMAT") {
        let (own, is_pick) = (session.account.switches, !matches!(format, b"INFORMATION.FORMAT" | b"PIOPEN.FORMAT"));
        session.account.switches = own.with(Switch::PickVerbs, is_pick);
        let ended = (verb.run)(session, sentence);
        session.account.switches = own;
        return ended;
    }
    (verb.run)(session, sentence)?;
    // A line left stacked behind a SELECT is the command that uses its list. RUN's own DATA is not.
    let made_list = session.lists.default_generation() != generation && session.lists.is_active(0);
    if made_list
        && (verb.name.ends_with("SELECT") || verb.name.ends_with("LIST") || verb.name.ends_with("SEARCH"))
        && let Some(next) = session.data.pop_front()
    {
        session.chain(next);
    }
    Ok(())
}

/// Runs a record that is, or is to be treated as, a VOC entry.
pub fn run_entry(session: &mut Session, name: &[u8], entry: &[u8], sentence: &Sentence) -> Result<()> {
    let kind = Kind::of(entry);
    if matches!(kind, Kind::Sentence | Kind::Paragraph | Kind::Proc) {
        warn_of_code_page(session, name, entry);
    }
    match kind {
        Kind::Verb | Kind::Keyword if let Some(verb) = built_in_verb(name, entry) => {
            run_built_in(session, verb, entry, sentence)
        }
        Kind::Verb => run_external(session, name, entry, sentence),
        Kind::Sentence => as_stored_command(session, sentence, |session| run_stored_sentence(session, entry, sentence)),
        Kind::Paragraph => as_stored_command(session, sentence, |session| paragraph::run(session, name, entry)),
        Kind::Proc => {
            as_stored_command(session, sentence, |session| crate::proverb::run(session, name, entry, sentence.text))
        }
        Kind::Menu => menu::run(session, dynamic::field(entry, 2), dynamic::field(entry, 3)),
        Kind::Remote => run_remote(session, name, entry, sentence),
        Kind::File | Kind::FilePointer => fail!(Invalid, "\"{0}\" is a file, not a verb. Try LIST {0}.", visible(name)),
        Kind::Other if let Some(address) = crate::catalog::address_in_r83_entry(name, entry) => {
            run_external(session, name, &crate::catalog::catalog_entry(&address), sentence)
        }
        Kind::Keyword | Kind::Phrase | Kind::Other => {
            fail!(
                Invalid,
                "\"{}\" is not a verb: its type is \"{}\".",
                visible(name),
                visible(dynamic::field(entry, 1))
            )
        }
    }
}

/// Once a login for each entry, and never into output that a program is capturing.
fn warn_of_code_page(session: &mut Session, name: &[u8], entry: &[u8]) {
    if let Some(warning) = source::code_page_warning(&visible(name), entry)
        && !session.terminal.is_capturing()
        && session.state::<Tcl>().login.warned_of.insert(name.to_vec())
    {
        session.terminal.complain(warning.to_string());
    }
}

fn run_external(session: &mut Session, name: &[u8], entry: &[u8], sentence: &Sentence) -> Result<()> {
    let processor = dynamic::field(entry, 2);
    session.variables.option = dynamic::field(entry, 5).to_vec();
    match dynamic::field(entry, 3) {
        b"B" => programs::run_cataloged(session, name, Some(entry), sentence),
        b"U" => verbs::system::run_in_shell(session, &[processor, b" ", sentence.rest()].concat()),
        _ => fail!(
            Unsupported,
            "The verb \"{}\" names the processor \"{}\", which uvsh lacks.",
            visible(name),
            visible(processor)
        ),
    }
}

/// Makes the sentence the one whose words the inline prompts `Cn` and `In` give.
fn as_stored_command(
    session: &mut Session,
    sentence: &Sentence,
    run: impl FnOnce(&mut Session) -> Result<()>,
) -> Result<()> {
    let outer = std::mem::replace(&mut session.variables.paragraph_sentence, sentence.text.to_vec());
    let ended = run(session);
    session.variables.paragraph_sentence = outer;
    ended
}

fn run_stored_sentence(session: &mut Session, entry: &[u8], sentence: &Sentence) -> Result<()> {
    let mut text = paragraph::joined_lines(entry).next().map(|(_, text)| text).unwrap_or_default();
    if !sentence.rest().trim_ascii().is_empty() {
        text.extend([b" ", sentence.rest()].concat());
    }
    session.execute(&text)?.into_result()
}

fn run_remote(session: &mut Session, name: &[u8], entry: &[u8], sentence: &Sentence) -> Result<()> {
    let mut record = entry.to_vec();
    for _ in 0..COMMAND_DEPTH.most {
        let [file, id, guard] = [2, 3, 4].map(|field| dynamic::field(&record, field).trim_ascii());
        if !guard.is_empty() {
            ask_guard(session, guard, &record, sentence)?;
        }
        let Some(target) = session.files().open(Part::Data, file)?.read(id)? else {
            fail!(NotFound, "\"{}\" points at \"{}\", which is not in {}.", visible(name), visible(id), visible(file));
        };
        record = source::clean(&target).0.into_owned();
        if Kind::of(&record) != Kind::Remote {
            return run_entry(session, name, &record, sentence);
        }
    }
    fail!(Damaged, "The remote entry \"{}\" is part of a loop.", visible(name))
}

/// Lets the subroutine in an `R` entry's field 4 refuse the sentence, by leaving its last argument 0.
fn ask_guard(session: &mut Session, guard: &[u8], entry: &[u8], sentence: &Sentence) -> Result<()> {
    let mut arguments = [
        entry.to_vec(),
        sentence.text.to_vec(),
        (session.depth - 1).to_string().into_bytes(),
        session.port().to_string().into_bytes(),
        session.account.name.clone().into_bytes(),
        user_name().into(),
        b"0".to_vec(),
    ];
    session.call_subroutine(guard, &mut arguments)?;
    if matches!(&arguments[6][..], b"" | b"0") {
        fail!(Denied, "{} does not let you run \"{}\".", visible(guard), visible(sentence.verb()));
    }
    Ok(())
}
