//! The values behind UDO handles: a tree whose parts can be held and changed on their own.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use indexmap::IndexMap;
use serde::ser::{Error, Serialize, Serializer};
use serde_json::value::RawValue;

use crate::limits::{Limit, NESTING};

#[derive(Clone)]
pub enum Node {
    Null,
    Boolean(bool),
    /// As JSON spells it, so that it keeps digits that a float would lose.
    Number(String),
    Text(String),
    Container(Rc<Container>),
}

pub enum Members {
    Array(Vec<Node>),
    Object(IndexMap<String, Node>),
}

pub struct Container {
    pub members: RefCell<Members>,
    /// How many members the "next" functions have given.
    pub visited: Cell<usize>,
}

impl From<Members> for Node {
    fn from(members: Members) -> Node {
        Node::Container(Rc::new(Container { members: members.into(), visited: Cell::new(0) }))
    }
}

impl Members {
    fn take_all(&mut self) -> Vec<Node> {
        match self {
            Members::Array(items) => std::mem::take(items),
            Members::Object(properties) => std::mem::take(properties).into_values().collect(),
        }
    }
}

/// Without recursion, since a program can nest containers as deep as it likes.
impl Drop for Container {
    fn drop(&mut self) {
        let mut left = self.members.get_mut().take_all();
        while let Some(node) = left.pop() {
            if let Node::Container(shared) = node {
                left.extend(Rc::into_inner(shared).into_iter().flat_map(|mut last| last.members.get_mut().take_all()));
            }
        }
    }
}

impl Node {
    /// Its number in UDO.H.
    pub fn type_number(&self) -> i64 {
        match self {
            Node::Boolean(truth) => i64::from(*truth),
            Node::Null => 2,
            Node::Number(_) => 3,
            Node::Text(_) => 4,
            Node::Container(container) if matches!(*container.members.borrow(), Members::Array(_)) => 5,
            Node::Container(_) => 6,
        }
    }

    /// Whether this is that container, or holds it at any depth.
    pub fn reaches(&self, wanted: &Rc<Container>) -> bool {
        let mut left = vec![self.clone()];
        while let Some(node) = left.pop() {
            let Node::Container(container) = node else { continue };
            if Rc::ptr_eq(&container, wanted) {
                return true;
            }
            let is_container = |node: &&Node| matches!(node, Node::Container(_));
            match &*container.members.borrow() {
                Members::Array(items) => left.extend(items.iter().filter(is_container).cloned()),
                Members::Object(properties) => left.extend(properties.values().filter(is_container).cloned()),
            }
        }
        false
    }

    /// A number that JSON's grammar allows, if that is what the text is.
    pub fn number(text: &str) -> Option<Node> {
        let number: serde_json::Number = text.parse().ok()?;
        let digits = text.split(['e', 'E']).next()?.trim_matches(['-', '0', '.']).replace('.', "");
        let is_exact = digits.len() <= f64::DIGITS as usize && (text.contains(['.', 'e', 'E']) || !number.is_f64());
        Some(Node::Number(if is_exact { number.to_string() } else { text.into() }))
    }

    pub fn parse(source: &str) -> serde_json::Result<Node> {
        // This finds each fault, with its place in the whole text.
        serde_json::from_str::<serde_json::Value>(source)?;
        Node::read(serde_json::from_str(source)?)
    }

    fn read(json: &RawValue) -> serde_json::Result<Node> {
        let text = json.get();
        Ok(match text.as_bytes().first() {
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(text)?;
                Members::Array(items.into_iter().map(Node::read).collect::<Result<_, _>>()?).into()
            }
            Some(b'{') => {
                let all: IndexMap<String, &RawValue> = serde_json::from_str(text)?;
                let property = |(name, json)| Ok((name, Node::read(json)?));
                Members::Object(all.into_iter().map(property).collect::<serde_json::Result<_>>()?).into()
            }
            Some(b'"') => Node::Text(serde_json::from_str(text)?),
            Some(letter @ (b't' | b'f')) => Node::Boolean(*letter == b't'),
            _ => Node::number(text).unwrap_or(Node::Null),
        })
    }

    /// A copy that shares nothing, and that is shallow enough to be walked by recursion.
    pub fn copied(&self, depth: usize) -> Result<Node, &'static Limit> {
        NESTING.check(depth)?;
        let Node::Container(container) = self else { return Ok(self.clone()) };
        let property = |(name, node): (&String, &Node)| Ok((name.clone(), node.copied(depth + 1)?));
        Ok(Node::from(match &*container.members.borrow() {
            Members::Array(items) => {
                Members::Array(items.iter().map(|item| item.copied(depth + 1)).collect::<Result<_, _>>()?)
            }
            Members::Object(all) => Members::Object(all.iter().map(property).collect::<Result<_, &Limit>>()?),
        }))
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Node::Null => out.serialize_unit(),
            Node::Boolean(truth) => out.serialize_bool(*truth),
            Node::Number(digits) => RawValue::from_string(digits.clone()).map_err(S::Error::custom)?.serialize(out),
            Node::Text(text) => out.serialize_str(text),
            Node::Container(container) => match &*container.members.borrow() {
                Members::Array(items) => out.collect_seq(items),
                Members::Object(all) => out.collect_map(all),
            },
        }
    }
}
