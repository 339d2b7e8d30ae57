//! Verbs that create, build, list and delete secondary indexes.

use std::ops::Bound;

use super::{chosen_channel, with_progress};
use crate::account::files::Part;
use crate::dictionary::{Item, indexes as keys};
use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::store::File;
use crate::store::index::{Definition, Index};
use crate::tcl::arguments::{Arguments, NamedFile, counted};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::Verb;
use crate::tcl::verbs::voc_lists::print_table;
use crate::value::display::visible;

pub const VERBS: &[Verb] = &[
    Verb {
        name: "CREATE.INDEX",
        aliases: &[],
        syntax: "file field... [NO.NULLS]",
        help: "Creates an index on each dictionary field. Every write keeps it up; BUILD.INDEX adds the records that \
               are there already. NO.NULLS leaves out empty values.",
        examples: &["CREATE.INDEX ORDERS CUSTOMER"],
        run: create_index,
    },
    Verb {
        name: "BUILD.INDEX",
        aliases: &["UPDATE.INDEX"],
        syntax: "file field...|ALL",
        help: "Fills indexes from the file's records. Other logins can read meanwhile; their writes wait.",
        examples: &["BUILD.INDEX ORDERS ALL"],
        run: build_index,
    },
    Verb {
        name: "MAKE.INDEX",
        aliases: &[],
        syntax: "file field... [NO.NULLS]",
        help: "CREATE.INDEX and BUILD.INDEX in one.",
        examples: &["MAKE.INDEX ORDERS CUSTOMER"],
        run: make_index,
    },
    Verb {
        name: "DELETE.INDEX",
        aliases: &[],
        syntax: "file field...|ALL",
        help: "Removes indexes. The records stay.",
        examples: &["DELETE.INDEX ORDERS CUSTOMER"],
        run: delete,
    },
    Verb {
        name: "LIST.INDEX",
        aliases: &[],
        syntax: "file [field...|ALL] [STATISTICS|DETAIL] [LPTR]",
        help: "Lists a file's indexes. STATISTICS counts their keys, and DETAIL shows each key.",
        examples: &["LIST.INDEX ORDERS ALL"],
        run: list,
    },
    Verb {
        name: "SET.INDEX",
        aliases: &["DISABLE.INDEX", "ENABLE.INDEX"],
        syntax: "file [ON|OFF|INFORM|CLEAR|TO path]",
        help: "On UniVerse these pause a file's indexes, or move them. Here an index lies with its file and is never \
               behind it, so they only say so.",
        examples: &["SET.INDEX VOC INFORM"],
        run: explain_upkeep,
    },
];

fn create_index(session: &mut Session, sentence: &Sentence) -> Result<()> {
    create(session, sentence).map(drop)
}

fn build_index(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let (file, indexes) = named_indexes(session, Arguments::new(sentence)?)?;
    build(session, &file, &indexes)
}

fn make_index(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let (file, indexes) = create(session, sentence)?;
    build(session, &file, &indexes)
}

fn create(session: &mut Session, sentence: &Sentence) -> Result<(File, Vec<Index>)> {
    let mut arguments = Arguments::new(sentence)?;
    let no_nulls = arguments.keyword(session, "NO.NULLS");
    // UniVerse can keep indexes in another folder; ours are always in the database.
    arguments.value_of("AT")?;
    let NamedFile { file, name } = arguments.file(session)?;
    if arguments.words.is_empty() {
        return Err(arguments.lacks("the name of a field"));
    }
    let dictionary = session.files().open(Part::Dictionary, &name)?;
    let mut created = Vec::new();
    while let Some(field) = arguments.optional() {
        let definition = Definition { no_nulls, ..keys::define(session, &file, &dictionary, field)? };
        file.create_index(&definition)?;
        let index = file.index(field)?;
        let advice =
            if index.as_ref().is_some_and(|index| index.is_built) { "" } else { " It is empty until it is built." };
        session.terminal.write_line(format!("Index {} created.{advice}", visible(field)))?;
        created.extend(index);
    }
    Ok((file, created))
}

