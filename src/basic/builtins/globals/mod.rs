//! Globals and sparse arrays: trees of values, kept as ordered keys.
//!
//! A node's key is the collation keys of its subscripts, end to end. A global's name is its first subscript.

mod tree;

use std::cell::RefCell;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

use bstr::ByteSlice;
use tree::{Memory, Tree};

use super::{DONE, Family, function, operator, statement};
use crate::account::registry;
use crate::basic::state::Basic;
use crate::basic::syntax::tree::IN_NAMESPACE;
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::store::{File, Order};
use crate::value::display::visible;
use crate::value::{Array, Value, collation};

/// Sorts after every key that starts with what precedes it.
const PAST_DESCENDANTS: &[u8] = b"~";

/// The namespace of the globals that only this login sees.
const PRIVATE: &[u8] = b"^";

#[derive(Clone)]
struct Node {
    tree: Tree,
    path: Vec<Vec<u8>>,
}

impl Node {
    fn under(mut self, subscripts: &[Value]) -> Node {
        self.path.extend(subscripts.iter().map(|subscript| subscript.bytes().to_vec()));
        self
    }

    /// Its key, if a value may be stored there.
    fn key_for_storing(&self) -> Run<Vec<u8>> {
        if self.path[1..].iter().any(Vec::is_empty) {
            return Err(Fault::new(
                ErrorKind::Subscript,
                format!("{} has an empty subscript.", describe(&Value::holding(self.clone()))),
            ));
        }
        Ok(key_of(&self.path))
    }
}

#[derive(Default)]
pub struct Globals {
    private: Memory,
    /// The last global named, which a naked reference continues.
    last: Option<Node>,
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Globals", setup: "$OPTIONS CACHE", builtins: &[
    function("$DATA|$D(!node [, >value])",
        "0 if a node or variable does not exist, 1 if it has a value, 10 if it has descendants, and 11 for both.",
        "^T(1,2) = 'x'; PRINT $DATA(^T(1)) => 10", data),
    function("EXISTS(!node)",
        "0 if a node or variable does not exist, 1 if it has a value, 2 if it has descendants, and 3 for both.",
        "^T(1) = 'x'; PRINT EXISTS(^T) => 2", exists),
    function("$GET(!node [, %default])", "The value of a node or variable, or the default if it has none.",
        "$GET(^T(9), 'none') => none", get),
    function("$ORDER|$O(!node [, #direction] [, >value])",
        "The next subscript at the node's level, or with -1 the one before. Numbers come before strings. Given a plain \
         variable, it names the next one that is assigned.", "^V('a') = 1; ^V(7) = 1; PRINT $ORDER(^V('')) => 7",
        order),
    statement("$KILL !nodes...", "Deletes nodes with their descendants, and makes variables unassigned.",
        "^T(1) = 1; $KILL ^T; PRINT $DATA(^T) => 0", kill),
    statement("$MERGE !to = !from [, !pairs...]",
        "Copies a node with its descendants under another. More pairs, each to = from, may follow.",
        "^T(1) = 'x'; $MERGE ^U = ^T; PRINT ^U(1) => x", merge),
    operator("node(?root [, subscripts...])", node),
    operator("fetch(?node)", fetch),
    operator("peek(?node)", peek),
    operator("next.variable(name [, #direction] [, >value])", next_variable),
    operator("store(?node, %value)", store),
    operator("sparse(&variable)", sparse),
    operator("sparse.node(&array [, subscripts...])", sparse_node),
]};

fn exists(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    data(vm, &mut [args[0].clone(), Value::Omitted]).map(|code| (code.int() % 8).into())
}

fn get(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(held_by(vm, &args[0])?.unwrap_or_else(|| args[1].given().cloned().unwrap_or(Value::EMPTY)))
}

fn peek(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(held_by(vm, &args[0])?.unwrap_or(Value::Unassigned))
}

fn sparse(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    make_sparse(&mut args[0]);
    DONE
}

fn sparse_node(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    make_sparse(&mut args[0]);
    node(vm, args)
}

fn key_of(path: &[Vec<u8>]) -> Vec<u8> {
    path.iter().flat_map(|subscript| collation::key(subscript)).collect()
}

fn table(vm: &mut Context, namespace: &[u8]) -> Run<File> {
    if let Some(table) = vm.session.state::<Basic>().account.global_tables.get(namespace) {
        return Ok(table.clone());
    }
    let own = &vm.session.account;
    let folder = if namespace.is_empty() || namespace == own.name.as_bytes() {
        own.path.clone()
    } else {
        let found = registry::find_from(&own.path, OsStr::from_bytes(namespace));
        found.map_err(|error| Fault::new(ErrorKind::Namespace, error.to_string()))?.path
    };
    let table = vm.session.store.in_account(&folder).table("globals")?;
    vm.session.state::<Basic>().account.global_tables.insert(namespace.to_vec(), table.clone());
    Ok(table)
}

