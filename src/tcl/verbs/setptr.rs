//! SETPTR and SP.ASSIGN, which set a print unit.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use bstr::ByteSlice;

use super::system::time_of_day;
use crate::account::user_name;
use crate::conv::calendar::{self, seconds_until};
use crate::conv::map::Map;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::session::units::{DEFAULT_HOLD_ID, HOLD_FILE};
use crate::spool::layout::PageSize;
use crate::spool::settings::{MODE_HOLD_FILE, MODE_QUEUE, Numbering, Settings};
use crate::tcl::arguments::whole_number;
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;

const LARGEST_PAGE: u64 = 999_999;
pub const MOST_COPIES: u64 = 999;

/// Splits at the commas outside quotes.
fn items(text: &[u8]) -> Vec<&[u8]> {
    let mut open_quote: Option<u8> = None;
    let is_separator = |byte: &u8| {
        match open_quote {
            Some(quote) if quote == *byte => open_quote = None,
            None if b"\"'".contains(byte) => open_quote = Some(*byte),
            _ => {}
        }
        *byte == b',' && open_quote.is_none()
    };
    text.split(is_separator).map(<[u8]>::trim_ascii).collect()
}

fn unquoted(text: &[u8]) -> &[u8] {
    match text.trim_ascii() {
        [open @ (b'"' | b'\''), inner @ .., close] if open == close => inner,
        bare => bare,
    }
}

pub fn set_printer(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let items = items(sentence.rest());
    let numbers = items.iter().take(6).take_while(|item| !item.first().is_some_and(u8::is_ascii_alphabetic)).count();
    let (positions, options) = items.split_at(numbers);
    let number = |at: usize, what: &str, most: u64| -> Result<Option<usize>> {
        positions.get(at).filter(|text| !text.is_empty()).map(|text| whole_number(text, what, 0..=most)).transpose()
    };
    let unit = number(0, "The unit", 255)?.unwrap_or(0) as u8;
    let current = session.unit_settings(unit).clone();
    if items.len() == 1 && options.is_empty() {
        return show(session, unit, &current);
    }
    let has = |option: &str| options.iter().any(|item| item.eq_ignore_ascii_case(option.as_bytes()));
    let mut settings =
        if has("NODEFAULT") { current } else { Settings { device: current.device, ..Settings::default() } };
    settings.size = PageSize {
        width: number(1, "The width", LARGEST_PAGE)?.unwrap_or(settings.size.width),
        depth: number(2, "The depth", LARGEST_PAGE)?.unwrap_or(settings.size.depth),
        top: number(3, "The top margin", LARGEST_PAGE)?.unwrap_or(settings.size.top),
        bottom: number(4, "The bottom margin", LARGEST_PAGE)?.unwrap_or(settings.size.bottom),
    };
    if let Some(mode) = positions.get(5).filter(|mode| !mode.is_empty()) {
        settings.mode = whole_number(mode, "The mode", 1..=5)?;
    }
    options.iter().try_for_each(|option| apply_option(session, &mut settings, option))?;
    if !has("BRIEF") {
        show(session, unit, &settings)?;
        if !session.confirm("OK to set parameters as displayed? (Y/N) ")? {
            return Ok(());
        }
    }
    install(session, unit, settings)
}

/// What was printed so far goes where it was meant to, unless the job is being kept open.
fn install(session: &mut Session, unit: u8, settings: Settings) -> Result<()> {
    if settings.mode == MODE_HOLD_FILE {
        session.files().open_or_create(HOLD_FILE)?;
    }
    if session.has_open_job(unit) && !(settings.keep_open && session.unit_settings(unit).keep_open) {
        session.close_unit(unit)?;
    }
    *session.unit_settings(unit) = settings;
    Ok(())
}

