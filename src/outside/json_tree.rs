//! The values behind UDO handles: a tree whose parts can be held and changed on their own.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use indexmap::IndexMap;
use serde_json::{Number, Value as Json};

use crate::limits::{Limit, NESTING};

#[derive(Clone)]
pub enum Node {
    Null,
    Boolean(bool),
    Number(Number),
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

impl From<Json> for Node {
    fn from(json: Json) -> Node {
        match json {
            Json::Null => Node::Null,
            Json::Bool(truth) => Node::Boolean(truth),
            Json::Number(number) => Node::Number(number),
            Json::String(text) => Node::Text(text),
            Json::Array(items) => Members::Array(items.into_iter().map(Node::from).collect()).into(),
            Json::Object(all) => {
                Members::Object(all.into_iter().map(|(name, json)| (name, json.into())).collect()).into()
            }
        }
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

    pub fn to_json(&self, depth: usize) -> Result<Json, &'static Limit> {
        NESTING.check(depth)?;
        let property = |(name, node): (&String, &Node)| Ok((name.clone(), node.to_json(depth + 1)?));
        Ok(match self {
            Node::Null => Json::Null,
            Node::Boolean(truth) => Json::Bool(*truth),
            Node::Number(number) => Json::Number(number.clone()),
            Node::Text(text) => Json::String(text.clone()),
            Node::Container(container) => match &*container.members.borrow() {
                Members::Array(items) => items.iter().map(|item| item.to_json(depth + 1)).collect::<Result<_, _>>()?,
                Members::Object(all) => Json::Object(all.iter().map(property).collect::<Result<_, &Limit>>()?),
            },
        })
    }
}
