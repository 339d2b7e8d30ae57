//! REVISE: prompted entry of records, as their dictionary describes them.

use std::rc::Rc;

use bstr::ByteSlice;

use super::editors::{file_if_safe, open_locked};
use crate::conv::Status;
use crate::dictionary::{Depth, Dictionary, Evaluator, Field, Record, Source};
use crate::ed::record::OpenRecord;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::tcl::arguments::{Arguments, NamedFile, listed_ids, whole_number};
use crate::tcl::sentence::Sentence;
use crate::value::display::{visible, width};
use crate::value::{VM, dynamic};

/// What REVISE DICT asks for.
const ITEM_FIELDS: &str = "F1 LOC CONV NAME FORMAT SM ASSOC";
const MOST_PHRASES: usize = 100;

struct Prompted {
    location: usize,
    field: Rc<Field>,
    heading: String,
}

/// What has one number on the screen: a single value, or the multivalued fields of one association.
type Group = Vec<Prompted>;

/// One record as it is being changed.
struct Form<'a, 's> {
    evaluator: &'a mut Evaluator<'s>,
    groups: &'a [Group],
    record: Vec<u8>,
}

pub fn run(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let name = if arguments.words.is_empty() { session.input(b"File name = ")? } else { arguments.file_name()? };
    let named = NamedFile::open(session, name)?;
    let dictionary = Dictionary::of(session, &named.name)?;
    let mut listed = listed_ids(session).into_iter();
    let asks_ids = listed.len() == 0;
    let mut evaluator = Evaluator::new(session, dictionary);
    let groups = groups(&mut evaluator, arguments.words.iter().map(|word| word.text.to_vec()).collect())?;
    loop {
        let id = if asks_ids { evaluator.session().input(b"RECORD ID=")? } else { listed.next().unwrap_or_default() };
        if id.is_empty() || id == b"END" {
            return Ok(());
        }
        let mut open = open_locked(evaluator.session(), &named, &id)?;
        Form { evaluator: &mut evaluator, groups: &groups, record: open.lines() }.revise(&mut open)?;
    }
}

/// The fields that the words name, with phrases opened.
fn named_fields(evaluator: &mut Evaluator, mut words: Vec<Vec<u8>>) -> Result<Vec<Rc<Field>>> {
    let (mut fields, mut phrases) = (Vec::new(), 0);
    words.reverse();
    while let Some(word) = words.pop() {
        match (evaluator.field(&word)?, evaluator.dictionary.phrase(&word)?) {
            (Some(field), _) => fields.push(field),
            (_, Some(_)) if phrases == MOST_PHRASES => fail!(Invalid, "The phrase {} holds itself.", visible(&word)),
            (_, Some(phrase)) => {
                phrases += 1;
                words.extend(phrase.rsplit_str(" ").filter(|word| !word.is_empty()).map(Vec::from));
            }
            _ if word == b"F1" => fields.push(Rc::new(Field::plain(&evaluator.context(), b"Type", Source::Stored(1)))),
            _ => {
                fail!(NotFound, "\"{}\" is not in the dictionary.{}", visible(&word), evaluator.dictionary.hint(&word))
            }
        }
    }
    Ok(fields)
}

fn groups(evaluator: &mut Evaluator, words: Vec<Vec<u8>>) -> Result<Vec<Group>> {
    let fields = match () {
        _ if !words.is_empty() => named_fields(evaluator, words)?,
        _ if evaluator.dictionary.subject.starts_with(b"DICT ") => {
            named_fields(evaluator, ITEM_FIELDS.split(' ').map(Vec::from).collect())?
        }
        _ if evaluator.dictionary.phrase(b"@REVISE")?.is_some() => named_fields(evaluator, vec![b"@REVISE".into()])?,
        _ => evaluator.stored_fields()?,
    };
    let mut groups = Vec::new();
    for field in fields {
        let Source::Stored(location @ 1..crate::conv::correlative::COUNT_FIELD) = field.source else { continue };
        let heading = if field.heading.is_empty() { &field.name } else { &field.heading };
        let prompted = Prompted { location, heading: visible(&heading.replace([VM], " ")), field };
        let is_its = |group: &&mut Group| has_lines(group) && group[0].field.goes_with(&prompted.field);
        match groups.iter_mut().find(is_its) {
            Some(group) => group.push(prompted),
            None => groups.push(vec![prompted]),
        }
    }
    if groups.is_empty() {
        fail!(
            Invalid,
            "The dictionary of {} gives no stored fields to prompt for.",
            visible(&evaluator.dictionary.subject)
        );
    }
    Ok(groups)
}

fn has_lines(group: &Group) -> bool {
    group[0].field.depth == Depth::Multiple || !group[0].field.association.is_empty()
}

impl Form<'_, '_> {
    fn say(&mut self, line: impl AsRef<[u8]>) -> Result<()> {
        self.evaluator.session().terminal.write_line(line)
    }

    fn command(&mut self, prompt: &str) -> Result<Vec<u8>> {
        Ok(self.evaluator.session().input(prompt.as_bytes())?.trim_ascii().to_ascii_uppercase())
    }

