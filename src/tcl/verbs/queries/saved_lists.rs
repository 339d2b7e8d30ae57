//! The verbs that save, combine and drop select lists.

use rustc_hash::FxHashSet;

use super::selects::active_list;
use super::{list_number, list_target, parse_list_number};
use crate::ed;
use crate::error::{Error, Result, fail, failure};
use crate::retrieve::keywords::Keyword;
use crate::session::Session;
use crate::session::lists::{LIST_COUNT, SelectList};
use crate::suggest::did_you_mean;
use crate::tcl::arguments::{Arguments, NamedFile};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::{Family, Verb};
use crate::value::display::visible;

macro_rules! combining_verb {
    ($name:literal, $operation:expr, $what:literal) => {
        Verb {
            name: $name,
            aliases: &[],
            syntax: "list [list [list]]",
            help: concat!(
                "Makes a list of the entries ",
                $what,
                ". It asks for the second saved list, and for a name to save \
                 the result under; with no name, the result becomes select list 0."
            ),
            examples: &[concat!($name, " OVERDUE LOCAL")],
            run: |session, sentence| combine_saved(session, sentence, $operation),
        }
    };
}

pub const FAMILY: Family = Family {
    title: "Select lists",
    verbs: &[
        Verb {
            name: "SAVE.LIST",
            aliases: &["SAVE-LIST"],
            syntax: "[list] [FROM n]",
            help: "Moves the active select list into &SAVEDLISTS&, replacing any list of that name.",
            examples: &["SAVE.LIST OVERDUE"],
            run: save,
        },
        Verb {
            name: "GET.LIST",
            aliases: &["GET-LIST"],
            syntax: "[list] [TO n]",
            help: "Makes a copy of a saved list active.",
            examples: &["GET.LIST OVERDUE"],
            run: get_list,
        },
        Verb {
            name: "DELETE.LIST",
            aliases: &["DELETE-LIST"],
            syntax: "[list]",
            help: "Deletes a saved list.",
            examples: &["DELETE.LIST OVERDUE"],
            run: delete_list,
        },
        Verb {
            name: "COPY.LIST",
            aliases: &["COPY-LIST"],
            syntax: "list [TO name] [OVERWRITING] [DELETING] [CRT|LPTR]",
            help: "Copies a saved list, or shows it. Without TO it asks for the new name, or for (file and an id.",
            examples: &["COPY.LIST OVERDUE TO OVERDUE.MAY"],
            run: copy,
        },
        Verb {
            name: "EDIT.LIST",
            aliases: &["EDIT-LIST"],
            syntax: "[list]",
            help: "Edits a saved list with ED, an entry on each line.",
            examples: &["EDIT.LIST OVERDUE"],
            run: edit_list,
        },
        Verb {
            name: "MERGE.LIST",
            aliases: &[],
            syntax: "n UNION|INTERSECTION|DIFFERENCE n [TO n] [COUNT.SUP]",
            help: "Combines two numbered select lists, which it uses up.",
            examples: &["MERGE.LIST 1 UNION 2 TO 3"],
            run: merge,
        },
        combining_verb!("LIST.UNION", Keyword::Union, "of either of two saved lists"),
        combining_verb!("LIST.INTER", Keyword::Intersection, "that two saved lists share"),
        combining_verb!("LIST.DIFF", Keyword::Difference, "of a saved list that another lacks"),
        Verb {
            name: "CLEARSELECT",
            aliases: &[],
            syntax: "[n|ALL]",
            help: "Drops select list 0, list n, or all of them.",
            examples: &["CLEARSELECT ALL"],
            run: clearselect,
        },
    ],
};

fn get_list(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let deliver = list_target(&mut arguments)?;
    let name = only_name(session, arguments)?;
    session.variables.selected = 0;
    let list = saved(session, &name)?;
    deliver(session, list)
}

fn delete_list(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let name = only_name(session, Arguments::new(sentence)?)?;
    if !session.delete_saved_list(&name)? {
        return Err(not_saved(session, &name));
    }
    session.variables.message_numbers = b"242".to_vec();
    session.terminal.write_line(format!("Saved list \"{}\" deleted.", visible(&name)))
}

fn edit_list(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let name = only_name(session, Arguments::new(sentence)?)?;
    ed::edit(session, b"&SAVEDLISTS&", &[name])
}

fn clearselect(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let drops_all = arguments.next_is("ALL");
    let only = arguments.optional().map_or(Ok(0), parse_list_number)?;
    arguments.finish()?;
    (0..LIST_COUNT).filter(|number| drops_all || *number == only).for_each(|number| drop(session.lists.take(number)));
    Ok(())
}

/// A list with no name is the port's own.
fn only_name(session: &Session, mut arguments: Arguments) -> Result<Vec<u8>> {
    let name = arguments.optional().map_or_else(|| format!("&TEMP{}&", session.port()).into_bytes(), Vec::from);
    arguments.finish().map(|()| name)
}

