//! Reading and changing a print unit's settings.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::{DONE, Family, function, subroutine};
use crate::account::files::Part;
use crate::basic::vm::{Context, Run};
use crate::conv::calendar::{self, Moment};
use crate::session::printing::Channel;
use crate::spool::queue::{Job, State};
use crate::spool::settings::MODE_HOLD_FILE;
use crate::spool::settings::Settings;
use crate::value::{FM, VM, Value, dynamic};

/// The codes of ERRD.H.
const BAD_UNIT: i64 = 3;
const BAD_VALUE: i64 = 6;
const READ_ONLY: i64 = 10;
const BAD_KEY: i64 = 28;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Print units", setup: "", builtins: &[
    subroutine("!GETPU(#key, #unit, >value, >code)",
        "Reads one setting of a print unit. GETPU.H in UNIVERSE.INCLUDE names the keys.",
        "CALL !GETPU(2, 1, WIDTH, CODE); PRINT WIDTH => 132", get),
    subroutine("!SETPU(#key, #unit, value, >code)", "Changes one setting of a print unit.",
        "CALL !SETPU(2, 1, 96, CODE); PRINT FIELD(GETPTR(1), ',', 2) => 96", set),
    subroutine("!SET.PTR(unit, width, depth, top, bottom, mode, options)", "Does what SETPTR does.",
        "CALL !SET.PTR(1, 80, 60, 3, 3, 1, 'HOLD'); PRINT FIELD(GETPTR(1), ',', 2, 2) => 80,60", set_all),
    function("GETPTR(#unit)", "A unit's settings, as SETPTR takes them.",
        "FIELD(GETPTR(0), ',', 1, 6) => 0,132,66,3,3,1", describe),
    function("GETPU(#unit)", "The number of the unit's job, or its id in &HOLD&, which CACHE gives as a path.",
        "'[':GETPU(999):']' => []", last_job),
    function("SPOOLER(#key [, who])",
        "A field for each form queue (key 1), print job (2 and 4) or unit in use (3); key 5 is the queue's folder.",
        "'[':SPOOLER(2):']' => []", spooler),
]};

/// Each flag of PU$SPOOLFLAGS: its bit, counted from 1, its setting, and whether the bit turns that off.
fn flags(settings: &mut Settings) -> [(u32, &mut bool, bool); 6] {
    let Settings { fortran, line_numbers, banner_page, final_eject, hold, retain, .. } = settings;
    [
        (1, fortran, false),
        (3, line_numbers, false),
        (4, banner_page, true),
        (5, final_eject, true),
        (21, hold, false),
        (22, retain, false),
    ]
}

fn channel_of(unit: &Value) -> Option<(Channel, u8)> {
    u8::try_from(unit.int())
        .ok()
        .map(|unit| (Channel::Unit(unit), unit))
        .or((unit.int() == -1).then_some((Channel::Screen, 0)))
}

fn get(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    (args[2], args[3]) = (Value::EMPTY, BAD_UNIT.into());
    let Some((channel, unit)) = channel_of(&args[1]) else { return DONE };
    let (size, lines_left) = (vm.session.page_size(channel), vm.session.lines_left(channel));
    let layout = vm.session.layout(channel);
    let (page, heading, footing) = (layout.page, layout.heading_lines(), layout.footing_lines());
    let paging = vm.session.terminal.is_paging();
    let settings = vm.session.unit_settings(unit);
    args[3] = Value::Int(0);
    args[2] = match args[0].int() {
        1 => i64::from(settings.mode).into(),
        2 | 1006 => size.width.into(),
        3 => size.depth.into(),
        4 => size.top.into(),
        5 => size.bottom.into(),
        6 | 16 => Value::Int(0),
        7 => flags(settings)
            .into_iter()
            .map(|(bit, on, inverted)| i64::from(*on != inverted) << (bit - 1))
            .sum::<i64>()
            .into(),
        8 => settings.defer_until.map_or(0, |moment| Moment::from_unix(moment).second / 60).into(),
        9 => settings.form.as_str().into(),
        10 => settings.banner[..].into(),
        11 => settings.printer.as_str().into(),
        12 => i64::from(settings.copies).into(),
        14 => paging.into(),
        15 => page.into(),
        17 | 22 => Value::EMPTY,
        1002 => lines_left.into(),
        1003 => heading.into(),
        1004 => footing.into(),
        1005 => size.depth.saturating_sub(size.top + size.bottom + heading + footing).into(),
        _ => {
            args[3] = BAD_KEY.into();
            Value::EMPTY
        }
    };
    DONE
}

fn set(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[3] = BAD_UNIT.into();
    let Some((channel, unit)) = channel_of(&args[1]) else { return DONE };
    let (number, text) = (args[2].int(), String::from_utf8_lossy(args[2].bytes()).into_owned());
    let settings = vm.session.unit_settings(unit);
    args[3] = Value::Int(0);
    match (args[0].int(), number) {
        (1, 1..=5) => settings.mode = number as u8,
        (2, 1..=32_767) => settings.size.width = number as usize,
        (3, 0..=32_767) => settings.size.depth = number as usize,
        (4, 0..=32_767) => settings.size.top = number as usize,
        (5, 0..=32_767) => settings.size.bottom = number as usize,
        (7, _) => {
            flags(settings).into_iter().for_each(|(bit, on, inverted)| *on = (number >> (bit - 1) & 1 == 1) != inverted)
        }
        (8, 1..=1440) => {
            let wait = (number * 60 - Moment::now().second).rem_euclid(86_400);
            settings.defer_until = Some(calendar::unix_time() + wait);
        }
        (9, _) => settings.form = text,
        (10, _) => settings.banner = args[2].bytes().to_vec(),
        (11, _) => settings.printer = text,
        (12, 0..=999) => settings.copies = number.max(1) as u32,
        (14, _) => _ = vm.session.terminal.set_paging(number != 0),
        (15, _) => vm.session.layout(channel).page = number,
        (1..=5 | 8 | 12, _) => args[3] = BAD_VALUE.into(),
        (6 | 16 | 17 | 22 | 1002..=1006, _) => args[3] = READ_ONLY.into(),
        _ => args[3] = BAD_KEY.into(),
    }
    DONE
}