fn apply_option(session: &mut Session, settings: &mut Settings, option: &[u8]) -> Result<()> {
    let option = Sentence::new(option);
    let value = unquoted(option.rest());
    match option.verb().to_ascii_uppercase().as_slice() {
        b"" | b"BRIEF" | b"NODEFAULT" => {}
        b"BANNER" | b"AS" => {
            let named = Sentence::new(option.rest());
            (settings.numbering, settings.banner) = match named.verb().to_ascii_uppercase().as_slice() {
                b"NEXT" => (Numbering::EachJob, unquoted(named.rest()).to_vec()),
                b"UNIQUE" => (
                    Numbering::Fixed(session.account.print_queue()?.draw_number("hold")?),
                    unquoted(named.rest()).to_vec(),
                ),
                _ => (Numbering::None, value.to_vec()),
            };
        }
        b"AT" | b"PRINTER" | b"DEST" => settings.printer = visible(value),
        b"FORM" => settings.form = visible(value),
        b"DEVICE" => settings.device = Some(session.account.path.join(OsStr::from_bytes(value))),
        b"COPIES" => settings.copies = whole_number::<u32>(value, "COPIES", 0..=MOST_COPIES)?.max(1),
        b"PRIORITY" => settings.priority = whole_number(value, "PRIORITY", 0..=255)?,
        b"DEFER" => settings.defer_until = Some(deferred_time(session, value)?),
        b"STARTPAGE" => settings.pages[0] = Some(whole_number(value, "STARTPAGE", 1..=LARGEST_PAGE)?),
        b"ENDPAGE" => settings.pages[1] = Some(whole_number(value, "ENDPAGE", 1..=LARGEST_PAGE)?),
        b"USEROPTS" => settings.user_options = visible(value),
        b"FORMAT.MAP" if Map::named(value).is_some() => settings.map = visible(value),
        b"FORMAT.MAP" => fail!(NotFound, "{} is not in LIST.MAPS.", visible(value)),
        b"INFORM" => settings.inform = true,
        b"LNUM" => settings.line_numbers = true,
        b"FTN" => settings.fortran = true,
        word @ (b"HOLD" | b"NOHOLD") => settings.hold = word == b"HOLD",
        word @ (b"RETAIN" | b"REQUEUE" | b"NORETAIN") => settings.retain = word != b"NORETAIN",
        word @ (b"KEEP" | b"OPEN" | b"NOKEEP") => settings.keep_open = word != b"NOKEEP",
        word @ (b"HEAD" | b"NOHEAD" | b"NHEAD") => settings.banner_page = word == b"HEAD",
        word @ (b"EJECT" | b"NOEJECT") => settings.final_eject = word == b"EJECT",
        word @ (b"FMT" | b"NFMT" | b"NOFMT") => settings.paginate = word == b"FMT",
        _ => fail!(Invalid, "SETPTR has no option \"{}\". See HELP SETPTR.", visible(option.verb())),
    }
    Ok(())
}

/// `hh:mm` is a time of day, and `+hh:mm` a delay.
pub fn deferred_time(session: &mut Session, text: &[u8]) -> Result<i64> {
    let delay = match text.strip_prefix(b"+") {
        Some(delay) => time_of_day(session, delay)?,
        None => seconds_until(time_of_day(session, text)?),
    };
    Ok(jiff::Timestamp::now().as_second() + delay)
}

fn show(session: &mut Session, unit: u8, settings: &Settings) -> Result<()> {
    let PageSize { width, depth, top, bottom } = settings.size;
    let medium = match settings.mode {
        MODE_QUEUE => "Spooled Output",
        MODE_HOLD_FILE => "Hold file",
        _ => "Assigned Device",
    };
    let mut text = format!(
        "Unit Number      : {unit}\nPage Width       : {width}\nPage Depth       : {depth}\nTop Margin       : {top}\n\
         Bottom Margin    : {bottom}\nPrint mode       : {} - {medium}\n",
        settings.mode
    );
    let options =
        described(settings).into_iter().filter_map(|(label, value)| Some(format!("{label:<22}: {}\n", value?)));
    text.extend(std::iter::once("\n".into()).chain(options));
    session.terminal.write(text.as_bytes())
}

