//! Verbs that define, list and check distributed files.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::chosen_channel;
use crate::account::files::{Files, Part, folder_name};
use crate::dictionary::{Definition, Item, Known};
use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::store::distributed::{self, ALGORITHM_ITEM, Algorithm, Member, Plan};
use crate::store::{File, FileType};
use crate::tcl::arguments::{Arguments, counted, whole_number};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::Verb;
use crate::tcl::verbs::voc_lists::print_table;
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

const PART_LIST: &[u8] = b"&PARTFILES&";
const PART_LIST_ITEMS: [(&str, &str); 5] = [
    ("@ID", "D^0^^Part file^24L^S"),
    ("PARTNUM", "D^1^^Number^6R^M"),
    ("ALGORITHM", "D^2^^Algorithm^26T^M"),
    ("DISTFILE", "D^3^^Distributed file^18L^M"),
    ("@", "PH^PARTNUM DISTFILE ALGORITHM"),
];
const KEYWORDS: [&str; 5] = ["ADDING", "REMOVING", "SYSTEM", "INTERNAL", "EXTERNAL"];
const MOST_IDS_SHOWN: usize = 10;

pub const VERBS: &[Verb] = &[
    Verb {
        name: "DEFINE.DF",
        aliases: &[],
        syntax: "file [ADDING part number...] [REMOVING part...] [SYSTEM [separator]|INTERNAL expression]",
        help: "Makes one name for several hashed files, or changes its parts. With SYSTEM an id starts with its part's \
               number, as in 5-1. INTERNAL computes the number from @ID, by a quoted expression or an I item in the \
               VOC. A part that is removed keeps its records.",
        examples: &["DEFINE.DF HISTORY ADDING WORK 1 ARCHIVE 2 SYSTEM"],
        run: define,
    },
    Verb {
        name: "LIST.DF",
        aliases: &[],
        syntax: "file [LPTR]",
        help: "Lists a distributed file's parts and its algorithm.",
        examples: &["LIST.DF HISTORY"],
        run: list,
    },
    Verb {
        name: "VERIFY.DF",
        aliases: &[],
        syntax: "file",
        help: "Checks that each record of a distributed file is in the part that its id leads to.",
        examples: &["VERIFY.DF HISTORY"],
        run: verify,
    },
    Verb {
        name: "REBUILD.DF",
        aliases: &[],
        syntax: "file",
        help: "Writes a distributed file's @PART.ALGORITHM and its entries in &PARTFILES& again. It moves no record.",
        examples: &["REBUILD.DF HISTORY"],
        run: rebuild,
    },
];

/// The next word, unless it starts another clause.
fn operand<'a>(arguments: &mut Arguments<'a>) -> Option<&'a [u8]> {
    arguments.words.pop_front_if(|word| !KEYWORDS.iter().any(|keyword| word.is(keyword))).map(|word| word.text)
}

fn text_of(bytes: &[u8]) -> Result<String> {
    String::from_utf8(bytes.into()).map_err(|_| failure!(Invalid, "\"{}\" is not plain text.", visible(bytes)))
}

/// A distributed file as DEFINE.DF is changing it.
struct Draft {
    name: Vec<u8>,
    path: PathBuf,
    plan: Plan,
    added: Vec<File>,
    /// The parts that are leaving, or all if the algorithm changes.
    changing: Vec<File>,
}

impl Draft {
    fn of(files: &Files, name: &[u8]) -> Result<Draft> {
        let path = match files.locate(Part::Data, name, 0)? {
            Ok(path) if distributed::is_stub(&path) || !path.exists() => path,
            Err(_) if !files.is_taken(name)? && !files.new_path(name)?.exists() => files.new_path(name)?,
            _ => fail!(Exists, "\"{}\" exists already, and is not a distributed file.", visible(name)),
        };
        let path = path.canonicalize().unwrap_or(path);
        let dictionary =
            files.locate(Part::Dictionary, name, 0)?.or_else(|_| files.new_path(&[b"D_", name].concat()))?;
        let plan = if path.exists() { Plan::read(&path)? } else { Plan::new(PathBuf::new()) };
        let mut draft = Draft { name: name.into(), path, plan, added: Vec::new(), changing: Vec::new() };
        draft.plan.dictionary = draft.stored(&dictionary);
        Ok(draft)
    }

    fn stored(&self, path: &Path) -> PathBuf {
        self.path.parent().and_then(|folder| path.strip_prefix(folder).ok()).unwrap_or(path).into()
    }

    fn add(&mut self, files: &Files, name: &[u8], number: &[u8]) -> Result<()> {
        let (file, whole) = (files.open(Part::Data, name)?, visible(&self.name));
        let number = whole_number(number, "A part's number", 1..=i32::MAX as u64)?;
        let path = self.stored(file.identity());
        if file.file_type().is_directory() || file.file_type() == FileType::DISTRIBUTED {
            fail!(
                Invalid,
                "{} is a {} file, and a part must be hashed.",
                visible(name),
                file.file_type().description()
            );
        }
        if let Some(other) = self.plan.parts.iter().find(|other| other.number == number || other.path == path) {
            fail!(Exists, "{} is part {} of {whole} already.", other.path.display(), other.number);
        }
        self.plan.parts.push(Member { number, path });
        self.added.push(file);
        Ok(())
    }