    fn revise(mut self, open: &mut OpenRecord) -> Result<()> {
        let groups = self.groups;
        if open.is_new() {
            self.say("New record.")?;
            groups.iter().try_for_each(|group| self.enter(group))?;
        }
        loop {
            self.show(&open.id)?;
            match self.command("CHANGE which item (Enter files it)=")?.as_slice() {
                b"" if self.record == open.lines() => return Ok(()),
                b"" => return file_if_safe(self.evaluator.session(), open, &self.record),
                b"TOP" | b"END" | b"Q" | b"X" => return Ok(()),
                b"DELETE" => {
                    if self.evaluator.session().confirm("Delete this record (Y/N)? ")? {
                        open.delete()?;
                        return self.say(format!("\"{}\" deleted.", visible(&open.id)));
                    }
                }
                typed => match whole_number::<usize>(typed, "The item", 1..=groups.len() as u64) {
                    Ok(number) if has_lines(&groups[number - 1]) => self.change_lines(&groups[number - 1])?,
                    Ok(number) => self.enter(&groups[number - 1])?,
                    Err(_) => {
                        self.say("Type an item's number, DELETE, TOP to drop the changes, or nothing to file.")?
                    }
                },
            }
        }
    }

    /// A line of the field, or with 0 all of it, as people read it.
    fn shown(&mut self, prompted: &Prompted, line: usize) -> Result<String> {
        let stored = dynamic::extract(&self.record, [prompted.location, line, 0]);
        Ok(visible(&self.evaluator.converted(&prompted.field, Record::default(), stored)?.replace([VM], "]")))
    }

    fn line_count(&self, group: &Group) -> usize {
        group.iter().map(|own| dynamic::count(dynamic::field(&self.record, own.location), VM)).max().unwrap_or(0)
    }

    fn show(&mut self, id: &[u8]) -> Result<()> {
        let groups = self.groups;
        let widest = groups.iter().flatten().map(|own| width(own.heading.as_bytes())).max().unwrap_or(0);
        self.say(format!("\nRecord \"{}\"", visible(id)))?;
        for (group, number) in groups.iter().zip(1..) {
            for (at, prompted) in group.iter().enumerate() {
                let label = if at == 0 { number.to_string() } else { String::new() };
                let gap = " ".repeat(widest - width(prompted.heading.as_bytes()));
                let value = self.shown(prompted, 0)?;
                self.say(format!("{label:>3} {}{gap}  {value}", prompted.heading).trim_end())?;
            }
        }
        Ok(())
    }

    /// Asks for a single value, or for new lines until one starts with an empty answer.
    fn enter(&mut self, group: &Group) -> Result<()> {
        if !has_lines(group) {
            return self.ask(&group[0], 0).map(drop);
        }
        loop {
            let line = self.line_count(group) + 1;
            if !self.ask(&group[0], line)? {
                return Ok(());
            }
            group[1..].iter().try_for_each(|prompted| self.ask(prompted, line).map(drop))?;
        }
    }

    fn change_lines(&mut self, group: &Group) -> Result<()> {
        loop {
            let count = self.line_count(group);
            for line in 1..=count {
                let values: Vec<String> = group.iter().map(|own| self.shown(own, line)).collect::<Result<_>>()?;
                self.say(format!("{line:>5}> {}", values.join("  ")))?;
            }
            let typed = self.command("CHANGE which line (A adds, Dn deletes)=")?;
            let digits = typed.strip_prefix(b"D").unwrap_or(&typed);
            match (&typed[..], whole_number::<usize>(digits, "The line", 1..=count as u64)) {
                (b"", _) => return Ok(()),
                (b"A", _) => self.enter(group)?,
                ([b'D', ..], Ok(line)) => {
                    group.iter().for_each(|own| dynamic::remove_value(&mut self.record, own.location, line));
                }
                (_, Ok(line)) => group.iter().try_for_each(|prompted| self.ask(prompted, line).map(drop))?,
                _ => self.say("Type a line's number, A, D and a number, or nothing to go back.")?,
            }
        }
    }

    /// Asks until the answer fits the conversion, and says whether there was one.
    fn ask(&mut self, prompted: &Prompted, line: usize) -> Result<bool> {
        let old = self.shown(prompted, line)?;
        let number = if line == 0 { String::new() } else { format!(" {line}") };
        let old = if old.is_empty() { old } else { format!(" ({old})") };
        loop {
            let answer = self.evaluator.session().input(format!("{}{number}{old}=", prompted.heading).as_bytes())?;
            let typed = match &answer[..] {
                b"" => return Ok(false),
                b"?" => {
                    let name = visible(&prompted.field.name);
                    self.say(format!("{name} is field {}. Enter keeps it, and \\ empties it.", prompted.location))?;
                    continue;
                }
                b"\\" => b"",
                typed => typed,
            };
            let values = typed.split(|byte| line == 0 && *byte == b']');
            let values: Vec<(Vec<u8>, Status)> =
                values.map(|value| self.evaluator.internal(&prompted.field, value)).collect::<Result<_>>()?;
            if values.iter().all(|(_, status)| *status == Status::Converted) {
                let stored = dynamic::join(values.into_iter().map(|(value, _)| value), VM);
                dynamic::replace(&mut self.record, [prompted.location, line, 0], &stored)?;
                return Ok(!stored.is_empty());
            }
            self.say(format!("That does not fit the conversion of {}.", visible(&prompted.field.name)))?;
        }
    }
}
