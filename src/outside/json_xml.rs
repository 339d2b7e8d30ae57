//! UDO values as XML. A property is an element or an attribute, and an array repeats its property's element.

use roxmltree::Node;
use serde_json::{Map, Value as Json};

use super::{Coded, refuse, require, xml};
use crate::limits::NESTING;

const INVALID_NAME: i64 = 5;
const INVALID_VALUE: i64 = 14;
const INVALID_XML: i64 = 17;
/// The property for the text of an element that has attributes or children too.
const TEXT: &str = "#text";
/// The element for an item of an array that is no property.
const ITEM: &str = "ITEM";

pub struct Reading {
    pub infers_numbers: bool,
    pub infers_booleans: bool,
    pub infers_null: bool,
    pub empty_is_null: bool,
    pub trims: bool,
    pub ignores_case: bool,
    pub keeps_root: bool,
}

impl Reading {
    pub fn read(&self, source: &str) -> Coded<Json> {
        let document = xml::parse(source).map_err(|failure| failure.with_code(INVALID_XML))?;
        self.content(if self.keeps_root { document.root() } else { document.root_element() }, 0)
    }

    fn scalar(&self, text: &str) -> Json {
        let is = |word: &str| text.trim() == word || self.ignores_case && text.trim().eq_ignore_ascii_case(word);
        let kept = if self.trims { text.trim() } else { text };
        match text.trim().parse() {
            Ok(number) if self.infers_numbers => Json::Number(number),
            _ if self.infers_booleans && (is("true") || is("false")) => Json::Bool(is("true")),
            _ if self.infers_null && is("null") || self.empty_is_null && kept.is_empty() => Json::Null,
            _ => kept.into(),
        }
    }

    fn content(&self, element: Node, depth: usize) -> Coded<Json> {
        // Entities can nest elements deeper than the source does.
        NESTING.check(depth).or_else(|limit| refuse(INVALID_XML, limit))?;
        let mut properties = Map::new();
        let mut add = |name: &str, value: Json| match properties.get_mut(name) {
            Some(Json::Array(items)) => items.push(value),
            Some(first) => *first = Json::Array(vec![first.take(), value]),
            None => drop(properties.insert(name.into(), value)),
        };
        element.attributes().for_each(|attribute| add(attribute.name(), self.scalar(attribute.value())));
        for child in element.children().filter(Node::is_element) {
            add(child.tag_name().name(), self.content(child, depth + 1)?);
        }
        let text = xml::own_text(element);
        if properties.is_empty() {
            return Ok(self.scalar(&text));
        }
        properties.extend((!text.trim().is_empty()).then(|| (TEXT.into(), self.scalar(&text))));
        Ok(Json::Object(properties))
    }
}

pub struct Writing<'a> {
    pub root: &'a str,
    pub namespace: &'a str,
    pub prefix: &'a str,
    pub uses_attributes: bool,
    pub null_is_empty: bool,
    pub is_compact: bool,
}

fn checked(name: &str) -> Coded<&str> {
    let is_name = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && name.chars().all(|letter| letter.is_alphanumeric() || "_-.".contains(letter));
    if is_name { Ok(name) } else { refuse(INVALID_NAME, format_args!("\"{name}\" cannot be a name in XML.")) }
}

fn escaped(text: &str) -> Coded<String> {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\t' | '\n' | '\r' => safe += &format!("&#{};", u32::from(letter)),
            '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => refuse(INVALID_VALUE, "XML cannot hold a control character.")?,
            _ => safe.push(letter),
        }
    }
    Ok(safe)
}

impl Writing<'_> {
    pub fn write(&self, value: &Json) -> Coded<String> {
        let declaration = match (self.namespace, self.prefix) {
            ("", prefix) => {
                require(prefix.is_empty(), INVALID_VALUE, "A prefix needs a namespace.").map(|()| "".into())?
            }
            (namespace, "") => format!(" xmlns=\"{}\"", escaped(namespace)?),
            (namespace, prefix) => format!(" xmlns:{}=\"{}\"", checked(prefix)?, escaped(namespace)?),
        };
        let mut out = String::new();
        self.element(self.root, &declaration, value, 0, &mut out).map(|()| out)
    }

    fn scalar(&self, value: &Json) -> Coded<String> {
        match value {
            Json::String(text) => escaped(text),
            Json::Null if self.null_is_empty => Ok(String::new()),
            other => escaped(&other.to_string()),
        }
    }

    fn element(&self, name: &str, declaration: &str, value: &Json, depth: usize, out: &mut String) -> Coded {
        let tag = format!("{}{}{}", self.prefix, if self.prefix.is_empty() { "" } else { ":" }, checked(name)?);
        let (mut text, mut children) = (String::new(), Vec::new());
        *out += &format!("<{tag}{declaration}");
        match value {
            Json::Array(items) => children.extend(items.iter().map(|item| (ITEM, item))),
            Json::Object(properties) => {
                for (name, value) in properties {
                    match value {
                        Json::Array(items) => children.extend(items.iter().map(|item| (name.as_str(), item))),
                        Json::Object(_) => children.push((name, value)),
                        _ if name == TEXT => text = self.scalar(value)?,
                        _ if self.uses_attributes => {
                            *out += &format!(" {}=\"{}\"", checked(name)?, self.scalar(value)?)
                        }
                        _ => children.push((name, value)),
                    }
                }
            }
            _ => text = self.scalar(value)?,
        }
        *out += &format!(">{text}");
        // Beside text, white space would become part of it.
        let is_indented = !self.is_compact && text.is_empty() && !children.is_empty();
        let indent = |depth: usize| if is_indented { format!("\n{}", "  ".repeat(depth)) } else { String::new() };
        for (name, child) in children {
            *out += &indent(depth + 1);
            self.element(name, "", child, depth + 1, out)?;
        }
        *out += &format!("{}</{tag}>", indent(depth));
        Ok(())
    }
}
