//! UDO values as XML. A property is an element or, after `@`, an attribute. An array repeats its property's element.

use indexmap::IndexMap;

use super::json_tree::{Members, Node};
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
    pub fn read(&self, source: &str) -> Coded<Node> {
        let document = xml::parse(source).map_err(|failure| failure.with_code(INVALID_XML))?;
        self.content(if self.keeps_root { document.root() } else { document.root_element() }, 0)
    }

    fn scalar(&self, text: &str) -> Node {
        let is = |word: &str| text.trim() == word || self.ignores_case && text.trim().eq_ignore_ascii_case(word);
        let kept = if self.trims { text.trim() } else { text };
        match Node::number(text.trim()) {
            Some(number) if self.infers_numbers => number,
            _ if self.infers_booleans && (is("true") || is("false")) => Node::Boolean(is("true")),
            _ if self.infers_null && is("null") || self.empty_is_null && kept.is_empty() => Node::Null,
            _ => Node::Text(kept.into()),
        }
    }

    fn content(&self, element: roxmltree::Node, depth: usize) -> Coded<Node> {
        // Entities can nest elements deeper than the source does.
        NESTING.check(depth).or_else(|limit| refuse(INVALID_XML, limit))?;
        let mut found: IndexMap<String, Vec<Node>> = IndexMap::new();
        let mut add = |name: String, value: Node| found.entry(name).or_default().push(value);
        element
            .attributes()
            .for_each(|attribute| add(format!("@{}", attribute.name()), self.scalar(attribute.value())));
        for child in element.children() {
            match child.text().filter(|text| child.is_text() && !text.trim().is_empty()) {
                _ if child.is_element() => add(child.tag_name().name().into(), self.content(child, depth + 1)?),
                Some(text) => add(TEXT.into(), self.scalar(text)),
                None => {}
            }
        }
        if found.keys().all(|name| name == TEXT) {
            let text = self.scalar(&xml::own_text(element));
            // A document is an object, even if its root holds nothing but text.
            return Ok(if depth == 0 { Members::Object([(TEXT.into(), text)].into()).into() } else { text });
        }
        let property = |(name, mut all): (String, Vec<Node>)| match all.len() {
            1 => (name, all.remove(0)),
            _ => (name, Members::Array(all).into()),
        };
        Ok(Members::Object(found.into_iter().map(property).collect()).into())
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
    pub fn write(&self, value: &Node) -> Coded<String> {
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

    fn scalar(&self, value: &Node) -> Coded<String> {
        match value {
            Node::Text(text) | Node::Number(text) => escaped(text),
            Node::Boolean(truth) => Ok(truth.to_string()),
            Node::Null if self.null_is_empty => Ok(String::new()),
            Node::Null => Ok("null".into()),
            Node::Container(_) => refuse(INVALID_VALUE, "An attribute or a text cannot be an array or an object."),
        }
    }

    fn element(&self, name: &str, declaration: &str, value: &Node, depth: usize, out: &mut String) -> Coded {
        let tag = format!("{}{}{}", self.prefix, if self.prefix.is_empty() { "" } else { ":" }, checked(name)?);
        *out += &format!("<{tag}{declaration}");
        let mut children = Vec::new();
        for (name, value) in parts_of(value) {
            let is_attribute = self.uses_attributes && name != TEXT && !matches!(value, Node::Container(_));
            match name.strip_prefix('@').or(is_attribute.then_some(&name)).filter(|_| !is_array(&value)) {
                Some(name) => *out += &format!(" {}=\"{}\"", checked(name)?, self.scalar(&value)?),
                None if is_array(&value) => {
                    children.extend(items_of(&value).into_iter().map(|item| (name.clone(), item)))
                }
                None => children.push((name, value)),
            }
        }
        out.push('>');
        // Beside text, white space would become part of it.
        let is_indented = !self.is_compact && !children.is_empty() && children.iter().all(|(name, _)| name != TEXT);
        let indent = |depth: usize| if is_indented { format!("\n{}", "  ".repeat(depth)) } else { String::new() };
        for (name, child) in children {
            *out += &indent(depth + 1);
            match name.as_str() {
                TEXT => *out += &self.scalar(&child)?,
                _ => self.element(&name, "", &child, depth + 1, out)?,
            }
        }
        *out += &format!("{}</{tag}>", indent(depth));
        Ok(())
    }
}

fn is_array(value: &Node) -> bool {
    matches!(value, Node::Container(container) if matches!(*container.members.borrow(), Members::Array(_)))
}

fn items_of(array: &Node) -> Vec<Node> {
    let Node::Container(container) = array else { return Vec::new() };
    if let Members::Array(items) = &*container.members.borrow() { items.clone() } else { Vec::new() }
}

/// What an element holds, as properties.
fn parts_of(value: &Node) -> Vec<(String, Node)> {
    let Node::Container(container) = value else { return vec![(TEXT.into(), value.clone())] };
    match &*container.members.borrow() {
        Members::Array(_) => vec![(ITEM.into(), value.clone())],
        Members::Object(properties) => properties.clone().into_iter().collect(),
    }
}
