//! Globals and sparse arrays: trees of values, kept as ordered keys.
//!
//! A key is its subscripts end to end. A number is byte 1 and 16 hexadecimal digits that sort as it does, a string is
//! byte 2; then comes the subscript in hexadecimal, and a period. A global's name is its first subscript.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use bstr::ByteSlice;

use super::{DONE, Family, function, operator, statement};
use crate::basic::vm::{Fault, Machine, Run};
use crate::store::locks::Mode;
use crate::store::transaction::Afterwards;
use crate::store::{File, Order, locks::Wait};
use crate::value::display::visible;
use crate::value::{Value, number};

/// Sorts after every key that starts with what precedes it.
const PAST_DESCENDANTS: &[u8] = b"~";

type Memory = Rc<RefCell<BTreeMap<Vec<u8>, Value>>>;

#[derive(Clone)]
enum Tree {
    Stored(File),
    Memory(Memory),
}

#[derive(Clone)]
struct Node {
    tree: Tree,
    path: Vec<Vec<u8>>,
}

#[derive(Default)]
struct Globals {
    /// The account's table, with the count of LOGTOs when it was opened.
    table: Option<(u64, File)>,
    private: Memory,
    /// The last global named, which a naked reference continues.
    last: Option<Node>,
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Globals", setup: "$OPTIONS CACHE", builtins: &[
    function("$DATA|$D(!node [, >value])", "0 if a node or variable does not exist, 1 if it has a value, 10 if it has descendants, and 11 for both.",
        "^T(1,2) = 'x'; PRINT $DATA(^T(1)) => 10", data),
    function("EXISTS(!node)", "0 if a node or variable does not exist, 1 if it has a value, 2 if it has descendants, and 3 for both.", "^T(1) = 'x'; PRINT EXISTS(^T) => 2",
        |vm, args| data(vm, &mut [args[0].clone(), Value::Omitted]).map(|code| (code.int() % 8).into())),
    function("$GET(!node [, %default])", "The value of a node or variable, or the default if it has none.", "$GET(^T(9), 'none') => none",
        |vm, args| Ok(held_by(vm, &args[0])?.unwrap_or_else(|| args[1].given().cloned().unwrap_or(Value::EMPTY)))),
    function("$ORDER|$O(!node [, #direction] [, >value])", "The next subscript at the node's level, or with -1 the one before. Numbers come before strings.",
        "^V('a') = 1; ^V(7) = 1; PRINT $ORDER(^V('')) => 7", order),
    statement("$KILL !nodes...", "Deletes nodes with their descendants, and makes variables unassigned.", "^T(1) = 1; $KILL ^T; PRINT $DATA(^T) => 0", kill),
    statement("$MERGE !to = !from [, !to2 = !from2] [, !to3 = !from3] [, !to4 = !from4]", "Copies a node with its descendants under another.",
        "^T(1) = 'x'; $MERGE ^U = ^T; PRINT ^U(1) => x", merge),
    operator("node(?root [, subscripts...])", node),
    operator("fetch(?node)", |vm, args| match held_by(vm, &args[0])? { Some(value) => Ok(value), None => vm.unassigned(&describe(&args[0])) }),
    operator("store(?node, %value)", store),
    operator("sparse(&variable)", |_, args| { if args[0].object::<Memory>().is_none() { args[0] = Value::holding(Memory::default()) } DONE }),
]};

/// Canonical numbers come first, in order; all else follows in byte order.
pub fn collation_key(subscript: &[u8]) -> Vec<u8> {
    // Caché writes a fraction with no 0 before its point.
    let spells = |digits: Vec<u8>| {
        digits == subscript
            || digits.replacen("0.", ".", 1) == subscript
                && subscript.trim_start_with(|sign| sign == '-').starts_with(b".")
    };
    let canonical = number::parse(subscript).filter(|number| spells(number.to_bytes(15)));
    let start: String = match canonical.map(|number| number.to_f64().to_bits()) {
        Some(bits) => format!("\x01{:016x}", if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }),
        None => "\x02".into(),
    };
    let digits =
        subscript.iter().flat_map(|byte| [byte >> 4, byte & 15]).map(|digit| b"0123456789abcdef"[usize::from(digit)]);
    start.bytes().chain(digits).chain(*b".").collect()
}

fn first_subscript(key: &[u8]) -> Vec<u8> {
    let digits: &[u8] = key.get(if key.starts_with(b"\x01") { 17 } else { 1 }..).unwrap_or_default();
    digits.chunks_exact(2).map_while(|pair| u8::from_str_radix(std::str::from_utf8(pair).ok()?, 16).ok()).collect()
}

