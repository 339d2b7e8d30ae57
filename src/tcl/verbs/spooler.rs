//! Verbs for the print queue and its printers.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use bstr::ByteSlice;

use super::voc_lists::print_table;
use super::{Family, Verb, setptr};
use crate::account::registry;
use crate::error::{Error, Result, fail};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::session::units::HOLD_FILE;
use crate::spool::pages::Pages;
use crate::spool::printers::{Destination, Printers};
use crate::spool::queue::{Job, Queue, State};
use crate::spool::settings::MODE_QUEUE;
use crate::store::sharing;
use crate::tcl::arguments::{Arguments, NamedFile, whole_number};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub static FAMILIES: &[Family] = &[Family {
    title: "Printing",
    verbs: &[
        Verb {
            name: "SETPTR",
            aliases: &[],
            syntax: "[unit,width,depth,top,bottom,mode,option,...]",
            help: "Sets a print unit, 0 to 255, until logout; with only a unit, shows it. Mode 1 is the queue, 3 is \
                   &HOLD&, and 2, 4 and 5 are a device. Options: BANNER [NEXT|UNIQUE] name, AT printer, FORM name, \
                   COPIES n, PRIORITY n, DEFER [+]hh:mm, DEVICE path, HOLD, RETAIN, KEEP, HEAD, EJECT, FMT (these six \
                   also with NO before them), LNUM, FTN, STARTPAGE n, ENDPAGE n, USEROPTS text, FORMAT.MAP map, \
                   INFORM, BRIEF (do not ask), NODEFAULT (keep what is not given).",
            examples: &["SETPTR 0,80,60,0,0,3,BANNER WEEKLY,BRIEF", "SETPTR 1,,,,,1,AT LASER,COPIES 2"],
            run: setptr::set_printer,
        },
        Verb {
            name: "SP.ASSIGN",
            aliases: &[],
            syntax: "[copies] [Fform] [Runit] [H] [S] [O] [?]",
            help: "Sets a print unit as Pick does: H keeps the job, S does not print it, O keeps it open, ? shows the \
                   settings. Alone, it restores the defaults.",
            examples: &["SP.ASSIGN HS"],
            run: setptr::assign,
        },
        Verb {
            name: "SP.OPEN",
            aliases: &[],
            syntax: "",
            help: "Keeps unit 0's job open from one command to the next, until SP.CLOSE.",
            examples: &["SP.OPEN"],
            run: sp_open,
        },
        Verb {
            name: "SP.CLOSE",
            aliases: &[],
            syntax: "",
            help: "Closes every print job that was kept open.",
            examples: &["SP.CLOSE"],
            run: sp_close,
        },
        Verb {
            name: "SPOOL",
            aliases: &[],
            syntax: "file ids [-AS name] [-AT printer] [-COPIES n] [-FORM name] [-HOLD] [-NOHEAD] | -LIST | -CANCEL \
                     jobs | -HOLD jobs | -RELEASE jobs | -PRINT jobs [-AT printer] | -SHOW job | -EXPORT job path",
            help: "Prints records, or works on the queue. Jobs are numbers, ranges such as 3-7, or ALL. -EXPORT writes \
                   a job, or a record of &HOLD&, as text, or as a PDF if the path ends in .pdf.",
            examples: &["SPOOL BP INVOICE -COPIES 2", "SPOOL -LIST", "SPOOL -EXPORT 4 invoices.pdf"],
            run: spool,
        },
        Verb {
            name: "SP.JOBS",
            aliases: &["LISTPEQS"],
            syntax: "",
            help: "Lists the print jobs.",
            examples: &["SP.JOBS"],
            run: sp_jobs,
        },
        Verb {
            name: "SP.STATUS",
            aliases: &["PRINT.ADMIN", "LISTPTR"],
            syntax: "",
            help: "Lists the printers, then the print jobs.",
            examples: &["SP.STATUS"],
            run: sp_status,
        },
        Verb {
            name: "SP.KILL",
            aliases: &[],
            syntax: "jobs",
            help: "Deletes print jobs.",
            examples: &["SP.KILL 3-7"],
            run: sp_kill,
        },
        Verb {
            name: "SP.EDIT",
            aliases: &[],
            syntax: "[jobs] [MS] [MD]",
            help: "Walks through held jobs, offering to show, print and delete each. MS prints and MD deletes unasked.",
            examples: &["SP.EDIT 4"],
            run: edit_jobs,
        },
        Verb {
            name: "DEFINE.PRINTER",
            aliases: &[],
            syntax: "name [DEFAULT] [COMMAND|PDF.COMMAND program [words] | FOLDER path | PDF path | DELETE]",
            help: "Names a destination for print jobs, for all your accounts. A command reads the job on its standard \
                   input, byte for byte or as a PDF, and no shell is involved. The first printer is the default.",
            examples: &[
                "DEFINE.PRINTER LASER PDF.COMMAND lp -d office",
                "DEFINE.PRINTER FILES DEFAULT PDF /srv/reports",
            ],
            run: define_printer,
        },
    ],
}];