fn named_indexes(session: &Session, mut arguments: Arguments) -> Result<(File, Vec<Index>)> {
    let NamedFile { file, name } = arguments.file(session)?;
    if arguments.words.is_empty() {
        return Err(arguments.lacks("the name of an index, or ALL"));
    }
    let find = |field: &[u8]| {
        file.index(field)?.ok_or_else(|| failure!(NotFound, "{} has no index {}.", visible(&name), visible(field)))
    };
    let indexes = if arguments.next_is("ALL") {
        arguments.finish()?;
        file.indexes()?.to_vec()
    } else {
        arguments.words.iter().map(|word| find(word.text)).collect::<Result<_>>()?
    };
    Ok((file, indexes))
}

fn build(session: &mut Session, file: &File, indexes: &[Index]) -> Result<()> {
    if indexes.is_empty() {
        fail!(NotFound, "{} has no indexes. CREATE.INDEX makes one.", file.name());
    }
    for index in indexes {
        let records = with_progress(session, "Indexing", file, |each| file.build_index(&keys::renewed(index), each))?;
        session.terminal.write_line(format!(
            "Index {} built from {}.",
            visible(&index.definition.name),
            counted(records, "record")
        ))?;
    }
    Ok(())
}

fn explain_upkeep(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    arguments.value_of("TO")?;
    arguments.words.retain(|word| !["ON", "OFF", "INFORM", "CLEAR", "FORCE"].iter().any(|option| word.is(option)));
    let NamedFile { file, name } = arguments.file(session)?;
    arguments.finish()?;
    let (name, count) = (visible(&name), file.indexes()?.len());
    session
        .terminal
        .write_line(format!("Indexes of {name}: {count}. They lie with the file, and every write keeps them up."))
}

fn delete(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let (file, indexes) = named_indexes(session, Arguments::new(sentence)?)?;
    for index in indexes {
        file.delete_index(&index)?;
        session.terminal.write_line(format!("Index {} deleted.", visible(&index.definition.name)))?;
    }
    Ok(())
}

/// Each key with the number of its records.
fn tally(file: &File, index: &Index) -> Result<Vec<(Vec<u8>, usize)>> {
    let mut keys = Vec::new();
    file.scan_index(index, Bound::Unbounded, Bound::Unbounded, &mut |entry| {
        match keys.last_mut() {
            Some((key, records)) if key == entry.key() => *records += 1,
            _ => keys.push((entry.key().to_vec(), 1)),
        }
        true
    })?;
    Ok(keys)
}

fn list(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let channel = chosen_channel(session, &mut arguments);
    let [statistics, stats, detail] = ["STATISTICS", "STATS", "DETAIL"].map(|name| arguments.keyword(session, name));
    if arguments.words.len() == 1 {
        arguments.words.push_back(crate::tcl::sentence::Word { text: b"ALL", quoted: false });
    }
    let (file, indexes) = named_indexes(session, arguments)?;
    if indexes.is_empty() {
        return session.print_line(channel, format!("{} has no indexes.", file.name()));
    }
    let mut rows = vec![["Index", "Type", "Build", "Nulls", "S/M", "Just", "Made from"].map(String::from)];
    for Index { definition, is_built, .. } in &indexes {
        let pick = |choice: bool, yes: &str, no: &str| if choice { yes } else { no }.to_owned();
        rows.push([
            visible(&definition.name),
            visible(definition.item.get(..1).unwrap_or_default()),
            pick(*is_built, "Built", "Required"),
            pick(definition.no_nulls, "No", "Yes"),
            pick(definition.multivalued, "M", "S"),
            pick(definition.right_justified, "R", "L"),
            visible(Item::new(&definition.item).formula()),
        ]);
    }
    print_table(session, channel, &rows)?;
    for index in indexes.iter().filter(|_| statistics || stats || detail) {
        let keys = tally(&file, index)?;
        let (entries, most) = keys.iter().fold((0, 0), |(sum, most), (_, records)| (sum + records, most.max(*records)));
        let (name, keys_text) = (visible(&index.definition.name), counted(keys.len(), "key"));
        session.print_line(channel, "")?;
        session.print_line(
            channel,
            format!("{name}: {keys_text}, {}, at most {most} to a key.", counted(entries, "reference")),
        )?;
        for (key, records) in keys.iter().filter(|_| detail) {
            session.print_line(channel, format!("{records:>10}  {}", visible(key)))?;
        }
    }
    Ok(())
}