/// Each option that differs from the usual, under the label that programs look for.
fn described(settings: &Settings) -> [(&'static str, Option<String>); 21] {
    let given = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    let on = |is_on: bool| is_on.then(|| "On".to_owned());
    let off = |is_on: bool| (!is_on).then(|| "Off".to_owned());
    let (banner, is_filed) = (visible(&settings.banner), settings.mode == MODE_HOLD_FILE);
    let hold_name = if banner.is_empty() { visible(DEFAULT_HOLD_ID) } else { banner.clone() };
    let held = match settings.numbering {
        Numbering::Fixed(number) => Some(format!("{hold_name}_{number:04}")),
        Numbering::None => given(&banner),
        Numbering::EachJob => None,
    };
    let deferred = settings.defer_until.and_then(|time| jiff::Timestamp::from_second(time).ok());
    let [first, last] = settings.pages;
    [
        ("Default spool banner", (banner.is_empty() && !is_filed).then(|| format!("\"{}\"", user_name()))),
        ("Print spool banner", given(&banner).filter(|_| !is_filed).map(|banner| format!("\"{banner}\""))),
        ("Output to HOLD file", held.filter(|_| is_filed)),
        ("Output NEXT hold file", (is_filed && settings.numbering == Numbering::EachJob).then_some(hold_name)),
        ("Destination printer", given(&settings.printer)),
        ("Output form name", given(&settings.form)),
        ("Number of copies", (settings.copies > 1).then(|| settings.copies.to_string())),
        ("Format NLS map", given(&settings.map)),
        ("Initial Job State", settings.hold.then(|| "HOLD".into())),
        ("Spooler priority", (settings.priority != u8::MAX).then(|| settings.priority.to_string())),
        (
            "Defer printing until",
            deferred.map(|time| time.to_zoned_datetime(calendar::zone()).strftime("%a %b %d %H:%M:%S %Y").to_string()),
        ),
        ("Page limit", first.or(last).map(|_| format!("Start {}, End {}", first.unwrap_or(1), last.unwrap_or(0)))),
        ("Automatic page eject", off(settings.final_eject)),
        ("Output formatting", off(settings.paginate)),
        ("Fortran control codes", on(settings.fortran)),
        ("Display job numbers", on(settings.inform)),
        ("Keep output file open", on(settings.keep_open)),
        ("Line numbering", on(settings.line_numbers)),
        ("Suppress spool banner", on(!settings.banner_page)),
        ("Retain in queue", on(settings.retain)),
        ("User Options", given(&settings.user_options)),
    ]
}

pub fn assign(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let text = sentence.rest().replace(",", " ").replace("(", " ").replace(")", " ");
    let words: Vec<&[u8]> = text.split_str(" ").filter(|word| !word.is_empty()).collect();
    let current = session.unit_settings(0).clone();
    if words == [b"?"] {
        return show(session, 0, &current);
    }
    let mut settings = Settings { size: current.size, device: current.device, ..Settings::default() };
    let (mut unit, mut keeps, mut suppresses) = (0, false, false);
    for mut word in words {
        while let Some((letter, rest)) = word.split_first() {
            let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let mut used: usize = 0;
            match letter.to_ascii_uppercase() {
                b'0'..=b'9' => {
                    used = digits(rest);
                    settings.copies = whole_number::<u32>(&word[..=used], "Copies", 0..=MOST_COPIES)?.max(1);
                }
                b'F' | b'Q' => {
                    used = if digits(rest) > 0 { digits(rest) } else { rest.len() };
                    settings.form = visible(&rest[..used]);
                }
                b'R' => {
                    used = digits(rest);
                    unit = whole_number(&rest[..used], "The unit after R", 0..=255)?;
                }
                b'H' => keeps = true,
                b'S' => suppresses = true,
                b'O' => settings.keep_open = true,
                b'?' | b'I' | b'C' => {}
                _ => fail!(Invalid, "SP.ASSIGN has no option \"{}\". See HELP SP.ASSIGN.", visible(&[*letter])),
            }
            word = &rest[used..];
        }
    }
    (settings.hold, settings.retain, settings.inform) = (suppresses, keeps, keeps);
    if text.contains(&b'?') {
        show(session, unit, &settings)?;
    }
    install(session, unit, settings)
}
