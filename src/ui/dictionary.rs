//! The stored fields that a file's dictionary names, for tables and labels. Computed fields are left to RetrieVe.

use crate::account::files::Part;
use crate::conv::{self, NoHost};
use crate::session::Session;
use crate::store::File;
use crate::value::display::{visible, width};
use crate::value::{VM, dynamic};

/// What the fields of a `D` item mean, for when the file being shown is itself a dictionary.
const ITEM_FIELDS: [(&str, u16); 7] =
    [("TYPE", 4), ("FIELD", 14), ("CONV", 8), ("HEADING", 14), ("FORMAT", 6), ("S/M", 3), ("ASSOC", 8)];

pub struct Field {
    /// 0 is the id.
    pub number: usize,
    pub name: String,
    pub width: u16,
    pub right_aligned: bool,
    conversion: Vec<u8>,
}

#[derive(Default)]
pub struct Dictionary {
    /// By number, one for each.
    pub fields: Vec<Field>,
    conversions: Option<conv::Context>,
}

impl Dictionary {
    /// A file without a readable dictionary has no named fields.
    pub fn of(session: &Session, part: Part, file: &[u8]) -> Dictionary {
        let mut fields = Vec::new();
        if part == Part::Dictionary {
            fields.extend(ITEM_FIELDS.iter().zip(1..).map(|((name, width), number)| Field {
                number,
                name: (*name).into(),
                width: *width,
                right_aligned: false,
                conversion: Vec::new(),
            }));
        } else if let Ok(Some::<File>(dictionary)) = session.files().find(Part::Dictionary, file) {
            let _ = dictionary.scan(&mut |id, item| {
                fields.extend(Field::described_by(id, item));
                true
            });
        }
        // Of synonyms, a word is a better name than "F1" or "@ID".
        fields.sort_by_cached_key(|field| {
            (
                field.number,
                field.name.contains(|letter: char| letter.is_ascii_digit() || letter == '@'),
                field.name.clone(),
            )
        });
        fields.dedup_by_key(|field| field.number);
        Dictionary { fields, conversions: Some(session.conversion_context()) }
    }

    pub fn field(&self, number: usize) -> Option<&Field> {
        self.fields.iter().find(|field| field.number == number)
    }

    /// The room that the fields' names need; `None` if no field but the id has one.
    pub fn name_width(&self) -> Option<usize> {
        self.fields.iter().filter(|field| field.number > 0).map(|field| field.name.len().min(16)).max()
    }

    /// The stored text as a report would show it, value by value.
    pub fn converted(&self, field: &Field, stored: &[u8]) -> Vec<u8> {
        let Some(context) = self.conversions.as_ref().filter(|_| !field.conversion.is_empty()) else {
            return stored.to_vec();
        };
        let convert = |value: &[u8]| -> Vec<u8> {
            let mut shown = Vec::new();
            conv::oconv(context, &mut NoHost, value, &field.conversion, &mut shown);
            if shown.is_empty() { value.to_vec() } else { shown }
        };
        dynamic::join(dynamic::parts(stored, VM).take(100).map(convert), VM)
    }
}

impl Field {
    fn described_by(id: &[u8], item: &[u8]) -> Option<Field> {
        let at = |position: usize| -> &[u8] { dynamic::field(item, position).trim_ascii() };
        let (conversion, format) = match at(1).split(|byte| *byte == b' ').next()? {
            b"D" => (at(3), at(5).to_vec()),
            b"A" | b"S" if at(8).is_empty() => (at(7), [at(10), at(9)].concat()),
            _ => return None,
        };
        let digits: String = visible(&format)
            .chars()
            .skip_while(|letter| !letter.is_ascii_digit())
            .take_while(char::is_ascii_digit)
            .collect();
        let values_shown = if at(6).starts_with(b"M") { 3 } else { 1 };
        Some(Field {
            number: str::from_utf8(at(2)).ok()?.parse().ok()?,
            name: visible(id),
            width: digits.parse::<usize>().unwrap_or(10).saturating_mul(values_shown).max(width(id)).min(40) as u16,
            right_aligned: format.contains(&b'R') && values_shown == 1,
            conversion: conversion.to_vec(),
        })
    }
}
