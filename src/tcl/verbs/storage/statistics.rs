//! FILE.STAT and ACCOUNT.FILE.STATS: what a file holds, under the labels that programs look for.

use super::{chosen_channel, lock_list, shapes};
use crate::account::files::Part;
use crate::account::system;
use crate::error::{Error, Result};
use crate::session::Session;
use crate::store::{File, Shape};
use crate::tcl::arguments::{Arguments, NamedFile, counted, listed_ids};
use crate::tcl::sentence::Sentence;
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

const GATHERED: &[u8] = b"STAT.FILE";
const GATHERED_FIELDS: system::Items = &[
    ("@", "PH^FILENAME FILETYPE RECCOUNT DATASIZE ID.SUP"),
    ("FILEPATH", "D^1^^Path^40L^S"),
    ("FILENAME", "D^2^^File^25L^S"),
    ("FILETYPE", "D^3^^Type^4R^S"),
    ("FILEMOD", "D^4^^Modulo^8R^S"),
    ("FILESEP", "D^5^^Sep^3R^S"),
    ("RECCOUNT", "D^6^^Records^10R^S"),
    ("FILEINODE", "D^7^^Inode^10R^S"),
    ("FILEDEV", "D^8^^Device^10R^S"),
    ("DATASIZE", "D^9^^Data bytes^14R^S"),
];

#[derive(Default)]
struct Sizes {
    records: usize,
    id_bytes: usize,
    record_bytes: usize,
    smallest: Option<usize>,
    largest: Option<usize>,
}

impl Sizes {
    fn of(file: &File) -> Result<Sizes> {
        let mut sizes = Sizes::default();
        file.try_scan::<Error>(|id, record| {
            sizes.records += 1;
            sizes.id_bytes += id.len();
            sizes.record_bytes += record.len();
            sizes.smallest = Some(sizes.smallest.map_or(record.len(), |least| least.min(record.len())));
            sizes.largest = sizes.largest.max(Some(record.len()));
            signals::check()
        })?;
        Ok(sizes)
    }

    fn data_bytes(&self) -> usize {
        self.id_bytes + self.record_bytes
    }
}

pub fn show(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let channel = chosen_channel(session, &mut arguments);
    let NamedFile { file, name } = arguments.file(session)?;
    shapes::drop_idle_options(&mut arguments)?;
    arguments.finish()?;
    let (sizes, Shape { file_type, modulo, separation }) = (Sizes::of(&file)?, file.shape());
    let groups = Some(modulo as usize).filter(|_| !file_type.is_directory());
    let texts = [
        ("File name", visible(&name)),
        ("Path", file.path().display().to_string()),
        ("File type", format!("{} ({})", file_type.0, file_type.description())),
    ];
    let figures = [
        ("Modulo", groups),
        ("Separation", groups.map(|_| separation as usize)),
        ("Number of records", Some(sizes.records)),
        ("Number of data bytes", Some(sizes.data_bytes())),
        ("Average number of records per group", groups.and_then(|groups| sizes.records.checked_div(groups))),
        ("Average number of bytes per group", groups.and_then(|groups| sizes.data_bytes().checked_div(groups))),
        ("Average number of bytes per record", Some(sizes.data_bytes().checked_div(sizes.records).unwrap_or(0))),
        ("Bytes in ids", Some(sizes.id_bytes)),
        ("Bytes in records", Some(sizes.record_bytes)),
        ("Smallest record", sizes.smallest),
        ("Largest record", sizes.largest),
        ("Indexes", Some(file.indexes()?.len())),
    ];
    let figures = figures.into_iter().filter_map(|(label, figure)| Some((label, figure?.to_string())));
    texts
        .into_iter()
        .chain(figures)
        .try_for_each(|(label, value)| session.print_line(channel, format!("{label:<36}= {value}")))
}

pub fn gather(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    arguments.words.retain(|word| !word.is("LOCAL") && !word.is("ALL"));
    let mut names = listed_ids(session);
    names.extend(arguments.words.iter().map(|word| word.text.to_vec()));
    let files = session.files();
    if names.is_empty() {
        let is_own = |name: &Vec<u8>| {
            let path = files.locate(Part::Data, name, 0).ok().and_then(std::result::Result::ok);
            path.is_some_and(|path| path.exists() && path.parent() == Some(&files.account.path))
        };
        names = files.names()?.into_iter().filter(is_own).collect();
    }
    let (gathered, dictionary) = (files.open_or_create(GATHERED)?, files.open(Part::Dictionary, GATHERED)?);
    for (id, item) in GATHERED_FIELDS {
        if dictionary.read(id.as_bytes())?.is_none() {
            dictionary.write(id.as_bytes(), &system::record(item))?;
        }
    }
    for name in &names {
        let file = files.open(Part::Data, name)?;
        let (sizes, shape, (device, inode)) =
            (Sizes::of(&file)?, file.shape(), lock_list::device_and_inode(file.path()));
        let [records, bytes] = [sizes.records, sizes.data_bytes()].map(|size| size as u64);
        let figures =
            [shape.file_type.0.into(), shape.modulo.into(), shape.separation.into(), records, inode, device, bytes];
        let fields = [file.path().display().to_string().into_bytes(), name.clone()];
        gathered.write(
            name,
            &dynamic::join(fields.into_iter().chain(figures.map(|figure| figure.to_string().into())), FM),
        )?;
    }
    session.terminal.write_line(format!("Statistics of {} written to STAT.FILE.", counted(names.len(), "file")))
}