pub fn is_sparse(value: &Value) -> bool {
    value.object::<Memory>().is_some()
}

/// An element of a sparse array as an array of one, for a routine that has no DIM for it and so addresses it as any
/// other.
pub fn sparse_cell(array: &Value, subscripts: &[Value]) -> Run<Rc<Array>> {
    let node = required_node(array)?.under(subscripts);
    let map: &Memory = array.object().ok_or_else(not_a_node)?;
    let mut nodes = map.borrow_mut();
    let held = nodes.entry(node.key_for_storing()?).or_insert(Value::Unassigned);
    let cell = match held.take() {
        Value::Array(cell) => cell,
        value => Rc::new(Array::new(1, 0, &value)),
    };
    *held = Value::Array(Rc::clone(&cell));
    Ok(cell)
}

fn fetch(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match held_by(vm, &args[0])? {
        Some(value) => Ok(value),
        None => vm.unassigned(&describe(&args[0])),
    }
}

/// A value that the variable had, as after CLEAR, becomes that of the array's top node.
fn make_sparse(variable: &mut Value) {
    if !is_sparse(variable) {
        let top = Some(variable.take()).filter(|old| old.is_assigned() && !matches!(old, Value::Array(_)));
        let nodes = top.map(|value| (key_of(&[Vec::new()]), value));
        *variable = Value::holding(Memory::new(RefCell::new(nodes.into_iter().collect())));
    }
}

/// `args` is a sparse array or a global's name as it is written, and then the subscripts.
fn node(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (mut node, subscripts) = match (node_in(&args[0]), args[0].bytes(), &args[1..]) {
        (Some(top), _, subscripts) => return Ok(Value::holding(top.under(subscripts))),
        (_, b"", subscripts) => (naked(vm)?, subscripts),
        (_, name, [namespace, name_there, subscripts @ ..]) if name == IN_NAMESPACE.as_bytes() => {
            (global(vm, namespace.bytes(), name_there.bytes())?, subscripts)
        }
        (_, name, subscripts) if let Some((_, name)) = name.rsplit_once_str("|") => {
            (global(vm, PRIVATE, name)?, subscripts)
        }
        (_, name, subscripts) => (global(vm, b"", name)?, subscripts),
    };
    node = node.under(subscripts);
    vm.session.state::<Basic>().login.globals.last = Some(node.clone());
    Ok(Value::holding(node))
}

/// What `^(...)` stands under.
fn naked(vm: &mut Context) -> Run<Node> {
    let mut last =
        vm.session.state::<Basic>().login.globals.last.clone().filter(|last| last.path.len() > 1).ok_or_else(|| {
            Fault::new(
                ErrorKind::NakedReference,
                "A naked reference needs an earlier reference to a global with subscripts.",
            )
        })?;
    last.path.pop();
    Ok(last)
}

/// A namespace is an account, found as a Q-pointer finds it; the empty one is this account.
fn global(vm: &mut Context, namespace: &[u8], name: &[u8]) -> Run<Node> {
    let (tree, name) = match namespace {
        PRIVATE => {
            (Tree::Memory(Rc::clone(&vm.session.state::<Basic>().login.globals.private)), [b"||", name].concat())
        }
        _ => (Tree::Stored(table(vm, namespace)?), name.to_vec()),
    };
    Ok(Node { tree, path: vec![name] })
}

fn node_in(value: &Value) -> Option<Node> {
    let root = |map: &Memory| Node { tree: Tree::Memory(Rc::clone(map)), path: vec![Vec::new()] };
    value.object::<Node>().cloned().or_else(|| value.object::<Memory>().map(root))
}

fn required_node(value: &Value) -> Run<Node> {
    node_in(value).ok_or_else(not_a_node)
}

fn not_a_node() -> Fault {
    Fault::new(ErrorKind::Subscript, "This needs a global, or an array made by DIM with ().")
}

fn describe(value: &Value) -> String {
    let path = node_in(value).map_or(Vec::new(), |node| node.path.iter().map(|subscript| visible(subscript)).collect());
    match &path[..] {
        [name, subscripts @ ..] if !name.is_empty() => {
            format!("The node ^{name}({})", subscripts.join(",")).replace("()", "")
        }
        _ => format!("The element ({})", path.get(1..).unwrap_or_default().join(",")),
    }
}

