//! One row as JSON or XML, where values are lists and an association is a list of groups.

use rustc_hash::FxHashMap;
use serde_json::Value as Json;

use super::name_of;
use crate::dictionary::{Depth, Field};
use crate::transfer::EXACT_DIGITS;
use crate::transfer::cell_text::to_text;
use crate::value::display::visible;
use crate::value::{SM, VM, dynamic, number};

/// A column's number, its name and its field.
type Member<'f> = (usize, String, &'f Field);

enum Part<'f> {
    Alone(Member<'f>),
    Association(String, Vec<Member<'f>>),
}

pub struct Shape<'f>(Vec<Part<'f>>);

impl<'f> Shape<'f> {
    pub fn of(fields: &[&'f Field]) -> Shape<'f> {
        let (mut parts, mut counts) = (Vec::new(), FxHashMap::<String, usize>::default());
        for (at, field) in fields.iter().enumerate() {
            // A field that is shown twice needs two names.
            let count = *counts.entry(name_of(field)).and_modify(|count| *count += 1).or_insert(1);
            let name = if count == 1 { name_of(field) } else { format!("{}.{count}", name_of(field)) };
            let (member, association): (Member, String) = ((at, name, field), visible(&field.association));
            let known =
                parts.iter_mut().find(|part| matches!(part, Part::Association(name, _) if *name == association));
            match known {
                _ if association.is_empty() || field.depth == Depth::Single => parts.push(Part::Alone(member)),
                Some(Part::Association(_, members)) => members.push(member),
                _ => parts.push(Part::Association(association, vec![member])),
            }
        }
        Shape(parts)
    }

    pub fn json(&self, cells: &[Vec<u8>]) -> Json {
        let entry = |part: &Part| match part {
            Part::Alone((at, name, field)) => {
                let is_list = field.depth == Depth::Multiple || cells[*at].contains(&VM);
                let list = || dynamic::parts(&cells[*at], VM).map(|value| json_value(field, value)).collect();
                (name.clone(), if is_list { list() } else { json_leaf(field, &cells[*at]) })
            }
            Part::Association(name, members) => {
                let group = |values: Vec<Option<&[u8]>>| {
                    let named = members
                        .iter()
                        .zip(values)
                        .filter_map(|((_, name, field), value)| Some((name.clone(), json_value(field, value?))));
                    Json::Object(named.collect())
                };
                (name.clone(), groups(members, cells).map(group).collect())
            }
        };
        Json::Object(self.0.iter().map(entry).collect())
    }

    pub fn xml(&self, name: &str, cells: &[Vec<u8>], as_elements: bool) -> String {
        let (mut leaves, mut children): (Vec<(&str, &[u8])>, String) = (Vec::new(), String::new());
        for part in &self.0 {
            match part {
                Part::Alone((at, name, field)) if field.depth != Depth::Multiple && !cells[*at].contains(&VM) => {
                    leaves.push((name, &cells[*at]));
                }
                Part::Alone((at, name, _)) => {
                    let element_of = |value| element(&format!("{name}_MV"), &[(name, value)], "", as_elements, "  ");
                    children.extend(dynamic::parts(&cells[*at], VM).map(element_of));
                }
                Part::Association(name, members) => {
                    for values in groups(members, cells) {
                        let named: Vec<(&str, &[u8])> = members
                            .iter()
                            .zip(values)
                            .map(|(member, value)| (&member.1[..], value.unwrap_or_default()))
                            .collect();
                        children += &element(&format!("{name}_MV"), &named, "", as_elements, "  ");
                    }
                }
            }
        }
        element(name, &leaves, &children, as_elements, "")
    }
}

/// The members' values at each position.
fn groups<'a>(members: &[Member], cells: &'a [Vec<u8>]) -> impl Iterator<Item = Vec<Option<&'a [u8]>>> + use<'a> {
    let mut lists: Vec<_> = members.iter().map(|(at, ..)| dynamic::parts(&cells[*at], VM)).collect();
    std::iter::from_fn(move || {
        let values: Vec<Option<&[u8]>> = lists.iter_mut().map(Iterator::next).collect();
        values.iter().any(Option::is_some).then_some(values)
    })
}

fn json_value(field: &Field, value: &[u8]) -> Json {
    if value.contains(&SM) {
        dynamic::parts(value, SM).map(|leaf| json_leaf(field, leaf)).collect()
    } else {
        json_leaf(field, value)
    }
}

/// A number becomes one only if reading it back loses nothing, so 007 stays text.
fn json_leaf(field: &Field, leaf: &[u8]) -> Json {
    let text = to_text(leaf, false);
    let is_number = field.is_numeric && leaf.len() <= EXACT_DIGITS && number::parse(leaf).is_some();
    let is_same = |number: &serde_json::Number| {
        let shown = number.to_string();
        shown == text
            || field.conversion.is_some()
                && text.contains('.')
                && text.strip_prefix(&shown).is_some_and(|zeros| zeros.bytes().all(|byte| byte == b'0'))
    };
    text.parse()
        .ok()
        .filter(|number| is_number && is_same(number))
        .map_or_else(|| Json::String(text.clone()), Json::Number)
}

fn element(name: &str, leaves: &[(&str, &[u8])], children: &str, as_elements: bool, indent: &str) -> String {
    let (name, mut attributes, mut inside) = (xml_name(name), String::new(), String::new());
    for (leaf, value) in leaves.iter().map(|(leaf, value)| (xml_name(leaf), xml_text(value))) {
        if as_elements {
            inside += &format!("{indent}  <{leaf}>{value}</{leaf}>\n");
        } else {
            attributes += &format!(" {leaf}=\"{value}\"");
        }
    }
    if inside.is_empty() && children.is_empty() {
        return format!("{indent}<{name}{attributes}/>\n");
    }
    format!("{indent}<{name}{attributes}>\n{inside}{children}{indent}</{name}>\n")
}

fn xml_name(name: &str) -> String {
    let start =
        if name.starts_with(|first: char| first.is_ascii_digit() || first == '.' || first == '-') { "_" } else { "" };
    start.to_owned() + &name.replace(|letter: char| !letter.is_ascii_alphanumeric() && !"._-".contains(letter), "_")
}

fn xml_text(value: &[u8]) -> String {
    let escape = |character: char| match character {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '"' => "&quot;".into(),
        '\t' | '\n' | '\r' => format!("&#{};", character as u32),
        '\0'..' ' => visible(&[character as u8]),
        _ => character.to_string(),
    };
    to_text(value, false).chars().map(escape).collect()
}
