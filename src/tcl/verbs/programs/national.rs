//! Verbs that choose the login's locale, and the character set of its sequential files.

use crate::conv::locale::{Category, LOCALES, Locale};
use crate::conv::map::{self, Map};
use crate::error::{Result, fail};
use crate::session::Session;
use crate::suggest::did_you_mean;
use crate::tcl::arguments::Arguments;
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::{Family, Verb};
use crate::value::display::visible;

#[rustfmt::skip]
pub const FAMILY: Family = Family { title: "National language support", verbs: &[
    Verb { name: "SET.LOCALE", aliases: &[], syntax: "[TIME | NUMERIC | MONETARY | CTYPE | COLLATE | ALL] locale | OFF",
        help: "Makes conversions write dates, numbers and money as a country does. It needs an account with NLS on.",
        examples: &["SET.LOCALE OFF"], run: set_locale },
    Verb { name: "GET.LOCALE", aliases: &[], syntax: "", help: "Shows the locale of each category.",
        examples: &["GET.LOCALE"], run: show_locale },
    Verb { name: "SAVE.LOCALE", aliases: &[], syntax: "", help: "Remembers the locale for RESTORE.LOCALE.",
        examples: &["SAVE.LOCALE"], run: save_locale },
    Verb { name: "RESTORE.LOCALE", aliases: &[], syntax: "", help: "Goes back to the saved locale, or to none.",
        examples: &["RESTORE.LOCALE"], run: restore_locale },
    Verb { name: "LIST.LOCALES", aliases: &[], syntax: "",
        help: "Lists the locales, with their date codes and currencies.", examples: &["LIST.LOCALES"],
        run: list_locales },
    Verb { name: "SET.SEQ.MAP", aliases: &[], syntax: "[map | NONE]",
        help: "Names the character set of the files that OPENSEQ opens from now on, or shows it. It needs an account \
         with NLS on.", examples: &["SET.SEQ.MAP NONE"], run: set_sequential_map },
    Verb { name: "LIST.MAPS", aliases: &[], syntax: "",
        help: "Lists the character sets. With +MARKS after its name, a map reads the bytes FB to FF as marks.",
        examples: &["LIST.MAPS"], run: list_maps },
]};

fn save_locale(session: &mut Session, sentence: &Sentence) -> Result<()> {
    Arguments::new(sentence)?.finish().map(|()| session.variables.saved_locales = session.variables.locales)
}

fn restore_locale(session: &mut Session, sentence: &Sentence) -> Result<()> {
    Arguments::new(sentence)?.finish().map(|()| session.set_locales(session.variables.saved_locales))
}

fn list_locales(session: &mut Session, _: &Sentence) -> Result<()> {
    LOCALES[1..].iter().try_for_each(|locale| session.terminal.write_line(summary(locale)))
}

fn list_maps(session: &mut Session, _: &Sentence) -> Result<()> {
    map::NAMES.iter().try_for_each(|name| session.terminal.write_line(name))
}

fn summary(locale: &Locale) -> String {
    let Locale { name, date, thousands, point, international_currency, .. } = locale;
    format!("{name:<16}{date:<9}1{thousands}234{point}56 {international_currency}")
}

fn require_nls(session: &Session) -> Result<()> {
    if !session.account.config.nls {
        fail!(Refused, "NLS is off in this account. Set nls = true in its uvsh.toml.");
    }
    Ok(())
}

fn set_locale(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    arguments.next_is("ALL");
    let category = Category::ALL.into_iter().find(|category| arguments.next_is(category.name()));
    let name = arguments.required("a locale")?;
    arguments.finish()?;
    if !name.eq_ignore_ascii_case(b"OFF") {
        require_nls(session)?;
    }
    let mut locales = session.variables.locales;
    if !locales.set(category.as_ref().map_or(&Category::ALL, std::slice::from_ref), name) {
        let hint = did_you_mean(&visible(name), LOCALES.iter().map(|locale| locale.name.to_owned()));
        fail!(NotFound, "\"{}\" is not in LIST.LOCALES.{hint}", visible(name));
    }
    session.set_locales(locales);
    Ok(())
}

fn show_locale(session: &mut Session, sentence: &Sentence) -> Result<()> {
    Arguments::new(sentence)?.finish()?;
    Category::ALL.into_iter().try_for_each(|category| {
        session.terminal.write_line(format!("{:<10}{}", category.name(), session.variables.locales.get(category).name))
    })
}

fn set_sequential_map(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let name = arguments.optional().map(|name| visible(name).to_ascii_uppercase());
    arguments.finish()?;
    match name {
        None => {
            session.terminal.write_line(session.variables.sequential_map.as_ref().map_or("NONE", |named| &named.0))?
        }
        Some(name) if name == "NONE" => session.variables.sequential_map = None,
        Some(name) => {
            require_nls(session)?;
            let Some(map) = Map::named(name.as_bytes()) else {
                let hint = did_you_mean(&name, map::NAMES.iter().map(|&known| known.to_owned()));
                fail!(NotFound, "\"{name}\" is not in LIST.MAPS.{hint}");
            };
            session.variables.sequential_map = Some((name, map));
        }
    }
    Ok(())
}
