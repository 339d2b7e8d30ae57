//! Verbs that report and change a file's type and size.

use super::{statistics, with_progress};
use crate::account::files::Part;
use crate::dictionary::{Definition, Dictionary};
use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::store::postgres::Postgres;
use crate::store::{File, FileType, Shape};
use crate::tcl::arguments::{Arguments, NamedFile, counted, whole_number};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::Verb;
use crate::value::display::visible;

/// Options that tune or schedule the work on UniVerse; those of the second list take a value.
const IDLE_OPTIONS: [&str; 9] =
    ["CONCURRENT", "INPLACE", "32BIT", "64BIT", "GENERAL", "SEQ.NUM", "STATISTICS", "STATS", "DEFAULTS"];
const IDLE_SETTINGS: [&str; 7] =
    ["USING", "GROUP.SIZE", "SPLIT.LOAD", "MERGE.LOAD", "LARGE.RECORD", "RECORD.SIZE", "MINIMIZE.SPACE"];

pub const VERBS: &[Verb] = &[
    Verb {
        name: "RESIZE",
        aliases: &["CONFIGURE.FILE"],
        syntax: "[DICT] file [type [modulo [separation]]]",
        help: "Gives a file another type, keeping its records; * keeps a value. Modulo and separation are remembered, \
               but no file needs tuning. The type POSTGRES moves it to the account's server, or renews its view there.",
        examples: &["RESIZE ORDERS 25", "RESIZE ORDERS * 101 4"],
        run: resize,
    },
    Verb {
        name: "FILE.STAT",
        aliases: &["ANALYZE.FILE", "ANALYSE.FILE", "GROUP.STAT", "HASH.HELP", "ISTAT"],
        syntax: "[DICT] file [LPTR]",
        help: "Shows a file's type, how many records it has, and their sizes.",
        examples: &["FILE.STAT VOC"],
        run: statistics::show,
    },
    Verb {
        name: "ACCOUNT.FILE.STATS",
        aliases: &[],
        syntax: "[files|ALL]",
        help: "Writes a record of FILE.STAT's figures to STAT.FILE for each file that is named or selected, or for all \
               of the account's own.",
        examples: &["ACCOUNT.FILE.STATS ALL"],
        run: statistics::gather,
    },
    Verb {
        name: "RECORD",
        aliases: &[],
        syntax: "[DICT] file id",
        help: "Says whether a record exists, and how long it is.",
        examples: &["RECORD VOC WHO"],
        run: show_record,
    },
];

pub fn drop_idle_options(arguments: &mut Arguments) -> Result<()> {
    arguments.words.retain(|word| !IDLE_OPTIONS.iter().any(|option| word.is(option)));
    IDLE_SETTINGS.iter().try_for_each(|setting| arguments.value_of(setting).map(drop))
}

fn resize(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let NamedFile { file, name } = arguments.file(session)?;
    drop_idle_options(&mut arguments)?;
    let least_modulo = arguments.value_of("MINIMUM.MODULUS")?;
    let [named, modulo, separation] = [(); 3].map(|()| arguments.optional().filter(|word| *word != b"*"));
    arguments.finish()?;
    let unknown =
        |word: &[u8]| failure!(Invalid, "\"{}\" is not a file type: the types are 1 to 19, 25 and 30.", visible(word));
    let file_type = named.map_or(Ok(file.file_type()), |word| FileType::named(word).ok_or_else(|| unknown(word)))?;
    let old = if file.file_type().is_directory() { file_type.into() } else { file.shape() };
    let size = |word: Option<&[u8]>, what: &str, old: u32| {
        word.map_or(Ok(old), |word| whole_number(word, what, 1..=u32::MAX.into()))
    };
    let shape = Shape {
        file_type,
        modulo: size(modulo.or(least_modulo), "The modulo", old.modulo)?,
        separation: size(separation, "The separation", old.separation)?,
    };
    let is_own_folder = file.path() == session.voc.path() || session.account.path.starts_with(file.identity());
    if file_type != file.file_type() && is_own_folder {
        fail!(Invalid, "{} stays a directory, since the account is read from it.", visible(&name));
    }
    with_progress(session, "Resizing", &file, |each| file.store().reshape(&file, shape, each))?;
    if file_type == FileType::POSTGRES {
        publish_view(session, &name, &file)?;
    }
    session.terminal.write_line(format!("{} is now Type {}.", visible(&name), file_type.0))
}

/// Gives a file's view in PostgreSQL a column for each data field of its dictionary.
fn publish_view(session: &Session, name: &[u8], file: &File) -> Result<()> {
    let mut columns = vec![("@ID".into(), 0)];
    for (id, item) in Dictionary::in_file(session.files().find(Part::Dictionary, name)?, name).items()? {
        if let Definition::Stored(number) = item.definition() {
            columns.extend(u16::try_from(number).ok().filter(|_| id != b"@ID").map(|at| (visible(&id), at.into())));
        }
    }
    columns.sort_by(|one, other| (one.1, &one.0).cmp(&(other.1, &other.0)));
    Ok(Postgres::open(&session.store, file.path())?.publish(&session.store, file.path(), &columns)?)
}

fn show_record(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let named = arguments.file(session)?;
    let id = arguments.required("a record id")?;
    arguments.finish()?;
    let found = |record: Vec<u8>| format!("Record \"{}\" was found: {}.", visible(id), counted(record.len(), "byte"));
    session.terminal.write_line(named.file.read(id)?.map_or_else(|| named.missing(id), found))
}