/// The value of a node or of a plain variable, if it has one.
pub fn held_by(_: &mut Context, variable: &Value) -> Run<Option<Value>> {
    match node_in(variable) {
        Some(node) => node.tree.get(&key_of(&node.path)),
        None => Ok(variable.is_assigned().then(|| variable.clone())),
    }
}

fn store(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let node = required_node(&args[0])?;
    node.tree.put(vm, &node.key_for_storing()?, Some(args[1].assigned_copy()))?;
    DONE
}

fn data(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let has_descendants = match node_in(&args[0]) {
        Some(Node { tree, path }) => tree.next(&key_of(&path), Order::Ascending, &key_of(&path))?.is_some(),
        None if let Value::Array(array) = &args[0] => {
            return Ok(Value::Int(10 * i64::from((0..array.len()).any(|index| array.get(index).is_assigned()))));
        }
        None => false,
    };
    let value = held_by(vm, &args[0])?;
    let code = i64::from(value.is_some()) + 10 * i64::from(has_descendants);
    args[1] = value.unwrap_or(Value::Unassigned);
    Ok(code.into())
}

fn order(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Node { tree, mut path } = required_node(&args[0])?;
    if path.len() < 2 || args[1].int_or(1).abs() != 1 {
        return Err(Fault::new(
            ErrorKind::Function,
            "$ORDER needs a node with a subscript, and a direction of 1 or -1.",
        ));
    }
    let (own, last) = (key_of(&path), path.pop().unwrap_or_default());
    let parent = key_of(&path);
    let (from, order) = match (args[1].int_or(1), last.is_empty()) {
        (1, true) => (parent.clone(), Order::Ascending),
        (1, false) => ([&own, PAST_DESCENDANTS].concat(), Order::Ascending),
        (_, true) => ([&parent, PAST_DESCENDANTS].concat(), Order::Descending),
        (_, false) => (own, Order::Descending),
    };
    let Some(key) = tree.next(&from, order, &parent)? else { return Ok(Value::EMPTY) };
    let subscript = collation::first_text(&key[parent.len()..]);
    args[2] = tree.get(&[parent, collation::key(&subscript)].concat())?.unwrap_or(Value::Unassigned);
    Ok(subscript.into())
}

/// `$ORDER` of a variable that has no subscript.
fn next_variable(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[1].int_or(1) != 1 {
        return Err(Fault::new(ErrorKind::Function, "$ORDER goes through variables only forwards."));
    }
    let code = &vm.routine().code;
    let names = code
        .slot_names
        .iter()
        .zip(0..)
        .filter(|(name, slot)| code.is_variable(*slot as usize) && !name.starts_with('@'));
    let mut later: Vec<(String, u32)> =
        names.filter(|(name, _)| name.as_bytes() > args[0].bytes()).map(|(name, slot)| (name.clone(), slot)).collect();
    later.sort_unstable();
    for (name, slot) in later {
        let mut asked = [vm.peek(slot), Value::Unassigned];
        if data(vm, &mut asked)?.int() != 0 {
            args[2] = asked[1].take();
            return Ok(name.into());
        }
    }
    Ok(Value::EMPTY)
}

fn kill(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    for variable in args {
        match node_in(variable) {
            Some(Node { tree, path }) => tree.each(&key_of(&path), |key| tree.put(vm, key, None))?,
            None if let Value::Array(array) = variable => array.fill(&Value::Unassigned),
            None => *variable = Value::Unassigned,
        }
    }
    DONE
}

fn merge(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    for pair in args.chunks_exact_mut(2) {
        let (Some(to), Some(from)) = (node_in(&pair[0]), node_in(&pair[1])) else {
            match (node_in(&pair[0]), held_by(vm, &pair[1])?) {
                (Some(to), Some(value)) => to.tree.put(vm, &key_of(&to.path), Some(value))?,
                (None, Some(value)) => pair[0] = value,
                (_, None) => {}
            }
            continue;
        };
        let (to_key, from_key) = (key_of(&to.path), key_of(&from.path));
        if to.tree.is(&from.tree)
            && to_key != from_key
            && (to_key.starts_with(&from_key) || from_key.starts_with(&to_key))
        {
            return Err(Fault::new(
                ErrorKind::MergeWithin,
                "$MERGE cannot copy between a node and its own descendant.",
            ));
        }
        from.tree.each(&from_key, |key| match from.tree.get(key)? {
            Some(value) => to.tree.put(vm, &[&to_key, &key[from_key.len()..]].concat(), Some(value)),
            None => Ok(()),
        })?;
    }
    DONE
}