fn sp_open(session: &mut Session, _: &Sentence) -> Result<()> {
    session.unit_settings(0).keep_open = true;
    Ok(())
}

fn sp_close(session: &mut Session, _: &Sentence) -> Result<()> {
    session.unit_settings(0).keep_open = false;
    session.close_all_units()
}

fn sp_jobs(session: &mut Session, _: &Sentence) -> Result<()> {
    list_jobs(session)
}

fn sp_status(session: &mut Session, _: &Sentence) -> Result<()> {
    list_printers(session).and_then(|()| list_jobs(session))
}

fn sp_kill(session: &mut Session, sentence: &Sentence) -> Result<()> {
    for_each_job(session, &mut Arguments::new(sentence)?, "deleted", Queue::delete)
}

fn spool(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    if !arguments.words.front().is_none_or(|word| word.text.starts_with(b"-") && !word.quoted) {
        return print_records(session, arguments);
    }
    match arguments.optional().unwrap_or(b"-LIST").to_ascii_uppercase().as_slice() {
        b"-LIST" => list_jobs(session),
        b"-CANCEL" => for_each_job(session, &mut arguments, "cancelled", Queue::delete),
        b"-HOLD" => for_each_job(session, &mut arguments, "held", Queue::hold),
        b"-RELEASE" => for_each_job(session, &mut arguments, "released", Queue::release),
        b"-PRINT" => {
            let printer = arguments.value_of("-AT")?.map(visible);
            for_each_job(session, &mut arguments, "printed", |queue, number| {
                if let Some(printer) = printer.clone() {
                    let mut job = queue.job(number)?;
                    job.printer = printer;
                    queue.update(&job)?;
                }
                queue.print(number)
            })
        }
        b"-SHOW" => {
            let pages = pages_named(session, arguments.required("a job")?)?;
            show_pages(session, &pages)
        }
        b"-EXPORT" => {
            let pages = pages_named(session, arguments.required("a job")?)?;
            let path = session.account.path.join(OsStr::from_bytes(arguments.required("a path")?));
            if path.exists() && !session.confirm(&format!("{} exists. Replace it (Y/N)? ", path.display()))? {
                return Ok(());
            }
            pages.export(&path)?;
            session.terminal.write_line(format!("Wrote {}.", path.display()))
        }
        other => fail!(Invalid, "SPOOL has no option \"{}\". See HELP SPOOL.", visible(other)),
    }
}

/// A job by its number, or a record of `&HOLD&` by its id.
fn pages_named(session: &Session, name: &[u8]) -> Result<Pages> {
    let queue = session.account.print_queue()?;
    let held = session.files().open_or_create(HOLD_FILE)?.read(name)?;
    match (whole_number(name, "A job", 1..=u64::from(u32::MAX)).and_then(|number| queue.job(number)), held) {
        (Ok(job), _) => queue.pages(&job),
        (Err(_), Some(record)) => Ok(Pages::new([&record.replace([FM], b"\n")[..], b"\n"].concat(), 0)),
        (Err(error), None) => Err(error),
    }
}

fn show_pages(session: &mut Session, pages: &Pages) -> Result<()> {
    for page in 0..pages.count() {
        session.check_break()?;
        pages.lines(page).iter().try_for_each(|line| session.terminal.write_line(line))?;
    }
    Ok(())
}