fn not_saved(session: &mut Session, name: &[u8]) -> Error {
    session.variables.message_numbers = b"202".to_vec();
    let names = session.saved_lists().ok().and_then(|file| file.ids().ok()).unwrap_or_default();
    let hint = did_you_mean(&visible(name), names.iter().map(|known| visible(known)));
    failure!(NotFound, "There is no saved list \"{}\".{hint}", visible(name))
}

fn saved(session: &mut Session, name: &[u8]) -> Result<SelectList> {
    session.saved_list(name)?.ok_or_else(|| not_saved(session, name))
}

fn store(session: &mut Session, name: &[u8], list: &SelectList) -> Result<()> {
    session.save_list(name, list)?;
    (session.variables.system_return_code, session.variables.message_numbers) = (list.len() as i64, b"243".to_vec());
    session.terminal.write_line(format!("{} record(s) SAVEd to SELECT list \"{}\".", list.len(), visible(name)))
}

fn save(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let from = list_number(&mut arguments, Keyword::From)?;
    let name = only_name(session, arguments)?;
    let list = active_list(session, from)?;
    store(session, &name, &list)
}

fn copy(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let target = arguments.value_of("TO")?;
    let [overwrites, deletes, shows, prints] =
        [("OVERWRITING", b'O'), ("DELETING", b'D'), ("CRT", b'T'), ("LPTR", b'P')]
            .map(|(keyword, letter)| arguments.keyword(session, keyword) || arguments.has_letter(letter));
    let name = only_name(session, arguments)?;
    let list = saved(session, &name)?;
    let target: Vec<u8> = match target {
        _ if shows || prints => Vec::new(),
        Some(target) => target.to_vec(),
        None => session.input(b"TO: ")?.trim_ascii().to_vec(),
    };
    let (file_name, id): (&[u8], &[u8]) = match target.strip_prefix(b"(") {
        _ if target.is_empty() => {
            session.set_printer(prints);
            return list.iter().try_for_each(|entry| session.print_line(session.print_channel(), entry));
        }
        Some(place) => bstr::ByteSlice::split_once_str(place, " ").unwrap_or((place, &name)),
        None => (b"&SAVEDLISTS&", &target),
    };
    let named = NamedFile::open(session, file_name.strip_suffix(b")").unwrap_or(file_name).to_vec())?;
    if !overwrites && named.file.read(id)?.is_some() {
        fail!(Exists, "\"{}\" is already in {}. Add OVERWRITING to replace it.", visible(id), visible(&named.name));
    }
    named.file.write(id, list.unread())?;
    if deletes && (id != name || named.file.identity() != session.saved_lists()?.identity()) {
        session.delete_saved_list(&name)?;
    }
    session.terminal.write_line(format!("Saved list \"{}\" copied to \"{}\".", visible(&name), visible(id)))
}

/// Each entry comes once, in the order of the first list and then the second.
fn combined(first: &SelectList, operation: Keyword, second: &SelectList) -> SelectList {
    let (in_second, mut seen): (FxHashSet<&[u8]>, FxHashSet<&[u8]>) = (second.iter().collect(), FxHashSet::default());
    let belongs = |entry: &&[u8]| {
        operation == Keyword::Union || in_second.contains(entry) == (operation == Keyword::Intersection)
    };
    let added = second.iter().filter(|_| operation == Keyword::Union);
    first.iter().filter(belongs).chain(added).filter(|entry| seen.insert(entry)).collect()
}

fn merge(session: &mut Session, sentence: &Sentence) -> Result<()> {
    const OPERATIONS: &str = "UNION, INTERSECTION or DIFFERENCE";
    let mut arguments = Arguments::new(sentence)?;
    let deliver = list_target(&mut arguments)?;
    let first = parse_list_number(arguments.required("two list numbers")?)?;
    let operation = Keyword::named(&arguments.required(OPERATIONS)?.to_ascii_uppercase());
    let Some(operation @ (Keyword::Union | Keyword::Intersection | Keyword::Difference)) = operation else {
        return Err(arguments.lacks(OPERATIONS));
    };
    let second = parse_list_number(arguments.required("a second list number")?)?;
    arguments.finish()?;
    let list = combined(session.lists.get(first), operation, session.lists.get(second));
    session.lists.take(first);
    session.lists.take(second);
    deliver(session, list)
}

fn combine_saved(session: &mut Session, sentence: &Sentence, operation: Keyword) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let deliver = list_target(&mut arguments)?;
    let first = saved(session, arguments.required("a saved list")?)?;
    let [second, target] = [(); 2].map(|()| arguments.optional().map(Vec::from));
    arguments.finish()?;
    let (second, target) = match second {
        Some(second) => (second, target.unwrap_or_default()),
        None => (session.input(b"WITH: ")?, session.input(b"TO: ")?),
    };
    let list = combined(&first, operation, &saved(session, second.trim_ascii())?);
    if target.trim_ascii().is_empty() { deliver(session, list) } else { store(session, target.trim_ascii(), &list) }
}
