//! The first verbs.

use super::{Family, Verb};
use crate::error::{Result, fail};
use crate::session::Session;
use crate::store::FileType;
use crate::tcl::sentence::Sentence;

pub static FAMILIES: &[Family] = &[Family {
    title: "Shell",
    verbs: &[
        Verb {
            name: "DISPLAY",
            aliases: &[],
            syntax: "[text]",
            help: "Prints the text and a line end.",
            examples: &["DISPLAY Month end is done."],
            run: |session, sentence| session.terminal.write_line(sentence.rest()),
        },
        Verb {
            name: "CREATE.FILE",
            aliases: &[],
            syntax: "name",
            help: "Creates a file and its dictionary.",
            examples: &["CREATE.FILE BP 19"],
            run: create_file,
        },
    ],
}];

fn create_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let Some(name) = sentence.words()?.first().copied() else { fail!("Name the file to create.") };
    session.files().create(name.text, FileType::DIRECTORY).map(drop)
}