fn set_all(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let given = if args[6].bytes().is_empty() { 6 } else { 7 };
    vm.session
        .execute(&[b"SETPTR ", &dynamic::join(args[..given].iter().map(Value::bytes), b',')[..], b",BRIEF"].concat())?;
    DONE
}

fn describe(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Ok(unit) = u8::try_from(args[0].int()) else { return Ok(Value::EMPTY) };
    let Settings { size, mode, banner, form, copies, hold, .. } = vm.session.unit_settings(unit);
    let mut text = format!("{unit},{},{},{},{},{mode},COPIES {copies}", size.width, size.depth, size.top, size.bottom);
    text.extend((!banner.is_empty()).then(|| format!(",BANNER {}", String::from_utf8_lossy(banner))));
    text.extend((!form.is_empty()).then(|| format!(",FORM {form}")));
    text.extend(hold.then_some(",HOLD"));
    Ok(text.into())
}

fn last_job(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Ok(unit) = u8::try_from(args[0].int()) else { return Ok(Value::EMPTY) };
    let job = vm.session.last_job(unit);
    let is_filed =
        vm.session.unit_settings(unit).mode == MODE_HOLD_FILE && !job.is_empty() && !vm.session.has_open_job(unit);
    if !is_filed || !vm.rules().screen.names_held_paths {
        return Ok(job.into());
    }
    Ok(match vm.session.files().find(Part::Data, b"&HOLD&")? {
        Some(file) if file.file_type().is_directory() => {
            [super::system::path_value(file.path()).bytes(), b"/", &job].concat().into()
        }
        _ => job.into(),
    })
}

fn queue_of(form: &str) -> String {
    if form.is_empty() { "STANDARD" } else { form }.to_owned()
}

/// A job's or a unit's options: their letters, and their words.
fn options(hold: bool, banner_page: bool, final_eject: bool) -> (String, String) {
    let all = [(hold, "H", "HOLD"), (!banner_page, "", "NOHEAD"), (!final_eject, "", "NOEJECT")];
    let (letters, words): (Vec<&str>, Vec<&str>) =
        all.into_iter().filter(|(on, ..)| *on).map(|(_, letter, word)| (letter, word)).unzip();
    (letters.concat(), words.join(","))
}

fn job_row(vm: &mut Context, job: &Job, key: i64) -> Run<Vec<String>> {
    let Moment { day, second, .. } = Moment::from_unix(job.created);
    let pages = vm.session.account.print_queue()?.pages(job).map_or(0, |pages| pages.count());
    let (number, state) = (job.number, job.state.name().to_uppercase());
    let (user, account) = (&job.user, &vm.session.account.name);
    let (letters, words) = options(job.state == State::Hold, job.banner_page, job.final_eject);
    let port = if job.port == 0 { String::new() } else { job.port.to_string() };
    let values: &[&dyn Display] = match key {
        2 => &[
            &queue_of(&job.form),
            &number,
            &user,
            &port,
            &day,
            &second,
            &state,
            &letters,
            &pages,
            &job.copies,
            &"",
            &"",
            &"",
            &user,
            &user,
            &"",
            &account,
            &job.depth,
            &words,
            &"",
        ],
        _ => &[
            &vm.session.unit_of_job(number).unwrap_or(0),
            &number,
            &pages,
            &day,
            &second,
            &state,
            &user,
            &user,
            &account,
        ],
    };
    Ok(values.iter().map(ToString::to_string).collect())
}

fn spooler(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let mut jobs = vm.session.account.print_queue()?.jobs()?;
    let rows = match args[0].int() {
        1 => {
            let forms: BTreeSet<&str> = jobs.iter().map(|job| job.form.as_str()).chain([""]).collect();
            let row = |form: &str| {
                let count = jobs.iter().filter(|job| job.form == form).count().to_string();
                [&queue_of(form), "PRINTER", "", "", "ACTIVE", &count, "0"].map(str::to_owned).to_vec()
            };
            forms.into_iter().map(row).collect()
        }
        key @ (2 | 4) => {
            if let Some(who) = args[1].given() {
                jobs.retain(|job| {
                    [&job.user, &vm.session.account.name, &job.port.to_string()]
                        .iter()
                        .any(|name| name.as_bytes() == who.bytes())
                });
            }
            jobs.iter().map(|job| job_row(vm, job, key)).collect::<Run<_>>()?
        }
        3 => {
            let units: Vec<u8> = (0..=u8::MAX).filter(|unit| *unit == 0 || vm.session.has_open_job(*unit)).collect();
            let row = |unit: u8| {
                let settings = vm.session.unit_settings(unit);
                let (letters, words) = options(settings.hold, settings.banner_page, settings.final_eject);
                vec![unit.to_string(), queue_of(&settings.form), letters, settings.copies.to_string(), words]
            };
            units.into_iter().map(row).collect()
        }
        5 => vec![vec![vm.session.account.private_folder("spool")?.display().to_string()]],
        _ => Vec::new(),
    };
    Ok(dynamic::join(rows.into_iter().map(|row| dynamic::join(row, VM)), FM).into())
}
