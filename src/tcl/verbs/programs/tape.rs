//! The tape verbs. A unit is an image file.

use std::path::PathBuf;

use bstr::ByteSlice;

use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::store::PATIENCE;
use crate::tape::{DEFAULT_BLOCK_SIZE, Found, LARGEST_BLOCK, Tape};
use crate::tcl::arguments::{Arguments, counted, whole_number};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::{Family, Verb};
use crate::terminal::signals;
use crate::value::FM;
use crate::value::display::visible;

#[rustfmt::skip]
pub const FAMILY: Family = Family { title: "Tape", verbs: &[
    Verb { name: "T.ATT", aliases: &[], syntax: "[device] [[TO] MTU unit] [[BLK] size]",
        help: "Attaches a tape: an image file named by a path or by a record of &DEVICE&, or else the account's own \
         for that unit.", examples: &["T.ATT", "T.ATT ./monday.tap BLK 500"], run: attach },
    Verb { name: "T.DET", aliases: &[], syntax: "[MTU unit]", help: "Detaches a tape.", examples: &["T.DET"],
        run: t_det },
    Verb { name: "ASSIGN", aliases: &[], syntax: "device TO MTU unit [BLK size] | device TO LPTR unit",
        help: "Attaches a path, or a record of &DEVICE&, as a tape, or as the device that a print unit writes to in \
         SETPTR's modes 2, 4 and 5.", examples: &["ASSIGN ./monday.tap TO MTU 1", "ASSIGN ./labels.txt TO LPTR 2"],
        run: assign },
    Verb { name: "UNASSIGN", aliases: &[], syntax: "device | MTU unit | LPTR unit", help: "Undoes ASSIGN.",
        examples: &["UNASSIGN MTU 1"], run: unassign },
    Verb { name: "T.REW", aliases: &["T.UNLOAD"], syntax: "[MTU unit]", help: "Rewinds the tape.", examples: &["T.REW"],
        run: t_rew },
    Verb { name: "T.FWD", aliases: &["T.SPACE"], syntax: "[count] [MTU unit]",
        help: "Moves past the next file mark, or so many.", examples: &["T.FWD"], run: t_fwd },
    Verb { name: "T.BCK", aliases: &[], syntax: "[count] [MTU unit]",
        help: "Moves back over the last file mark, or so many.", examples: &["T.BCK"], run: t_bck },
    Verb { name: "T.EOD", aliases: &[], syntax: "[MTU unit]", help: "Moves to the end of what was written.",
        examples: &["T.EOD"], run: t_eod },
    Verb { name: "T.WEOF", aliases: &[], syntax: "[MTU unit]", help: "Writes a file mark.", examples: &["T.WEOF"],
        run: t_weof },
    Verb { name: "T.READ", aliases: &[], syntax: "[MTU unit]", help: "Shows each block up to the next file mark.",
        examples: &["T.READ"], run: show },
    Verb { name: "T.DUMP", aliases: &[], syntax: "file [ids] [WITH tests] [MTU unit]",
        help: "Writes records to the tape, a block each, and then a file mark.", examples: &["T.DUMP ORDERS"],
        run: dump },
    Verb { name: "T.LOAD", aliases: &[], syntax: "file [OVERWRITING] [MTU unit]",
        help: "Loads what T.DUMP wrote. A record that exists is kept unless OVERWRITING or (O) is given.",
        examples: &["T.LOAD ORDERS"], run: load },
]};

fn t_det(session: &mut Session, sentence: &Sentence) -> Result<()> {
    unit(&mut Arguments::new(sentence)?).map(|unit| drop(session.tapes.remove(&unit)))
}

fn t_rew(session: &mut Session, sentence: &Sentence) -> Result<()> {
    attached(session, &mut Arguments::new(sentence)?).map(Tape::rewind)
}

fn t_fwd(session: &mut Session, sentence: &Sentence) -> Result<()> {
    repeat(session, sentence, |tape| rest_of_file(tape).map(drop))
}

fn t_bck(session: &mut Session, sentence: &Sentence) -> Result<()> {
    repeat(session, sentence, Tape::back_a_file)
}

fn t_eod(session: &mut Session, sentence: &Sentence) -> Result<()> {
    repeat(session, sentence, |tape| {
        while tape.read()? != Found::End {}
        Ok(())
    })
}

fn t_weof(session: &mut Session, sentence: &Sentence) -> Result<()> {
    repeat(session, sentence, |tape| tape.write(b""))
}

/// In the three digits of `MTU mtu`, the unit is the last.
fn unit(arguments: &mut Arguments) -> Result<u8> {
    arguments.words.retain(|word| !word.is("TO"));
    arguments
        .value_of("MTU")?
        .map_or(Ok(0), |digits| whole_number::<u16>(digits, "The unit", 0..=999).map(|number| (number % 10) as u8))
}

fn attached<'s>(session: &'s mut Session, arguments: &mut Arguments) -> Result<&'s mut Tape> {
    let unit = unit(arguments)?;
    session.tapes.get_mut(&unit).ok_or_else(|| failure!(NotFound, "No tape is attached to unit {unit}. Use T.ATT."))
}