fn print_records(session: &mut Session, mut arguments: Arguments) -> Result<()> {
    let usual = session.unit_settings(0).clone();
    let mut settings = usual.clone();
    let named = arguments.file(session)?;
    settings.banner = arguments.value_of("-AS")?.map_or(settings.banner, <[u8]>::to_vec);
    settings.printer = arguments.value_of("-AT")?.map_or(settings.printer, visible);
    settings.form = arguments.value_of("-FORM")?.map_or(settings.form, visible);
    if let Some(copies) = arguments.value_of("-COPIES")? {
        settings.copies = whole_number(copies, "-COPIES", 1..=setptr::MOST_COPIES)?;
    }
    settings.hold |= arguments.keyword(session, "-HOLD");
    settings.banner_page &= !arguments.keyword(session, "-NOHEAD");
    if named.name == HOLD_FILE {
        // Held output has its pages already, and is being sent to a printer at last.
        (settings.paginate, settings.mode) = (false, MODE_QUEUE);
    }
    let ids = arguments.required_ids(session, &named.file)?;
    let records: Vec<Vec<u8>> = ids.iter().map(|id| named.read(id)).collect::<Result<_>>()?;
    *session.unit_settings(0) = settings;
    let printed = records.iter().try_for_each(|record| {
        dynamic::fields(record).try_for_each(|line| session.print_line(Channel::Unit(0), line))?;
        session.end_report(Channel::Unit(0))
    });
    let closed = if usual.keep_open { Ok(()) } else { session.close_unit(0) };
    *session.unit_settings(0) = usual;
    printed.and(closed)
}

/// The jobs that the remaining words name: numbers, ranges or ALL.
fn named_jobs(queue: &Queue, arguments: &mut Arguments) -> Result<Vec<u64>> {
    let mut numbers = Vec::new();
    while let Some(word) = arguments.optional() {
        let number = |text: &[u8]| whole_number::<u64>(text, "A job", 1..=u64::from(u32::MAX));
        let range = match word.split_once_str("-") {
            Some((first, last)) => number(first)?..=number(last)?,
            None if word.eq_ignore_ascii_case(b"ALL") || word == b"*" => 1..=u64::MAX,
            None => {
                numbers.push(number(word)?);
                continue;
            }
        };
        numbers.extend(queue.jobs()?.iter().map(|job| job.number).filter(|number| range.contains(number)));
    }
    Ok(numbers)
}

fn for_each_job(
    session: &mut Session,
    arguments: &mut Arguments,
    done: &str,
    action: impl Fn(&Queue, u64) -> Result<()>,
) -> Result<()> {
    if arguments.words.is_empty() {
        return Err(arguments.lacks("job numbers, or ALL"));
    }
    let queue = session.account.print_queue()?;
    let mut ended = Ok(());
    for number in named_jobs(&queue, arguments)? {
        match action(&queue, number) {
            Ok(()) => session.terminal.write_line(format!("Job {number} {done}."))?,
            Err(error) => {
                session.terminal.complain(format!("Job {number} was not {done}. {error}"));
                ended = Err(Error::Reported);
            }
        }
    }
    ended
}

fn list_jobs(session: &mut Session) -> Result<()> {
    let queue = session.account.print_queue()?;
    queue.print_due()?;
    let mut rows = vec![["Job", "Name", "User", "Printer", "Form", "Size", "Cps", "Status", "Why"].map(String::from)];
    for job in queue.jobs()? {
        let [number, size, copies] = [job.number, job.bytes, job.copies.into()].map(|n| n.to_string());
        let name: String = job.name.chars().take(32).collect();
        rows.push([number, name, job.user, job.printer, job.form, size, copies, job.state.name().into(), job.reason]);
    }
    session.variables.system_return_code = rows.len() as i64 - 1;
    if rows.len() == 1 {
        session.terminal.write_line("There are no print jobs.")
    } else {
        print_table(session, Channel::Screen, &rows)
    }
}

fn list_printers(session: &mut Session) -> Result<()> {
    let known = Printers::read(&registry::printers_path()?)?;
    if known.printers.is_empty() {
        return session.terminal.write_line("No printer is set up, so jobs are held. See HELP DEFINE.PRINTER.");
    }
    let mut rows = vec![["Printer", "", "Destination"].map(String::from)];
    for (name, destination) in &known.printers {
        let role = if known.default.as_ref() == Some(name) { "default" } else { "" };
        rows.push([name.clone(), role.into(), destination.to_string()]);
    }
    print_table(session, Channel::Screen, &rows)
}

