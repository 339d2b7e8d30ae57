//! Matches a table's columns to dictionary names, or makes a dictionary that fits them.

use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Request;
use super::dates::Dates;
use super::survey::{Misfit, Survey};
use super::table::{Header, Table};
use crate::dictionary::{Definition, Dictionary, Item};
use crate::error::{Result, fail};
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

const WIDEST_COLUMN: usize = 30;
/// Words that, in a header, say that the column holds dates.
const DATE_WORDS: &str = "DATE DATED DATUM FECHA DT DOB BORN BIRTHDATE BIRTHDAY SINCE UNTIL DUE EXPIRES EXPIRY HIRED \
                          JOINED CREATED UPDATED MODIFIED";

/// Dictionary items with their names.
pub type Items = Vec<(Vec<u8>, Vec<u8>)>;

/// A header as a dictionary name: `Unit price` is `UNIT.PRICE`.
pub fn name_for(header: &str) -> String {
    let words =
        header.split(|letter: char| letter.is_whitespace() || "._-\"'\\()/=<>".contains(letter) || letter.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<&str>>().join(".").to_uppercase()
}

/// A dictionary's fields, by the ways that a header may name them.
pub struct Known {
    items: Vec<(Vec<u8>, Item)>,
    by_name: FxHashMap<Vec<u8>, usize>,
    by_spelling: FxHashMap<String, usize>,
}

impl Known {
    pub fn of(dictionary: &Dictionary) -> Result<Known> {
        Ok(Known::among(dictionary.items()?))
    }

    pub fn among(mut items: Vec<(Vec<u8>, Item)>) -> Known {
        items.retain(|(_, item)| item.definition() != Definition::NoField);
        let heading = |item: &Item| item.heading().replace([VM], " ");
        let mut by_spelling = FxHashMap::default();
        // A heading that two fields share names neither, and a name outranks a heading.
        let headings: Vec<String> = items.iter().map(|(_, item)| name_for(&visible(&heading(item)))).collect();
        let mut meanings = FxHashMap::<&str, FxHashSet<_>>::default();
        for (heading, (_, item)) in headings.iter().zip(&items) {
            meanings.entry(heading).or_default().insert(item.formula());
        }
        let is_shared = |at: usize| meanings[&headings[at][..]].len() > 1;
        by_spelling.extend((0..items.len()).filter(|at| !is_shared(*at)).map(|at| (headings[at].clone(), at)));
        by_spelling.extend(items.iter().position(|(name, _)| name == b"@ID").map(|at| ("ID".to_owned(), at)));
        by_spelling.extend(items.iter().enumerate().map(|(at, (name, _))| (name_for(&visible(name)), at)));
        by_spelling.remove("");
        let by_name = items.iter().enumerate().map(|(at, (name, _))| (name.clone(), at)).collect();
        Known { items, by_name, by_spelling }
    }

    /// Names for columns that have none: the id, and then the fields by their numbers.
    pub fn names_in_order(&self, count: usize) -> Result<Vec<String>> {
        let numbered = self.items.iter().rev().filter_map(|(name, item)| match item.definition() {
            Definition::Stored(number) => Some((number, name)),
            _ => None,
        });
        let (numbered, is_blank): (FxHashMap<usize, &Vec<u8>>, bool) = (numbered.collect(), self.is_blank());
        let name = |number: usize| match numbered.get(&number) {
            _ if number == 0 => Ok("ID".into()),
            Some(name) => Ok(visible(name)),
            None if is_blank => Ok(format!("F{number}")),
            None => fail!(NotFound, "the dictionary has no field {number}, for column {}.", number + 1),
        };
        (0..count).map(name).collect()
    }

    /// Whether it describes nothing but the id.
    pub fn is_blank(&self) -> bool {
        self.items.iter().all(|(name, _)| name == b"@ID")
    }

    pub fn find(&self, header: &str) -> Option<&(Vec<u8>, Item)> {
        let at = self.by_name.get(header.as_bytes()).or_else(|| self.by_spelling.get(&name_for(header)));
        at.map(|at| &self.items[*at])
    }

    /// In an association, `LINES.QTY` is tried before `QTY`.
    pub fn find_column(&self, header: &Header) -> Option<&(Vec<u8>, Item)> {
        let qualified = (!header.association.is_empty()).then(|| format!("{}.{}", header.association, header.name));
        qualified.and_then(|name| self.find(&name)).or_else(|| self.find(&header.name))
    }

    pub fn is_id(&self, header: &Header) -> bool {
        self.find_column(header).is_some_and(|(_, item)| item.definition() == Definition::Stored(0))
    }
}

/// An item for each column, and a phrase for each association and for the default report.
pub fn describe(table: &mut Table, surveys: &[Survey], id_column: usize, request: &Request) -> Result<Items> {
    let (mut items, mut phrases) = (Vec::new(), vec![("@".into(), Vec::new())]);
    let (mut remarks, mut taken) = (Vec::new(), FxHashSet::default());
    let mut uses = FxHashMap::<String, usize>::default();
    table.headers.iter().for_each(|header| *uses.entry(name_for(&header.name)).or_default() += 1);
    for (column, header) in table.headers.iter().enumerate().filter(|(_, header)| !header.name.is_empty()) {
        let is_shared = uses[&name_for(&header.name)] > 1;
        let name =
            name_for(&if is_shared { format!("{}.{}", header.association, header.name) } else { header.name.clone() });
        // A field's name outranks a keyword, and no query could do without these.
        let name = if ["TO", "FROM", "BY", "WITH", "AND", "OR"].contains(&&name[..]) { name + ".FIELD" } else { name };
        if name.is_empty() || !taken.insert(name.clone()) {
            fail!(Invalid, "the column \"{}\" needs a name of its own.", header.name);
        }
        let survey = &surveys[column];
        let may_respell = !header.has_strings || !survey.is_respelled_as_date || request.date_order.is_some();
        let (conversion, format) = if column == id_column {
            plain_display(survey, false)
        } else if may_respell && holds_dates(&header.name, &survey.dates, request)? {
            ("D4-YMD[4,2,2]".into(), "10R".into())
        } else if header.has_strings {
            plain_display(survey, true)
        } else {
            remarks.extend(doubt(&header.name, survey, table.usual_point, request));
            amount_display(survey, table.usual_point).unwrap_or_else(|| plain_display(survey, false))
        };
        let has_lines = table.delimiter.is_some() && survey.has_lines;
        let (association, depth) = (name_for(&header.association), if header.is_list || has_lines { "M" } else { "S" });
        let location = if column == id_column { 0 } else { phrases[0].1.len() + 1 };
        let item = dynamic::join(
            [
                "D",
                &location.to_string(),
                &conversion,
                &header.name.replace(['\r', '\n'], " "),
                &format,
                depth,
                &association,
            ],
            FM,
        );
        let item = item.strip_suffix(&[FM]).unwrap_or(&item);
        if column == id_column {
            items.push((b"@ID".to_vec(), item.to_vec()));
        } else {
            phrases[0].1.push(name.clone());
        }
        if !association.is_empty() {
            let at = phrases.iter().position(|(known, _)| *known == association).unwrap_or(phrases.len());
            phrases.extend((at == phrases.len()).then(|| (association, Vec::new())));
            phrases[at].1.push(name.clone());
        }
        items.push((name.into_bytes(), item.to_vec()));
    }
    table.remarks.extend(remarks);
    phrases.retain(|(name, _)| items.iter().all(|(known, _)| known != name.as_bytes()));
    items.extend(
        phrases.into_iter().map(|(name, words)| (name.into_bytes(), dynamic::join(["PH", &words.join(" ")], FM))),
    );
    Ok(items)
}

/// Numbers alone may be a spreadsheet's dates. If the header speaks of dates, the user must say whether they are.
fn holds_dates(header: &str, dates: &Dates, request: &Request) -> Result<bool> {
    let Some(serial) = dates.serial.as_ref().filter(|_| !dates.has_plain) else {
        return Ok(dates.other.is_none() && dates.has_plain && !dates.has_doubtful);
    };
    let name = name_for(header);
    let speaks_of_dates =
        header.ends_with("Date") || name.split('.').any(|word| DATE_WORDS.split(' ').any(|known| known == word));
    let is_likely = speaks_of_dates && dates.other.is_none() && !dates.has_doubtful && !dates.has_short_serials;
    let why = "may be a spreadsheet's day number. Add SERIAL to read it as a date, or NO.SERIAL to keep it";
    Ok(is_likely && request.reads_serials.ok_or_else(|| serial.error(header, why))?)
}

/// A remark on a column that is kept as it was typed, though it looks like dates or amounts.
fn doubt(header: &str, survey: &Survey, usual_point: Option<char>, request: &Request) -> Option<String> {
    let kept = |kind: &str, (example, why): Misfit| {
        format!(
            "Kept the column {header} as {kind}: \"{}\" in row {} {why}.",
            visible(example.text.as_bytes()),
            example.row
        )
    };
    match (&survey.dates, survey.amounts.point(usual_point)) {
        (Dates { other: Some(other), .. }, _) if survey.is_mostly_dates() => {
            Some(kept("text", (other, "is not a date")))
        }
        (Dates { other: None, serial: Some(serial), has_distant_serials: false, .. }, _) => {
            let why = "could also be a spreadsheet's day number";
            request.reads_serials.is_none().then(|| kept("numbers", (serial, why)))
        }
        (Dates { other: None, has_doubtful: true, .. }, _) => {
            Some(kept("typed", (survey.first.as_ref()?, "could also be a date")))
        }
        (_, Err(misfit)) if survey.is_mostly_amounts() => Some(kept("text", misfit)),
        (_, Err(misfit)) if survey.amounts.has_several_currencies() => Some(kept("text", misfit)),
        (_, Ok(point)) => survey.amounts.as_code(point).map(|misfit| kept("typed", misfit)),
        _ => None,
    }
}

/// The conversion and format for amounts.
fn amount_display(survey: &Survey, usual_point: Option<char>) -> Option<(String, String)> {
    let point = survey.amounts.point(usual_point).ok().filter(|point| survey.amounts.as_code(*point).is_none())?;
    let (decimals, width) = survey.amounts.layout(point)?;
    Some((format!("MD{decimals}"), format!("{width}R")))
}

fn plain_display(survey: &Survey, is_text: bool) -> (String, String) {
    let format = match survey.widest.max(4) {
        widest if survey.first.is_some() && !survey.has_text && !is_text => format!("{}R", widest + 2),
        widest @ ..=WIDEST_COLUMN => format!("{widest}L"),
        _ => format!("{WIDEST_COLUMN}T"),
    };
    (String::new(), format)
}
