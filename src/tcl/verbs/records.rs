//! Verbs that show, delete and compare records.

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Family, Verb, copy};
use crate::error::{Error, Result};
use crate::flavor::Switch;
use crate::session::Session;
use crate::session::printing::Channel;
use crate::store::Batch;
use crate::tcl::arguments::{Arguments, NamedFile, counted, listed_ids};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;
use crate::value::dynamic;

/// Past this, a diff settles for more changed lines than it needs.
const DIFF_PATIENCE: Duration = Duration::from_secs(2);

pub static FAMILIES: &[Family] = &[Family {
    title: "Records",
    verbs: &[
        Verb {
            name: "CT",
            aliases: &[],
            syntax: "file ids|* [HEX] [ID.SUP] [NUM.SUP]",
            help: "Shows records, a numbered line for each field.",
            examples: &["CT VOC LOGIN", "CT DICT ORDERS *"],
            run: copy_to_terminal,
        },
        Verb {
            name: "CP",
            aliases: &[],
            syntax: "file ids|* [HEX] [ID.SUP] [NUM.SUP]",
            help: "Prints records as CT shows them.",
            examples: &["CP BP INVOICE"],
            run: copy_to_printer,
        },
        Verb {
            name: "COPY",
            aliases: &[],
            syntax: "FROM file [TO file] ids|ALL [OVERWRITING] [DELETING] [SQUAWK] [CRT|LPTR]",
            help: "Copies records. Write id,newid to rename a copy. Without FROM it is COPYP.",
            examples: &["COPY FROM ORDERS TO ARCHIVE 1001 1002 DELETING", "COPY FROM BP INVOICE,INVOICE.OLD"],
            run: copy::copy,
        },
        Verb {
            name: "COPYI",
            aliases: &["ICOPY"],
            syntax: "FROM file [TO file] ids|ALL [OVERWRITING|UPDATING] [DELETING] [SQUAWK] [CRT|LPTR]",
            help: "COPY in its UniVerse form. UPDATING copies only over records that exist.",
            examples: &["COPYI FROM ORDERS TO ARCHIVE ALL"],
            run: copy::copy_from_to,
        },
        Verb {
            name: "COPYP",
            aliases: &[],
            syntax: "file ids|* [(options)]",
            help: "COPY in its Pick form. Answer TO: with new ids, (file, or (file and ids. Options: O overwrite, \
                   D delete, T terminal, P printer, I no ids, S no messages or line numbers, X hex, N no paging.",
            examples: &["COPYP ORDERS 1001 (O)"],
            run: copy::copy_asking,
        },
        Verb {
            name: "DELETE",
            aliases: &[],
            syntax: "file [ids]",
            help: "Deletes records. Given a select list, or *, it asks first.",
            examples: &["DELETE ORDERS 1001 1002"],
            run: delete,
        },
        Verb {
            name: "COMPARE",
            aliases: &[],
            syntax: "file id [file] id | file file",
            help: "Shows how two records differ, or two files, record by record. @SYSTEM.RETURN.CODE is the number \
                   that differ. A select list limits the comparison of files.",
            examples: &["COMPARE BP INVOICE INVOICE.OLD", "COMPARE BP OLD.BP"],
            run: compare,
        },
    ],
}];

fn copy_to_terminal(session: &mut Session, sentence: &Sentence) -> Result<()> {
    show_records(session, sentence, false)
}

fn copy_to_printer(session: &mut Session, sentence: &Sentence) -> Result<()> {
    show_records(session, sentence, true)
}

/// How records are listed.
#[derive(Debug, Clone, Copy)]
pub struct Listing {
    pub to_printer: bool,
    hex: bool,
    with_ids: bool,
    with_numbers: bool,
}

impl Listing {
    pub fn from_options(session: &mut Session, arguments: &mut Arguments) -> Listing {
        if arguments.has_letter(b'N') {
            session.terminal.set_paging(false);
        }
        let mut has = |keyword: &str, letter: u8| arguments.keyword(session, keyword) || arguments.has_letter(letter);
        Listing {
            to_printer: has("LPTR", b'P'),
            hex: has("HEX", b'X'),
            with_ids: !has("ID.SUP", b'I'),
            with_numbers: !has("NUM.SUP", b'S'),
        }
    }

    pub fn show(self, session: &mut Session, named: &NamedFile, ids: &[Vec<u8>]) -> Result<()> {
        let channel = if self.to_printer { Channel::Unit(0) } else { Channel::Screen };
        let mut ended = Ok(());
        for id in ids {
            session.check_break()?;
            let Some(record) = named.file.read(id)? else {
                session.terminal.complain(named.missing(id));
                ended = Err(Error::Reported);
                continue;
            };
            let mut text = if self.with_ids { [b"\n     ", &id[..], b"\n"].concat() } else { Vec::new() };
            for (field, number) in dynamic::fields(&record).zip(1..) {
                if self.with_numbers {
                    text.extend(format!("{number:04} ").bytes());
                }
                if self.hex {
                    field.iter().for_each(|byte| text.extend(format!("{byte:02X}").bytes()));
                } else {
                    text.extend_from_slice(field);
                }
                text.push(b'\n');
            }
            session.print(channel, &session.showable(&text))?;
        }
        ended
    }
}

fn show_records(session: &mut Session, sentence: &Sentence, to_printer: bool) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let named = arguments.file(session)?;
    // In CT VOC LPTR, the one word is an id.
    let first = arguments.words.pop_front_if(|_| !session.lists.is_active(0));
    let mut listing = Listing::from_options(session, &mut arguments);
    listing.to_printer |= to_printer;
    first.into_iter().for_each(|word| arguments.words.push_front(word));
    let ids = arguments.required_ids(session, &named.file)?;
    listing.show(session, &named, &ids)
}

