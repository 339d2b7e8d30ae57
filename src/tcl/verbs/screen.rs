//! The verbs that work with the full screen.

use super::{Family, Verb};
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::tcl::sentence::Sentence;
use crate::terminal::host::{Report, View};

pub static FAMILIES: &[Family] = &[Family {
    title: "Full screen",
    verbs: &[
        Verb {
            name: "EDIT",
            aliases: &[],
            syntax: "[DICT] file [ids]",
            help: "Opens records in the full-screen editor, one after another; a select list may name them. Outside \
                   the full screen it runs ED.",
            examples: &["EDIT BP HELLO", "EDIT DICT ORDERS DATE"],
            run: edit,
        },
        Verb {
            name: "STEP",
            aliases: &[],
            syntax: "verb [arguments]",
            help: "Runs a PROC or paragraph a line at a time, showing its buffers. Space or Enter runs the next line, \
                   C runs the rest, and Q abandons it.",
            examples: &["STEP CUSTOMER.CARD 103"],
            run: step,
        },
    ],
}];

fn edit(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if !session.terminal.is_hosted() || !session.data.is_empty() {
        return session.execute(&[b"ED ", sentence.rest()].concat())?.into_result();
    }
    let words = sentence.words()?;
    let dictionary = words.first().is_some_and(|word| word.is("DICT"));
    let Some((file, named)) = words[usize::from(dictionary)..].split_first() else {
        fail!(Invalid, "Name a file and a record, as in EDIT BP HELLO.");
    };
    session.files().open(if dictionary { Part::Dictionary } else { Part::Data }, file.text)?;
    let ids = match named {
        [] => match session.lists.take(0) {
            Some(list) => list.iter().map(<[u8]>::to_vec).collect(),
            None => vec![session.input(b"Record name = ")?],
        },
        named => named.iter().map(|word| word.text.to_vec()).collect(),
    };
    for (index, id) in ids.iter().enumerate().filter(|(_, id)| !id.is_empty()) {
        if index > 0 && named.is_empty() && !session.confirm(&format!("Edit the next of {}", ids.len() - index))? {
            break;
        }
        session.terminal.open_view(View::Editor { dictionary, file: file.text.into(), id: id.as_slice().into() })?;
    }
    Ok(())
}

fn step(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if sentence.rest().trim_ascii().is_empty() {
        fail!(Invalid, "Name the PROC or paragraph to step through.");
    }
    session.terminal.stepping = true;
    let ended = session.execute(sentence.rest());
    session.terminal.stepping = false;
    session.terminal.report(|| Report::Proc(None));
    ended?.into_result()
}
