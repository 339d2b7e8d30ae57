//! Matches a table's columns to dictionary names, or makes a dictionary that fits them.

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::amounts;
use super::dates::Readings;
use super::table::{Header, Table};
use super::values::texts;
use crate::error::{Result, fail};
use crate::retrieve::dictionary::Dictionary;
use crate::retrieve::field::{formula_of, kind_of, location_of};
use crate::value::display::{visible, width};
use crate::value::{FM, VM, dynamic, number};

const WIDEST_COLUMN: usize = 30;
const MOST_DECIMALS: usize = 9;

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
    items: Items,
    by_spelling: FxHashMap<String, usize>,
}

impl Known {
    pub fn of(dictionary: &Dictionary) -> Result<Known> {
        let mut items: Items = Vec::new();
        for name in dictionary.names()? {
            items.extend(
                dictionary.item(&name)?.filter(|item| !matches!(kind_of(item), "PH" | "X")).map(|item| (name, item)),
            );
        }
        Ok(Known::among(items))
    }

    pub fn among(items: Items) -> Known {
        let heading = |item: &[u8]| {
            dynamic::field(item, if matches!(kind_of(item), "A" | "S") { 3 } else { 4 }).replace([VM], " ")
        };
        let mut by_spelling: FxHashMap<String, usize> = FxHashMap::default();
        // A heading that two fields share names neither, and a name outranks a heading.
        let headings: Vec<String> = items.iter().map(|(_, item)| name_for(&visible(&heading(item)))).collect();
        let is_shared = |at: usize| {
            (0..items.len())
                .any(|other| headings[other] == headings[at] && formula_of(&items[other].1) != formula_of(&items[at].1))
        };
        by_spelling.extend((0..items.len()).filter(|at| !is_shared(*at)).map(|at| (headings[at].clone(), at)));
        by_spelling.extend(items.iter().position(|(name, _)| name == b"@ID").map(|at| ("ID".to_owned(), at)));
        by_spelling.extend(items.iter().enumerate().map(|(at, (name, _))| (name_for(&visible(name)), at)));
        by_spelling.remove("");
        Known { items, by_spelling }
    }

    /// Whether it describes nothing but the id.
    pub fn is_blank(&self) -> bool {
        self.items.iter().all(|(name, _)| name == b"@ID")
    }

    pub fn find(&self, header: &str) -> Option<&(Vec<u8>, Vec<u8>)> {
        let exact = self.items.iter().find(|(name, _)| name == header.as_bytes());
        exact.or_else(|| Some(&self.items[*self.by_spelling.get(&name_for(header))?]))
    }

    /// In an association, `LINES.QTY` is tried before `QTY`.
    pub fn find_column(&self, header: &Header) -> Option<&(Vec<u8>, Vec<u8>)> {
        let qualified = (!header.association.is_empty()).then(|| format!("{}.{}", header.association, header.name));
        qualified.and_then(|name| self.find(&name)).or_else(|| self.find(&header.name))
    }

    pub fn is_id(&self, header: &Header) -> bool {
        self.find_column(header).is_some_and(|(_, item)| formula_of(item) == b"0" && location_of(item) == Some(0))
    }
}