fn key_of(path: &[Vec<u8>]) -> Vec<u8> {
    path.iter().flat_map(|subscript| collation_key(subscript)).collect()
}

impl Tree {
    fn get(&self, key: &[u8]) -> Run<Option<Value>> {
        Ok(match self {
            Tree::Stored(table) => table.read(key)?.map(Value::from),
            Tree::Memory(map) => map.borrow().get(key).cloned(),
        })
    }

    fn put(&self, vm: &mut Machine, key: &[u8], value: Option<Value>) -> Run {
        match (self, value) {
            (Tree::Stored(table), value) => {
                let text: Option<Value> = value.map(|value| vm.text(value)).transpose()?;
                if crate::store::transaction::is_active() {
                    table.lock_record(key, Mode::Update, Wait::Forever)?;
                }
                table.update(key, text.as_ref().map(Value::bytes), Afterwards::Release, Wait::Forever)?;
            }
            (Tree::Memory(map), Some(value)) => drop(map.borrow_mut().insert(key.to_vec(), value)),
            (Tree::Memory(map), None) => drop(map.borrow_mut().remove(key)),
        }
        Ok(())
    }

    /// The nearest key beyond `from` that starts with `within`.
    fn next(&self, from: &[u8], order: Order, within: &[u8]) -> Run<Option<Vec<u8>>> {
        let next: Option<Vec<u8>> = match (self, order) {
            (Tree::Stored(table), _) => table.page(Bound::Excluded(from), order, 1)?.pop(),
            (Tree::Memory(map), Order::Ascending) => map
                .borrow()
                .range::<[u8], _>((Bound::Excluded(from), Bound::Unbounded))
                .next()
                .map(|(key, _)| key.clone()),
            (Tree::Memory(map), _) => map
                .borrow()
                .range::<[u8], _>((Bound::Unbounded, Bound::Excluded(from)))
                .next_back()
                .map(|(key, _)| key.clone()),
        };
        Ok(next.filter(|key| key.len() > within.len() && key.starts_with(within)))
    }

    /// Visits a key and each of its descendants.
    fn each(&self, top: &[u8], mut visit: impl FnMut(&[u8]) -> Run) -> Run {
        let mut next: Option<Vec<u8>> = Some(top.to_vec());
        while let Some(key) = next {
            crate::terminal::signals::check()?;
            visit(&key)?;
            next = self.next(&key, Order::Ascending, top)?;
        }
        Ok(())
    }

    fn is(&self, other: &Tree) -> bool {
        match (self, other) {
            (Tree::Memory(this), Tree::Memory(that)) => Rc::ptr_eq(this, that),
            (this, that) => matches!((this, that), (Tree::Stored(_), Tree::Stored(_))),
        }
    }
}

fn table(vm: &mut Machine) -> Run<File> {
    let account: u64 = vm.session.account_changes;
    if let Some((_, table)) =
        vm.session.extension::<Globals>().table.as_ref().filter(|(opened_in, _)| *opened_in == account)
    {
        return Ok(table.clone());
    }
    let table: File = vm.session.store.table("globals")?;
    vm.session.extension::<Globals>().table = Some((account, table.clone()));
    Ok(table)
}

fn node(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let subscripts = args[1..].iter().map(|subscript| subscript.bytes().to_vec());
    if let Some(mut node) = node_in(&args[0]) {
        node.path.extend(subscripts);
        return Ok(Value::holding(node));
    }
    let mut node: Node = match args[0].bytes() {
        _ if !args[0].is_string() => {
            return Err(Fault::new("<SUBSCRIPT>", "This variable is not a sparse array: DIM it with ()."));
        }
        b"" => vm
            .session
            .extension::<Globals>()
            .last
            .clone()
            .filter(|last| last.path.len() > 1)
            .map(|mut last| {
                last.path.pop();
                last
            })
            .ok_or_else(|| {
                Fault::new("<NAKED>", "A naked reference needs an earlier reference to a global with subscripts.")
            })?,
        name if let Some(bar) = name.iter().rposition(|byte| *byte == b'|') => Node {
            tree: Tree::Memory(Rc::clone(&vm.session.extension::<Globals>().private)),
            path: vec![[b"|", &name[bar..]].concat()],
        },
        name => Node { tree: Tree::Stored(table(vm)?), path: vec![name.to_vec()] },
    };
    node.path.extend(subscripts);
    vm.session.extension::<Globals>().last = Some(node.clone());
    Ok(Value::holding(node))
}