fn attach(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let unit = unit(&mut arguments)?;
    let size = arguments
        .value_of("BLK")?
        .or_else(|| Some(arguments.words.pop_back_if(|word| word.text.iter().all(u8::is_ascii_digit))?.text));
    let size =
        size.map_or(Ok(DEFAULT_BLOCK_SIZE), |size| whole_number(size, "The block size", 1..=LARGEST_BLOCK as u64))?;
    let named = arguments.optional().map(|name| session.files().device_path(name)).transpose()?.flatten();
    let path = named
        .map_or_else(|| session.account.private_folder("tapes").map(|folder| folder.join(format!("{unit}.tap"))), Ok)?;
    let tapes = &mut session.tapes;
    match tapes.get_mut(&unit).filter(|tape| tape.path == path) {
        Some(tape) => tape.block_size = size,
        None => drop(tapes.insert(unit, Tape::attach(path.clone(), size)?)),
    }
    session.variables.message_numbers = format!("90 {size}").into();
    session.terminal.write_line(format!("Tape {} attached, with blocks of {size} bytes.", path.display()))
}

fn print_unit(arguments: &mut Arguments) -> Result<Option<u8>> {
    arguments.words.retain(|word| !word.is("TO") && !word.is("-WAIT"));
    arguments.value_of("LPTR")?.map(|digits| whole_number(digits, "The print unit", 0..=255)).transpose()
}

fn named_device(session: &mut Session, mut arguments: Arguments) -> Result<PathBuf> {
    let name = arguments.required("a device")?;
    arguments.finish()?;
    Ok(session.files().device_path(name)?.unwrap_or_else(|| session.files().path_of(name)))
}

fn assign(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let Some(unit) = print_unit(&mut arguments)? else { return attach(session, sentence) };
    session.unit_settings(unit).device = Some(named_device(session, arguments)?);
    Ok(())
}

fn unassign(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    if let Some(unit) = print_unit(&mut arguments)? {
        session.unit_settings(unit).device = None;
        return Ok(());
    }
    let unit = unit(&mut arguments)?;
    if arguments.words.is_empty() {
        session.tapes.remove(&unit);
        return Ok(());
    }
    let path = named_device(session, arguments)?;
    let tapes = &mut session.tapes;
    let before = tapes.len();
    tapes.retain(|_, tape| tape.path != path);
    let was_assigned = (tapes.len() < before) | session.unassign_device(&path);
    if was_assigned { Ok(()) } else { fail!(Invalid, "{} is not assigned.", path.display()) }
}

fn repeat(session: &mut Session, sentence: &Sentence, step: fn(&mut Tape) -> Result<()>) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let tape = attached(session, &mut arguments)?;
    let count: usize = arguments.optional().map_or(Ok(1), |count| whole_number(count, "The count", 0..=10_000))?;
    (0..count).try_for_each(|_| step(tape))
}

fn rest_of_file(tape: &mut Tape) -> Result<Vec<Vec<u8>>> {
    let mut blocks = Vec::new();
    while let Found::Block(block) = tape.read()? {
        blocks.push(block);
    }
    Ok(blocks)
}

fn show(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let blocks = rest_of_file(attached(session, &mut Arguments::new(sentence)?)?)?;
    blocks
        .iter()
        .zip(1..)
        .try_for_each(|(block, number)| session.terminal.write_line(format!("{number:>4} {}", visible(block))))
}

fn dump(session: &mut Session, sentence: &Sentence) -> Result<()> {
    attached(session, &mut Arguments::new(sentence)?)?;
    let (file, ids) = crate::tcl::verbs::queries::selected_ids(session, sentence)?;
    let tape = attached(session, &mut Arguments::new(sentence)?)?;
    let written = tape.write_file(|tape| {
        for id in &ids {
            signals::check()?;
            let block = [id, &[FM][..], &file.read(id)?].concat();
            if block.len() > LARGEST_BLOCK {
                fail!(
                    Invalid,
                    "Record \"{}\" is too long for a tape: a block holds {LARGEST_BLOCK} bytes.",
                    visible(id)
                );
            }
            tape.write(&block)?;
        }
        Ok(())
    });
    written.inspect_err(|_| session.terminal.complain("T.DUMP stopped, and none of its records are on the tape."))?;
    session.terminal.write_line(format!("{} dumped.", counted(ids.len(), "record")))
}

fn load(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let overwrites = arguments.keyword(session, "OVERWRITING") || arguments.has_letter(b'O');
    let (file, mut blocks) = (arguments.file(session)?.file, Vec::new());
    let tape = attached(session, &mut arguments)?;
    loop {
        match tape.read()? {
            Found::Block(block) => blocks.push(block),
            Found::End if !blocks.is_empty() => {
                fail!(Damaged, "The dump has no file mark after it, so it was cut short. Nothing was loaded.")
            }
            _ => break,
        }
    }
    let mut loaded = 0;
    let outcome = file.store().atomically(|| {
        for (block, number) in blocks.iter().zip(1..) {
            signals::check()?;
            let Some((id, record)) = block.split_once_str(&[FM]) else {
                fail!(Invalid, "Block {number} is not a record that T.DUMP wrote.")
            };
            file.claims().insist(id)?;
            if overwrites || file.read(id)?.is_none() {
                file.put(id, Some(record), PATIENCE)?;
                loaded += 1;
            } else {
                session.terminal.complain(format!("\"{}\" exists, and was kept.", visible(id)));
            }
        }
        Result::<()>::Ok(())
    });
    outcome.inspect_err(|_| session.terminal.complain("T.LOAD stopped, and nothing was loaded."))?;
    session.terminal.write_line(format!("{} loaded.", counted(loaded, "record")))
}