/// An item for each column, and a phrase for each association and for the default report.
pub fn describe(table: &Table, id_column: usize, pivot: i64) -> Result<Items> {
    let (mut items, mut phrases): (Items, Vec<(String, Vec<String>)>) = (Vec::new(), vec![("@".into(), Vec::new())]);
    for (column, header) in table.headers.iter().enumerate().filter(|(_, header)| !header.name.is_empty()) {
        let is_shared: bool =
            table.headers.iter().filter(|other| name_for(&other.name) == name_for(&header.name)).count() > 1;
        let name: String =
            name_for(&if is_shared { format!("{}.{}", header.association, header.name) } else { header.name.clone() });
        // A field's name outranks a keyword, and no query could do without these.
        let name: String =
            if ["TO", "FROM", "BY", "WITH", "AND", "OR"].contains(&&name[..]) { name + ".FIELD" } else { name };
        if name.is_empty() || items.iter().any(|(known, _)| *known == name.as_bytes()) {
            fail!("the column \"{}\" needs a name of its own.", header.name);
        }
        let values: Vec<&str> = texts(table, column).into_iter().map(|(_, text)| text).collect();
        let (conversion, format): (String, String) =
            if column == id_column { plain_display(&values) } else { display(table, &values, pivot) };
        let has_lines: bool = table.delimiter.is_some() && table.column(column).any(|(_, cell)| cell.contains(&b'\n'));
        let (association, depth): (String, &str) =
            (name_for(&header.association), if header.is_list || has_lines { "M" } else { "S" });
        let location: usize = if column == id_column { 0 } else { phrases[0].1.len() + 1 };
        let item: Vec<u8> = dynamic::join(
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
        let item: &[u8] = item.strip_suffix(&[FM]).unwrap_or(&item);
        if column == id_column {
            items.push((b"@ID".to_vec(), item.to_vec()));
        } else {
            phrases[0].1.push(name.clone());
        }
        if !association.is_empty() {
            let at: usize = phrases.iter().position(|(known, _)| *known == association).unwrap_or(phrases.len());
            phrases.extend((at == phrases.len()).then(|| (association, Vec::new())));
            phrases[at].1.push(name.clone());
        }
        items.push((name.into_bytes(), item.to_vec()));
    }
    phrases.retain(|(name, _)| items.iter().all(|(known, _)| known != name.as_bytes()));
    items.extend(
        phrases.into_iter().map(|(name, words)| (name.into_bytes(), dynamic::join(["PH", &words.join(" ")], FM))),
    );
    Ok(items)
}

/// The conversion and format for dates, for amounts with decimals, and for anything else.
fn display(table: &Table, values: &[&str], pivot: i64) -> (String, String) {
    // Eight digits, or 1.2.10, are more often something else.
    let is_plain_date = |text: &&str| {
        let has_long_year: bool = text.split(|letter: char| !letter.is_ascii_digit()).any(|digits| digits.len() == 4);
        (has_long_year || text.contains('/') || text.contains(char::is_alphabetic))
            && Readings::of(text, pivot).is_date()
    };
    if !values.is_empty() && values.iter().all(is_plain_date) {
        return ("D4-YMD[4,2,2]".into(), "10R".into());
    }
    let point: Option<char> = amounts::settle(values, super::values::usual_point(table)).ok();
    let plain: Vec<String> = values.iter().filter_map(|text| amounts::plain(text, point?)).collect();
    let is_whole: bool = plain.iter().all(|amount| matches!(amounts::decimals(amount), "" | "0"));
    let decimals: usize =
        plain.iter().map(|amount| amounts::decimals(amount).len()).max().filter(|_| !is_whole).unwrap_or(0);
    // Blanks, apostrophes and brackets around whole numbers are as likely to be those of telephone numbers.
    let has_signs: bool =
        point.is_some() && values.iter().any(|text| text.contains(['.', ',', '$', '€', '£']) || text.contains("E+"));
    let is_code = |amount: &String| matches!(amount.as_bytes(), [b'0', b'0'..=b'9', ..]) || amount.len() > 18;
    if !has_signs || decimals > MOST_DECIMALS || plain.iter().any(is_code) {
        return plain_display(values);
    }
    let widest: usize =
        plain.iter().map(|amount| amount.len() + decimals - amounts::decimals(amount).len()).max().unwrap_or(0);
    (format!("MD{decimals}"), format!("{}R", widest + 3))
}

fn plain_display(values: &[&str]) -> (String, String) {
    let widest: usize = values.iter().map(|text| width(text.as_bytes())).max().unwrap_or(0).max(4);
    let format: String = match widest {
        _ if !values.is_empty() && values.iter().all(|text| number::parse(text.as_bytes()).is_some()) => {
            format!("{}R", widest + 2)
        }
        ..=WIDEST_COLUMN => format!("{widest}L"),
        _ => format!("{WIDEST_COLUMN}T"),
    };
    (String::new(), format)
}