fn node_in(value: &Value) -> Option<Node> {
    let root = |map: &Memory| Node { tree: Tree::Memory(Rc::clone(map)), path: vec![Vec::new()] };
    value.object::<Node>().cloned().or_else(|| value.object::<Memory>().map(root))
}

fn required_node(value: &Value) -> Run<Node> {
    node_in(value).ok_or_else(|| Fault::new("<SUBSCRIPT>", "This needs a global, or an array made by DIM with ()."))
}

fn describe(value: &Value) -> String {
    let path: Vec<String> =
        node_in(value).map_or(Vec::new(), |node| node.path.iter().map(|subscript| visible(subscript)).collect());
    match &path[..] {
        [name, subscripts @ ..] if !name.is_empty() => {
            format!("The node ^{name}({})", subscripts.join(",")).replace("()", "")
        }
        _ => format!("The element ({})", path.get(1..).unwrap_or_default().join(",")),
    }
}

/// The value of a node or of a plain variable, if it has one.
pub fn held_by(_: &mut Machine, variable: &Value) -> Run<Option<Value>> {
    match node_in(variable) {
        Some(node) => node.tree.get(&key_of(&node.path)),
        None => Ok(variable.is_assigned().then(|| variable.clone())),
    }
}

fn store(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let node: Node = required_node(&args[0])?;
    if node.path[1..].iter().any(Vec::is_empty) {
        return Err(Fault::new("<SUBSCRIPT>", format!("{} has an empty subscript.", describe(&args[0]))));
    }
    node.tree.put(vm, &key_of(&node.path), Some(args[1].assigned_copy()))?;
    DONE
}

fn data(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let has_descendants: bool = match node_in(&args[0]) {
        Some(Node { tree, path }) => tree.next(&key_of(&path), Order::Ascending, &key_of(&path))?.is_some(),
        None => false,
    };
    let value: Option<Value> = held_by(vm, &args[0])?;
    let code: i64 = i64::from(value.is_some()) + 10 * i64::from(has_descendants);
    args[1] = value.unwrap_or(Value::Unassigned);
    Ok(code.into())
}

fn order(_: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let Node { tree, mut path } = required_node(&args[0])?;
    if path.len() < 2 || args[1].int_or(1).abs() != 1 {
        return Err(Fault::new("<FUNCTION>", "$ORDER needs a node with a subscript, and a direction of 1 or -1."));
    }
    let (own, last): (Vec<u8>, Vec<u8>) = (key_of(&path), path.pop().unwrap_or_default());
    let parent: Vec<u8> = key_of(&path);
    let (from, order): (Vec<u8>, Order) = match (args[1].int_or(1), last.is_empty()) {
        (1, true) => (parent.clone(), Order::Ascending),
        (1, false) => ([&own, PAST_DESCENDANTS].concat(), Order::Ascending),
        (_, true) => ([&parent, PAST_DESCENDANTS].concat(), Order::Descending),
        (_, false) => (own, Order::Descending),
    };
    let Some(key) = tree.next(&from, order, &parent)? else { return Ok(Value::EMPTY) };
    let subscript: Vec<u8> = first_subscript(&key[parent.len()..]);
    args[2] = tree.get(&[parent, collation_key(&subscript)].concat())?.unwrap_or(Value::Unassigned);
    Ok(subscript.into())
}

fn kill(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    for variable in args {
        match node_in(variable) {
            Some(Node { tree, path }) => tree.each(&key_of(&path), |key| tree.put(vm, key, None))?,
            None => *variable = Value::Unassigned,
        }
    }
    DONE
}

fn merge(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    for pair in args.chunks_exact_mut(2).filter(|pair| pair[0].given().is_some()) {
        let (Some(to), Some(from)) = (node_in(&pair[0]), node_in(&pair[1])) else {
            match (node_in(&pair[0]), held_by(vm, &pair[1])?) {
                (Some(to), Some(value)) => to.tree.put(vm, &key_of(&to.path), Some(value))?,
                (None, Some(value)) => pair[0] = value,
                (_, None) => {}
            }
            continue;
        };
        let (to_key, from_key): (Vec<u8>, Vec<u8>) = (key_of(&to.path), key_of(&from.path));
        if to.tree.is(&from.tree)
            && to_key != from_key
            && (to_key.starts_with(&from_key) || from_key.starts_with(&to_key))
        {
            return Err(Fault::new("<COMMAND>", "$MERGE cannot copy between a node and its own descendant."));
        }
        from.tree.each(&from_key, |key| match from.tree.get(key)? {
            Some(value) => to.tree.put(vm, &[&to_key, &key[from_key.len()..]].concat(), Some(value)),
            None => Ok(()),
        })?;
    }
    DONE
}
