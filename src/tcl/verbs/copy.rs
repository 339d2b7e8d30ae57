//! COPY, in UniVerse's form and in Pick's.

use super::records::Listing;
use crate::error::{Error, Result};
use crate::session::Session;
use crate::tcl::arguments::{Arguments, NamedFile, counted};
use crate::tcl::sentence::{Sentence, Word};
use crate::value::display::visible;

#[derive(Debug, Clone, Copy)]
struct Rules {
    overwrites: bool,
    /// Copies only over records that exist.
    updates: bool,
    deletes: bool,
    names_each: bool,
    reports_total: bool,
}

pub fn copy(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let has_from = sentence.words()?.iter().any(|word| word.is("FROM"));
    if has_from { copy_from_to(session, sentence) } else { copy_asking(session, sentence) }
}

pub fn copy_from_to(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let Some(source) = file_after(session, &mut arguments, "FROM")? else {
        return Err(arguments.lacks("FROM and a file"));
    };
    let target = file_after(session, &mut arguments, "TO")?.unwrap_or_else(|| source.clone());
    let mut has = |keyword: &str, letter: u8| arguments.keyword(session, keyword) || arguments.has_letter(letter);
    let rules = Rules {
        overwrites: has("OVERWRITING", b'O'),
        updates: has("UPDATING", b'U'),
        deletes: has("DELETING", b'D'),
        names_each: has("SQUAWK", b'L'),
        reports_total: true,
    };
    let (to_screen, takes_all) = (has("CRT", b'T'), arguments.keyword(session, "ALL"));
    let listing = Listing::from_options(session, &mut arguments);
    let names_ids = arguments.words.iter().any(|word| !word.is("*"));
    let pairs = if names_ids {
        renamings(arguments.words.make_contiguous())
    } else {
        let ids = if takes_all { source.file.ids()? } else { arguments.required_ids(session, &source.file)? };
        ids.into_iter().map(|id| (id.clone(), id)).collect()
    };
    if to_screen || listing.to_printer {
        return listing.show(session, &source, &pairs.into_iter().map(|(id, _)| id).collect::<Vec<Vec<u8>>>());
    }
    transfer(session, &source, &target, &pairs, rules)
}

fn file_after(session: &Session, arguments: &mut Arguments, keyword: &str) -> Result<Option<NamedFile>> {
    let Some(at) = arguments.words.iter().position(|word| word.is(keyword)) else { return Ok(None) };
    let before: Vec<Word> = arguments.words.drain(..=at).collect();
    let named = arguments.file(session)?;
    before[..at].iter().rev().for_each(|word| arguments.words.push_front(*word));
    Ok(Some(named))
}

/// Reads `id` and `id,new`, with or without blanks and quotes around the comma.
fn renamings(words: &[Word]) -> Vec<(Vec<u8>, Vec<u8>)> {
    let mut pairs = Vec::new();
    let mut after_comma = false;
    for word in words {
        for (at, piece) in word.text.split(|byte| *byte == b',' && !word.quoted).enumerate() {
            after_comma |= at > 0;
            let id = match piece {
                [] if !word.quoted => continue,
                [open @ (b'"' | b'\''), inner @ .., close] if open == close && !word.quoted => inner,
                _ => piece,
            };
            match pairs.last_mut().filter(|_| std::mem::take(&mut after_comma)) {
                Some((_, new)) => *new = id.to_vec(),
                None => pairs.push((id.to_vec(), id.to_vec())),
            }
        }
    }
    pairs
}

pub fn copy_asking(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let source = arguments.file(session)?;
    let overwrites = arguments.keyword(session, "OVERWRITING") || arguments.has_letter(b'O');
    let deletes = arguments.keyword(session, "DELETING") || arguments.has_letter(b'D');
    let reports_total = !arguments.has_letter(b'S');
    let listing = Listing::from_options(session, &mut arguments);
    let ids = arguments.required_ids(session, &source.file)?;
    let answer = if arguments.has_letter(b'T') || listing.to_printer { Vec::new() } else { session.input(b"TO:")? };
    let answer = answer.trim_ascii();
    if answer.is_empty() {
        return listing.show(session, &source, &ids);
    }
    let names = match answer.strip_prefix(b"(") {
        Some(rest) => [sentence.verb(), b" ", &bstr::ByteSlice::replacen(rest, ")", " ", 1)].concat(),
        None => [sentence.verb(), b" ", answer].concat(),
    };
    let mut names = Arguments::new(&Sentence::new(&names))?;
    let target = if answer.starts_with(b"(") { names.file(session)? } else { source.clone() };
    let pairs: Vec<(Vec<u8>, Vec<u8>)> =
        ids.into_iter().map(|id| (id.clone(), names.optional().map_or(id, <[u8]>::to_vec))).collect();
    let rules = Rules { overwrites, updates: false, deletes, names_each: false, reports_total };
    transfer(session, &source, &target, &pairs, rules)
}

fn transfer(
    session: &mut Session,
    source: &NamedFile,
    target: &NamedFile,
    pairs: &[(Vec<u8>, Vec<u8>)],
    rules: Rules,
) -> Result<()> {
    let is_one_file = source.file.identity() == target.file.identity();
    let mut batch = target.file.batch();
    let mut copied = Vec::new();
    let (mut renamed, mut refused): (usize, usize) = (0, 0);
    for (done, (id, new_id)) in pairs.iter().enumerate() {
        session.check_break()?;
        session.terminal.progress("Copying", done, Some(pairs.len()));
        let exists = (rules.updates || !rules.overwrites) && target.file.read(new_id)?.is_some();
        let source_holder = if rules.deletes { source.file.other_holder(id)? } else { None };
        let refusal = match (source.file.read(id)?, source_holder.or(target.file.other_holder(new_id)?)) {
            (None, _) => source.missing(id),
            _ if is_one_file && id == new_id => format!("\"{}\" cannot be copied onto itself.", visible(id)),
            _ if rules.updates && !exists => continue,
            _ if exists && !rules.updates => {
                format!("\"{}\" is in {} already, and was not overwritten.", visible(new_id), visible(&target.name))
            }
            (_, Some(holder)) => {
                format!("\"{}\" is locked by {}, and was not copied.", visible(id), session.name_of(holder))
            }
            (Some(record), None) => {
                batch.write(new_id, &record)?;
                if id == new_id {
                    copied.push(id);
                } else {
                    // A later pair may name either id, so a renaming takes effect at once.
                    batch.flush()?;
                    renamed += 1;
                    if rules.deletes {
                        source.file.delete(id)?;
                    }
                }
                if rules.names_each {
                    session.terminal.write_line(format!("\"{}\" copied to \"{}\".", visible(id), visible(new_id)))?;
                }
                continue;
            }
        };
        session.terminal.complain(refusal);
        refused += 1;
    }
    batch.flush()?;
    if rules.deletes {
        let mut deletions = source.file.batch();
        copied.iter().try_for_each(|id| deletions.delete(id))?;
        deletions.flush()?;
    }
    let copied = copied.len() + renamed;
    session.terminal.end_progress();
    session.variables.system_return_code = copied as i64;
    if rules.reports_total {
        session.terminal.write_line(format!("{} copied.", counted(copied, "record")))?;
    }
    if refused > 0 && copied == 0 { Err(Error::Reported) } else { Ok(()) }
}