    /// By its name or its number. One whose file has gone can be removed too.
    fn remove(&mut self, files: &Files, name: &[u8]) -> Result<()> {
        let file = files.find(Part::Data, name)?;
        let path = file.map_or_else(|| files.new_path(name), |file| Ok(file.identity().to_path_buf()))?;
        let (path, parts) = (self.stored(&path), &self.plan.parts);
        let by_number = || parts.iter().position(|part| part.number.to_string().as_bytes() == name);
        let Some(at) = parts.iter().position(|part| part.path == path).or_else(by_number) else {
            fail!(NotFound, "\"{}\" is not a part of {}.", visible(name), visible(&self.name));
        };
        let part = self.plan.parts.remove(at);
        self.changing.extend(files.store.open(&self.path.with_file_name(part.path)));
        Ok(())
    }

    fn set_algorithm(&mut self, files: &Files, algorithm: Algorithm) {
        if std::mem::replace(&mut self.plan.algorithm, algorithm) != self.plan.algorithm {
            self.changing.extend(files.store.open(&self.path).iter().flat_map(File::holders).cloned());
        }
    }

    fn save(&self, files: &Files) -> Result<File> {
        let old = files.store.open(&self.path).ok();
        let indexes = old.as_ref().map(File::indexes).transpose()?.unwrap_or_default();
        let file = files.store.distribute(&self.path, &self.plan, &self.changing)?;
        if files.locate(Part::Data, &self.name, 0)?.is_err() {
            let names = [folder_name(&self.name), folder_name(&[b"D_", &self.name[..]].concat())];
            files.voc.write(&self.name, &dynamic::join([&b"F"[..], &names[0], &names[1]], FM))?;
        }
        let dictionary = self.path.with_file_name(&self.plan.dictionary);
        if !dictionary.exists() {
            files.create_dictionary(&dictionary, &self.name)?;
        }
        describe(files, &file)?;
        // A new part gets the indexes that the others share.
        for index in indexes.iter().filter(|_| !self.added.is_empty()) {
            if file.index(&index.definition.name)?.is_none() {
                file.create_index(&index.definition)?;
            }
            for part in self.added.iter().filter(|_| index.is_built) {
                let unbuilt = part.index(&index.definition.name)?.filter(|own| !own.is_built);
                unbuilt.map_or(Ok(()), |own| part.build_index(&own, &mut signals::check))?;
            }
        }
        Ok(file)
    }
}

/// The expression that is typed, or else that of the I item of this name.
fn expression(session: &mut Session, name: &[u8], word: &[u8], is_quoted: bool) -> Result<String> {
    let dictionary = session.files().find(Part::Dictionary, name)?;
    let mut text = word.to_vec();
    if !is_quoted {
        let own = dictionary.as_ref().map(|dictionary| dictionary.read(word)).transpose()?.flatten();
        let record = session.files().entry(word)?.or(own).unwrap_or_default();
        let item = Item::new(&record);
        let Definition::Formula(formula) = item.definition() else {
            fail!(NotFound, "\"{}\" is not an I item in your VOC. An expression goes in quotes.", visible(word));
        };
        text = formula.to_vec();
    }
    Known::field(session, dictionary.as_ref(), ALGORITHM_ITEM.as_bytes(), &[&[b'I', FM], &text[..]].concat())?;
    text_of(&text)
}

fn define(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    arguments.words.retain(|word| !word.is("FORCE") && !word.is("RETAIN"));
    arguments.next_is("DATA");
    let name = arguments.required("a file name")?;
    if arguments.words.is_empty() {
        return Err(arguments.lacks("a part and its number"));
    }
    // Two logins that change one file take turns.
    let mut claims = session.voc.claims();
    claims.insist(name)?;
    let mut draft = Draft::of(&session.files(), name)?;
    while !arguments.words.is_empty() {
        if arguments.next_is("SYSTEM") {
            let separator = operand(&mut arguments).filter(|separator| !separator.is_empty()).unwrap_or(b"-");
            draft.set_algorithm(&session.files(), Algorithm::System(text_of(separator)?));
        } else if arguments.next_is("INTERNAL") {
            let word = arguments.words.pop_front().ok_or_else(|| arguments.lacks("an expression after INTERNAL"))?;
            let expression = expression(session, name, word.text, word.quoted)?;
            draft.set_algorithm(&session.files(), Algorithm::Internal(expression));
        } else if arguments.next_is("EXTERNAL") {
            fail!(Unsupported, "An EXTERNAL algorithm is a routine in C. Use INTERNAL, whose SUBR can call BASIC.");
        } else if arguments.next_is("REMOVING") {
            while let Some(part) = operand(&mut arguments) {
                draft.remove(&session.files(), part)?;
            }
        } else {
            arguments.next_is("ADDING");
            while let Some(part) = operand(&mut arguments) {
                let lacks = format!("a number for the part {}", visible(part));
                draft.add(&session.files(), part, operand(&mut arguments).ok_or_else(|| arguments.lacks(&lacks))?)?;
            }
        }
    }
    if draft.plan.parts.is_empty() {
        fail!(Invalid, "{} needs at least one part. DELETE.FILE deletes it, and leaves its parts.", visible(name));
    }
    let parts = counted(draft.save(&session.files())?.holders().len(), "part");
    session.terminal.write_line(format!("The distributed file \"{}\" has {parts}.", visible(name)))
}

