//! LISTF and its kin, which list the VOC entries of one type.

use super::{Family, Verb};
use crate::account::files::Part;
use crate::account::voc::Kind;
use crate::error::Result;
use crate::session::Session;
use crate::session::printing::Channel;
use crate::tcl::arguments::{Arguments, counted};
use crate::tcl::sentence::Sentence;
use crate::value::display::{truncate, visible, width};
use crate::value::dynamic;

macro_rules! list_verb {
    ($name:literal, $aliases:expr, $what:literal, $kinds:expr) => {
        Verb {
            name: $name,
            aliases: $aliases,
            syntax: "[LPTR]",
            help: concat!("Lists the ", $what, " in the VOC."),
            examples: &[$name],
            run: |session, sentence| list(session, sentence, $kinds),
        }
    };
}

pub static FAMILIES: &[Family] = &[Family {
    title: "The VOC",
    verbs: &[
        list_verb!("LISTF", &["LISTFILES", "LIST.FILES"], "files and Q-pointers", &[Kind::File, Kind::FilePointer]),
        list_verb!("LISTFL", &[], "files, but not the Q-pointers,", &[Kind::File]),
        list_verb!("LISTFR", &[], "Q-pointers", &[Kind::FilePointer]),
        list_verb!("LISTPA", &[], "paragraphs", &[Kind::Paragraph]),
        list_verb!("LISTS", &[], "stored sentences", &[Kind::Sentence]),
        list_verb!("LISTPQ", &["LISTPROCS"], "PROCs", &[Kind::Proc]),
        list_verb!("LISTV", &["LISTVERBS"], "verbs and cataloged programs", &[Kind::Verb]),
        list_verb!("LISTK", &[], "keywords", &[Kind::Keyword]),
        list_verb!("LISTM", &[], "menus", &[Kind::Menu]),
        list_verb!("LISTR", &[], "remote entries", &[Kind::Remote]),
        list_verb!("LISTPH", &[], "phrases", &[Kind::Phrase]),
        list_verb!("LISTO", &[], "entries of no other type", &[Kind::Other]),
    ],
}];

fn list(session: &mut Session, sentence: &Sentence, kinds: &[Kind]) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let to_printer = arguments.keyword(session, "LPTR") || arguments.has_letter(b'P');
    arguments.finish()?;
    let mut rows = vec![["Name", "Type", "Definition", "Description"].map(String::from)];
    for id in session.voc.ids()? {
        if let Some(entry) = session.files().entry(&id)?.filter(|entry| kinds.contains(&Kind::of(entry))) {
            rows.push(row(session, &id, &entry));
        }
    }
    session.set_printer(to_printer);
    let channel = session.print_channel();
    print_table(session, channel, &rows)?;
    session.print_line(channel, format!("\n{} listed.", counted(rows.len() - 1, "record")))
}

fn row(session: &Session, id: &[u8], entry: &[u8]) -> [String; 4] {
    let first = Sentence::new(dynamic::field(entry, 1));
    let (mut kind, mut description) = (visible(first.verb()), visible(first.rest().trim_ascii()));
    let [second, third] = [2, 3].map(|field| visible(truncate(dynamic::field(entry, field), 40)));
    let definition = match Kind::of(entry) {
        Kind::File => {
            let file_type = session.files().find(Part::Data, id).ok().flatten().map(|file| file.file_type());
            kind += &file_type.map_or(String::new(), |file_type| format!(" {}", file_type.0));
            second
        }
        Kind::FilePointer | Kind::Menu | Kind::Remote => format!("{second} {third}").trim().to_owned(),
        Kind::Verb if third == "I" && description.is_empty() => {
            description = super::find(second.as_bytes()).map(|verb| verb.help.into()).unwrap_or_default();
            second
        }
        _ => second,
    };
    [visible(id), kind, definition, description]
}

/// Prints rows in aligned columns, the first being their headings. On a screen, the last column is cut to fit.
pub fn print_table<const COLUMNS: usize>(
    session: &mut Session,
    channel: Channel,
    rows: &[[String; COLUMNS]],
) -> Result<()> {
    let widest = |column: usize| rows.iter().map(|row| width(row[column].as_bytes())).max().unwrap_or(0);
    let widths: [usize; COLUMNS] = std::array::from_fn(widest);
    let is_cut = channel != Channel::Screen || session.terminal.is_interactive();
    let room = if is_cut { session.page_size(channel).width.saturating_sub(1) } else { usize::MAX };
    let before_last: usize = widths[..COLUMNS - 1].iter().map(|width| width + 2).sum();
    for row in rows {
        let padded = |(cell, least): (&String, &usize)| cell.clone() + &" ".repeat(least + 2 - width(cell.as_bytes()));
        let line: String = row.iter().zip(&widths).map(padded).collect();
        session.print_line(channel, truncate(line.as_bytes(), room.max(before_last)).trim_ascii_end())?;
    }
    Ok(())
}
