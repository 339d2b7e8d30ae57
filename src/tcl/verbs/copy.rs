//! COPY, in UniVerse's form and in Pick's.

use super::records::Listing;
use crate::error::{Error, Result};
use crate::session::Session;
use crate::store::locks::{Claims, Wait};
use crate::store::{File, StoreResult};
use crate::tcl::arguments::{Arguments, NamedFile, counted};
use crate::tcl::sentence::{Sentence, Word};
use crate::value::display::visible;

use rustc_hash::FxHashSet;

const GROUP_RECORDS: usize = 1500;
const GROUP_BYTES: usize = 2 << 20;
/// With SQUAWK, so that the work keeps pace with the screen.
const FEW_RECORDS: usize = 16;

/// An id, and the id of its copy.
type Pair = (Vec<u8>, Vec<u8>);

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
    let mut arguments = Arguments::with_commas(sentence)?;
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
fn renamings(words: &[Word]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    let mut after_comma = false;
    for word in words {
        match pairs.last_mut() {
            _ if word.is(",") => {}
            Some((_, new)) if after_comma => *new = word.text.to_vec(),
            _ => pairs.push((word.text.to_vec(), word.text.to_vec())),
        }
        after_comma = word.is(",");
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
    let pairs: Vec<Pair> =
        ids.into_iter().map(|id| (id.clone(), names.optional().map_or(id, <[u8]>::to_vec))).collect();
    let rules = Rules { overwrites, updates: false, deletes, names_each: false, reports_total };
    transfer(session, &source, &target, &pairs, rules)
}

fn transfer(session: &mut Session, source: &NamedFile, target: &NamedFile, pairs: &[Pair], rules: Rules) -> Result<()> {
    let mut transfer = Transfer { source, target, rules, copied: 0, refused: 0 };
    let ended = transfer.run(session, pairs);
    let Transfer { copied, refused, .. } = transfer;
    session.terminal.end_progress();
    session.variables.system_return_code = copied as i64;
    if ended.is_err() {
        session.terminal.complain(format!("COPY stopped, with {copied} of {} copied.", counted(pairs.len(), "record")));
        return ended;
    }
    if rules.reports_total {
        session.terminal.write_line(format!("\n{copied} records copied."))?;
    }
    if refused > 0 && copied == 0 { Err(Error::Reported) } else { Ok(()) }
}

/// Copies a group of records at a time. They are locked from their reading to their commit, and nothing is said of
/// them until after that: so no other login's write is lost, and no pause of the screen holds a lock.
struct Transfer<'a> {
    source: &'a NamedFile,
    target: &'a NamedFile,
    rules: Rules,
    copied: usize,
    refused: usize,
}

enum Verdict {
    Copy(Vec<u8>),
    Skip,
    Refuse(String),
}

impl Transfer<'_> {
    fn run(&mut self, session: &mut Session, pairs: &[Pair]) -> Result<()> {
        // Made once, since they remember who is not worth waiting for.
        let (mut claims, mut done) = ([self.source.file.claims(), self.target.file.claims()], 0);
        while done < pairs.len() {
            session.check_break()?;
            session.terminal.progress("Copying", done, Some(pairs.len()));
            let group = self.read_group(session, &pairs[done..], &mut claims)?;
            self.commit(&group)?;
            claims.iter_mut().for_each(Claims::release);
            done += group.len();
            for ((id, new_id), verdict) in group {
                match verdict {
                    Verdict::Refuse(why) => {
                        self.refused += 1;
                        session.terminal.complain(why);
                    }
                    Verdict::Copy(_) if self.rules.names_each => session.terminal.write_line(format!(
                        "\"{}\" copied to \"{}\".",
                        visible(id),
                        visible(new_id)
                    ))?,
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// A group ends before an id that it has met, since what is decided for that depends on the group's commit.
    fn read_group<'p>(
        &self,
        session: &Session,
        pairs: &'p [Pair],
        claims: &mut [Claims; 2],
    ) -> Result<Vec<(&'p Pair, Verdict)>> {
        let (mut group, mut met, mut bytes) = (Vec::new(), FxHashSet::default(), 0);
        for pair @ (id, new_id) in pairs.iter().take(if self.rules.names_each { FEW_RECORDS } else { GROUP_RECORDS }) {
            if bytes > GROUP_BYTES || !met.insert(id) || id != new_id && !met.insert(new_id) {
                break;
            }
            let verdict = self.judge(session, pair, claims)?;
            bytes += if let Verdict::Copy(record) = &verdict { record.len() } else { 0 };
            group.push((pair, verdict));
        }
        Ok(group)
    }

    fn judge(&self, session: &Session, (id, new_id): &Pair, [sources, targets]: &mut [Claims; 2]) -> Result<Verdict> {
        let Transfer { source, target, rules, .. } = self;
        let holder = if rules.deletes { sources.take(id)? } else { None };
        let holder = if holder.is_some() { holder } else { targets.take(new_id)? };
        let exists = (rules.updates || !rules.overwrites) && target.file.read(new_id)?.is_some();
        Ok(Verdict::Refuse(match (source.file.read(id)?, holder) {
            (None, _) => source.missing(id),
            _ if id == new_id && is_same_record(&source.file, &target.file, id)? => {
                format!("\"{}\" cannot be copied onto itself.", visible(id))
            }
            _ if rules.updates && !exists => return Ok(Verdict::Skip),
            _ if exists && !rules.updates => {
                format!("\"{}\" is in {} already, and was not overwritten.", visible(new_id), visible(&target.name))
            }
            (_, Some(holder)) => {
                format!("\"{}\" is locked by {}, and was not copied.", visible(id), session.name_of(holder))
            }
            (Some(record), None) => match target.file.would_alter(&record) {
                Some(why) => format!("\"{}\" {why}, and was not copied.", visible(id)),
                None => return Ok(Verdict::Copy(record)),
            },
        }))
    }

    fn commit(&mut self, group: &[(&Pair, Verdict)]) -> StoreResult<()> {
        let (source, target) = (&self.source.file, &self.target.file);
        let copies = || {
            group.iter().filter_map(
                |(pair, verdict)| if let Verdict::Copy(record) = verdict { Some((*pair, record)) } else { None },
            )
        };
        let mut batch = target.batch();
        let mut write =
            || copies().try_for_each(|((_, id), record)| batch.write(id, record)).and_then(|()| batch.flush());
        if !self.rules.deletes {
            let written = write();
            self.copied += batch.landed();
            return written;
        }
        let delete = || copies().try_for_each(|((id, _), _)| source.put(id, None, Wait::No).map(drop));
        // Where one commit cannot do both, the copies are on disk before any original goes.
        let is_one_commit = source.commits_with(target);
        source.store().atomically(|| write().and_then(|()| if is_one_commit { delete() } else { Ok(()) }))?;
        self.copied += batch.landed();
        if is_one_commit { Ok(()) } else { source.store().atomically(delete) }
    }
}

/// Whether an id leads to one record in both files, as it does in a distributed file and its part.
fn is_same_record(source: &File, target: &File, id: &[u8]) -> StoreResult<bool> {
    Ok(source.home_of(id)?.is(target.home_of(id)?))
}