/// Writes what programs look for: the algorithm in the file's dictionary, and the list of parts.
fn describe(files: &Files, file: &File) -> Result<()> {
    let plan = plan_of(file)?;
    let expression = match &plan.algorithm {
        Algorithm::System(separator) if separator.contains('\'') => format!("FIELD(@ID,\"{separator}\",1)"),
        Algorithm::System(separator) => format!("FIELD(@ID,'{separator}',1)"),
        Algorithm::Internal(expression) => expression.clone(),
    };
    let dictionary = files.store.open(&file.identity().with_file_name(&plan.dictionary));
    let dictionary = dictionary.or_else(|_| files.open(Part::Dictionary, file.name().as_bytes()))?;
    dictionary.write(ALGORITHM_ITEM.as_bytes(), &dynamic::join(["I", &expression, "", "Part", "6R", "S"], FM))?;
    if files.find(Part::Data, PART_LIST)?.is_none() {
        files.open_or_create(PART_LIST)?;
        for dictionary in files.find(Part::Dictionary, PART_LIST)?.iter() {
            let write =
                |(id, item): &(&str, &str)| dictionary.write(id.as_bytes(), &dynamic::join(item.split('^'), FM));
            PART_LIST_ITEMS.iter().try_for_each(write)?;
        }
    }
    renew_part_list(files)
}

/// Brings &PARTFILES& up to date, in an account that has it.
pub fn renew_part_list(files: &Files) -> Result<()> {
    let Some(list) = files.find(Part::Data, PART_LIST)? else { return Ok(()) };
    let mut entries = std::collections::BTreeMap::<Vec<u8>, [Vec<String>; 3]>::new();
    for (path, plan) in distributed::wholes_in(&files.account.path) {
        for part in &plan.parts {
            let whole = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let entry = entries.entry(part.path.as_os_str().as_bytes().into()).or_default();
            let facts = [part.number.to_string(), plan.algorithm.spelling(), whole];
            entry.iter_mut().zip(facts).for_each(|(field, fact)| field.push(fact));
        }
    }
    list.ids()?.iter().filter(|id| !entries.contains_key(*id)).try_for_each(|id| list.delete(id).map(drop))?;
    for (id, fields) in entries {
        list.write(&id, &dynamic::join(fields.map(|values| dynamic::join(values, VM)), FM))?;
    }
    Ok(())
}

fn plan_of(file: &File) -> Result<&Plan> {
    let whole = file.distributed().ok_or_else(|| failure!(Invalid, "{} is not a distributed file.", file.name()))?;
    Ok(&whole.plan)
}

fn only_file(session: &Session, mut arguments: Arguments) -> Result<File> {
    let named = arguments.file(session)?;
    arguments.finish().map(|()| named.file)
}

fn list(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let channel = chosen_channel(session, &mut arguments);
    let file = only_file(session, arguments)?;
    let (plan, mut rows) = (plan_of(&file)?, vec![["Part file", "Number", "Records"].map(String::from)]);
    for (Member { number, path }, part) in plan.parts.iter().zip(file.holders()) {
        rows.push([visible(path.as_os_str().as_bytes()), number.to_string(), part.count()?.to_string()]);
    }
    print_table(session, channel, &rows)?;
    session.print_line(channel, format!("Algorithm: {}", visible(plan.algorithm.spelling().as_bytes())))
}

fn verify(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let file = only_file(session, Arguments::new(sentence)?)?;
    let mut misplaced = 0;
    for (Member { number, .. }, part) in plan_of(&file)?.parts.iter().zip(file.holders()) {
        let (mut count, mut shown) = (0, Vec::new());
        part.try_scan(|id, _| {
            if file.part_number(id)? != Some(*number) {
                count += 1;
                shown.extend((count <= MOST_IDS_SHOWN).then(|| visible(id)));
            }
            signals::check()
        })?;
        let (name, ids) = (part.name(), shown.join(", "));
        session.terminal.write_line(match count {
            0 => format!("Part {number}, {name}: every record belongs there."),
            _ => format!("Part {number}, {name}: {} out of place: {ids}", counted(count, "record")),
        })?;
        misplaced += count;
    }
    if misplaced > 0 {
        let (name, count) = (file.name(), counted(misplaced, "record"));
        fail!(Invalid, "A READ of {name} cannot find {count}. COPY FROM part TO {name} id DELETING moves one.");
    }
    Ok(())
}

fn rebuild(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let file = only_file(session, Arguments::new(sentence)?)?;
    describe(&session.files(), &file)?;
    session.terminal.write_line(format!("{ALGORITHM_ITEM} and &PARTFILES& describe {} as it is.", file.name()))
}