fn delete(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if super::sql::is_deletion(session, sentence)? {
        return super::sql::run_as(session, sentence, "DELETE");
    }
    let mut arguments = Arguments::new(sentence)?;
    let named = arguments.file(session)?;
    let is_wholesale = arguments.words.is_empty() || arguments.words.len() == 1 && arguments.words[0].is("*");
    let ids = arguments.required_ids(session, &named.file)?;
    // Pick never asks, so its PROCs and programs stack no answer.
    let asks = !session.has(Switch::PickVerbs) || session.depth == 1 && session.terminal.is_interactive();
    if let Some(first) = ids.first().filter(|_| is_wholesale && asks) {
        let (count, first) = (counted(ids.len(), "record"), visible(first));
        if !session.confirm(&format!("DELETE {count}? The first record ID = \"{first}\". Enter Y or N: "))? {
            return session.terminal.write_line("0 records DELETEd.");
        }
    }
    let mut batch = named.file.batch();
    let ended = delete_each(session, &named, &ids, &mut batch);
    let deleted = batch.landed();
    session.variables.system_return_code = deleted as i64;
    if ended.is_err() {
        session
            .terminal
            .complain(format!("DELETE stopped, with {deleted} of {} deleted.", counted(ids.len(), "record")));
        return ended;
    }
    session.terminal.write_line(format!("\n\n{deleted} records DELETEd."))?;
    if deleted == 0 && !is_wholesale { Err(Error::Reported) } else { Ok(()) }
}

fn delete_each(session: &mut Session, named: &NamedFile, ids: &[Vec<u8>], batch: &mut Batch) -> Result<()> {
    let mut deleted = BTreeSet::new();
    for id in ids {
        session.check_break()?;
        if let Some(holder) = batch.lock(id)? {
            let holder = session.name_of(holder);
            session.terminal.complain(format!("\"{}\" is locked by {holder}, and was not deleted.", visible(id)));
        } else if named.file.read(id)?.is_none() {
            session.terminal.complain(named.missing(id));
        } else if deleted.insert(id) {
            batch.delete(id)?;
        }
    }
    Ok(batch.flush()?)
}

fn compare(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let left = arguments.file(session)?;
    let different = if arguments.words.iter().filter(|word| !word.is("DICT")).count() <= 1 {
        let right = arguments.file(session)?;
        compare_files(session, &left, &right)?
    } else {
        let left_id = arguments.required("an id")?;
        let right = if arguments.words.len() > 1 { arguments.file(session)? } else { left.clone() };
        let right_id = arguments.required("a second id")?;
        arguments.finish()?;
        let (old, new) = (left.read(left_id)?, right.read(right_id)?);
        if old == new {
            session.terminal.write_line("The records are the same.")?;
        } else {
            show_difference(session, [(&left, left_id, &old), (&right, right_id, &new)])?;
        }
        usize::from(old != new)
    };
    session.variables.system_return_code = different as i64;
    Ok(())
}

fn compare_files(session: &mut Session, left: &NamedFile, right: &NamedFile) -> Result<usize> {
    let mut ids: BTreeSet<Vec<u8>> = listed_ids(session).into_iter().collect();
    if ids.is_empty() {
        ids.extend(left.file.ids()?.into_iter().chain(right.file.ids()?));
    }
    let mut different: usize = 0;
    for id in &ids {
        session.check_break()?;
        let only_in = |named: &NamedFile| format!("Only in {}: {}", visible(&named.name), visible(id));
        match (left.file.read(id)?, right.file.read(id)?) {
            (old, new) if old == new => continue,
            (Some(old), Some(new)) => show_difference(session, [(left, id, &old), (right, id, &new)])?,
            (Some(_), None) => session.terminal.write_line(only_in(left))?,
            (None, _) => session.terminal.write_line(only_in(right))?,
        }
        different += 1;
    }
    session.terminal.write_line(format!("{} compared, {different} different.", counted(ids.len(), "record")))?;
    Ok(different)
}

fn show_difference(session: &mut Session, sides: [(&NamedFile, &[u8], &[u8]); 2]) -> Result<()> {
    let [old, new]: [Vec<&[u8]>; 2] = sides.map(|(_, _, record)| dynamic::fields(record).collect());
    for ((named, id, _), sign) in sides.iter().zip(["---", "+++"]) {
        session.terminal.write_line(format!("{sign} {} {}", visible(&named.name), visible(id)))?;
    }
    let deadline = Some(std::time::Instant::now() + DIFF_PATIENCE);
    let steps = similar::capture_diff_slices_deadline(similar::Algorithm::Myers, &old, &new, deadline);
    for (at, group) in similar::group_diff_ops(steps, 2).iter().enumerate() {
        if at > 0 {
            session.terminal.write_line("  ....")?;
        }
        for change in group.iter().flat_map(|step| step.iter_changes(&old, &new)) {
            let number = change.new_index().or(change.old_index()).unwrap_or(0) + 1;
            let line = format!("{} {number:04} {}", change.tag(), visible(change.value()));
            session.terminal.write_line(match change.tag() {
                similar::ChangeTag::Delete if session.terminal.has_colors() => format!("\x1B[31m{line}\x1B[m"),
                similar::ChangeTag::Insert if session.terminal.has_colors() => format!("\x1B[32m{line}\x1B[m"),
                _ => line,
            })?;
        }
    }
    Ok(())
}