fn define_printer(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    arguments.words = sentence.words()?.into();
    let name = visible(arguments.required("a name")?);
    let is_default = arguments.next_is("DEFAULT");
    let mut known = Printers::read(&registry::printers_path()?)?;
    let folder = |arguments: &mut Arguments| -> Result<PathBuf> {
        let path = session.files().path_of(arguments.required("a folder")?);
        sharing::create_folders(&path).map_err(|cause| Error::io("create", &path, &cause)).map(|()| path)
    };
    match arguments.optional().unwrap_or_default().to_ascii_uppercase().as_slice() {
        kind @ (b"COMMAND" | b"PDF.COMMAND") if !arguments.words.is_empty() => {
            let words: Vec<String> =
                arguments.words.drain(..).map(|word| word.text.to_str_lossy().into_owned()).collect();
            let destination = if kind == b"COMMAND" { Destination::Command } else { Destination::PdfCommand };
            known.printers.insert(name.clone(), destination(words));
        }
        b"FOLDER" => drop(known.printers.insert(name.clone(), Destination::Folder(folder(&mut arguments)?))),
        b"PDF" => drop(known.printers.insert(name.clone(), Destination::PdfFolder(folder(&mut arguments)?))),
        b"DELETE" => {
            known.find(&name)?;
            known.printers.remove(&name);
        }
        b"" if is_default => drop(known.find(&name)?),
        _ => return Err(arguments.lacks("COMMAND, PDF.COMMAND, FOLDER, PDF, DEFAULT or DELETE")),
    }
    arguments.finish()?;
    let chosen = if is_default { Some(name) } else { known.default.take() };
    known.default =
        chosen.filter(|name| known.printers.contains_key(name)).or_else(|| known.printers.keys().next().cloned());
    known.write(&registry::printers_path()?)?;
    list_printers(session)
}

fn edit_jobs(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let mut unasked =
        |word: &str| arguments.keyword(session, word) || word.bytes().all(|letter| arguments.has_letter(letter));
    let (prints, deletes) = (unasked("MS"), unasked("MD"));
    let queue = session.account.print_queue()?;
    let mut jobs = queue.jobs()?;
    if !arguments.words.is_empty() {
        jobs =
            named_jobs(&queue, &mut arguments)?.into_iter().map(|number| queue.job(number)).collect::<Result<_>>()?;
    }
    for job in jobs.iter().filter(|job| job.state != State::Active) {
        session.terminal.write_line(format!("Entry # {}  {}", job.number, job.name))?;
        if prints {
            queue.print(job.number)?;
        }
        if deletes && queue.job(job.number).is_ok() {
            queue.delete(job.number)?;
        }
        if !prints && !deletes && !edit_job(session, &queue, job)? {
            break;
        }
    }
    session.terminal.write_line("End of requested print files.")
}

/// Asks SP.EDIT's questions about one job, and says whether to go on to the next.
fn edit_job(session: &mut Session, queue: &Queue, job: &Job) -> Result<bool> {
    let ask = |session: &mut Session, question: &str| -> Result<u8> {
        Ok(session.input(question.as_bytes())?.first().map_or(b'N', u8::to_ascii_uppercase))
    };
    let pages = queue.pages(job)?;
    let first_answer = ask(session, "Display (Y/N/S/D/X)? ")?;
    match first_answer {
        b'X' => return Ok(false),
        b'Y' => show_pages(session, &pages)?,
        _ => {}
    }
    if first_answer != b'D' {
        let sought = if first_answer == b'S' { Vec::new() } else { session.input(b"String: ")? };
        let found = pages.text().find(&sought);
        if found.is_none() {
            session.terminal.write_line("That string is not in the job.")?;
        }
        let start = pages.text()[..found.unwrap_or(0)].rfind_byte(b'\n').map_or(0, |end| end + 1);
        match ask(session, "Spool (Y/N/T/F)? ")? {
            b'X' => return Ok(false),
            b'Y' => {
                queue.print_from(job.number, start).unwrap_or_else(|error| session.terminal.complain(error.to_string()))
            }
            b'T' => show_pages(session, &Pages::new(pages.text()[start..].to_vec(), job.depth))?,
            b'F' => {
                let name = session.input(b"File name =")?;
                let (named, id) = (NamedFile::open(session, name)?, session.input(b"Record name =")?);
                let text = &pages.text()[start..];
                named.file.write(&id, &text.strip_suffix(b"\n").unwrap_or(text).replace(b"\n", [FM]))?;
            }
            _ => {}
        }
    }
    if queue.job(job.number).is_ok() && ask(session, "Delete (Y/N)? ")? == b'Y' {
        queue.delete(job.number)?;
    }
    Ok(true)
}
