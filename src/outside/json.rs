//! JSON, through UniVerse's dynamic objects. A function gives 0, -1 with a reason for UDOGetLastError, or -2 for a
//! bad handle.

use std::cell::RefMut;
use std::rc::Rc;

use indexmap::IndexMap;

use super::json_tree::{Container, Members, Node};
use super::json_xml::{Reading, Writing};
use super::state::Outside;
use super::{Coded, Failure, OrCode, handle, refuse, require, text};
use crate::basic::builtins::{Family, function};
use crate::basic::{Context, Run};
use crate::value::{TM, Value};

const ERROR: i64 = -1;
const BAD_HANDLE: i64 = -2;
const INVALID_JSON: i64 = 2;
const NOT_FOUND: i64 = 4;
const NOT_AN_OBJECT: i64 = 6;
const NOT_AN_ARRAY: i64 = 7;
const INVALID_INDEX: i64 = 8;
const OUT_OF_BOUNDS: i64 = 9;
const INVALID_OPTION: i64 = 10;
const INVALID_OPTION_VALUE: i64 = 11;
const INVALID_FORMAT: i64 = 13;
const INVALID_VALUE: i64 = 14;
const INVALID_TYPE: i64 = 15;
const CYCLE: i64 = 16;
const JSON: i64 = 0;
const XML: i64 = 1;
const OUTPUT_MODE: usize = 2;
const ON: (&str, &[&str]) = ("ON", &["ON", "OFF"]);
const OFF: (&str, &[&str]) = ("OFF", ON.1);
/// By its number in UDO.H: an option's first value, and those that it can have, where none means any.
#[rustfmt::skip]
const OPTIONS: [(&str, &[&str]); 13] = [
    ("ELEMENT", &["ELEMENT", "ATTRIBUTE"]), ("", &[]), ("FORMATTED", &["FORMATTED", "COMPACT"]),
    OFF, OFF, OFF, OFF, ON, OFF, OFF, ("ROOT", &[]), OFF, ("", &[]),
];
const MARKS_AT: u32 = 0xF800;

macro_rules! udo {
    ($work:expr) => {
        |vm, args| answer(vm, args, $work)
    };
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "JSON",
    setup: "E = UDORead('{\"part\":\"A1\",\"sizes\":[7,9]}', 0, O); E = UDOGetProperty(O, 'sizes', A, T)",
    builtins: &[
    function("UDOCreate(#type, >udo [, %value])", "Makes a value of a type of UDO.H, such as UDO_OBJECT or UDO_ARRAY.",
        "E = UDOCreate(5, N); E = UDOWrite(N, 0, J); PRINT J => []", udo!(create)),
    function("UDORead(text, #format, >udo)", "Parses JSON (format 0) or XML (1).", "UDORead('{', 0, N) => -1",
        udo!(read)),
    function("UDOWrite(?udo, #format, >text)", "Gives a value as JSON (format 0) or XML (1).",
        "E = UDOSetOption(2, 'COMPACT'); E = UDOWrite(A, 0, J); PRINT J => [7,9]", udo!(write)),
    function("UDOFree(!udo)", "Gives up a handle.", "UDOFree(O):UDOFree(O) => 0-2", udo!(udo_free)),
    function("UDOClone(?udo, >copy)", "Copies a value and all that it holds.",
        "E = UDOClone(A, B); E = UDOArrayDeleteItem(A, 1); E = UDOArrayGetSize(B, N); PRINT N => 2", udo!(udo_clone)),
    function("UDOGetType(?udo, >type)", "A value's type.", "E = UDOGetType(O, T); PRINT T => 6", udo!(udo_get_type)),
    function("UDOIsTypeOf(?udo, #type)", "1 if the value has that type.", "UDOIsTypeOf(A, 5) => 1", udo_is_type_of),
    function("UDOGetProperty(?udo, name, >value [, >type])",
        "An object's property: a string, a number, or a handle for an object or an array.",
        "E = UDOGetProperty(O, 'part', V, T); PRINT V => A1", udo!(udo_get_property)),
    function("UDOSetProperty(?udo, name, %value)", "Sets a property to a string, a number or another handle's value.",
        "E = UDOSetProperty(O, 'n', 2); E = UDOGetProperty(O, 'n', V, T); PRINT T => 3", udo!(udo_set_property)),
    function("UDODeleteProperty(?udo, name)", "Removes a property.",
        "UDODeleteProperty(O, 'part'):UDODeleteProperty(O, 'part') => 0-1", udo!(udo_delete_property)),
    function("UDOGetPropertyNames(?udo, >names)", "A handle for an array of an object's property names.",
        "E = UDOGetPropertyNames(O, N); E = UDOArrayGetItem(N, 2, V, T); PRINT V => sizes",
        udo!(udo_get_property_names)),
    function("UDOGetNextProperty(?udo, >name, >value [, >type])",
        "Each property in turn. After the last it fails once, and starts over.",
        "E = UDOGetNextProperty(O, N, V, T); PRINT N => part", udo!(udo_get_next_property)),
    function("UDOArrayGetSize(?udo, >size)", "How many items an array has.", "E = UDOArrayGetSize(A, N); PRINT N => 2",
        udo!(udo_array_get_size)),
    function("UDOArrayGetItem(?udo, #index, >value [, >type])", "An array's item, counting from 1.",
        "E = UDOArrayGetItem(A, 2, V, T); PRINT V => 9", udo!(udo_array_get_item)),
    function("UDOArrayGetNextItem(?udo, >value [, >type])",
        "Each item in turn. After the last it fails once, and starts over.",
        "E = UDOArrayGetNextItem(A, V, T); PRINT V => 7", udo!(udo_array_get_next_item)),
    function("UDOArrayAppendItem(?udo, %value)", "Adds an item at the end.", "UDOArrayAppendItem(A, O) => -1",
        udo!(udo_array_append_item)),
    function("UDOArraySetItem(?udo, #index, %value)", "Replaces an item. Nulls fill any gap.",
        "E = UDOArraySetItem(A, 4, 'x'); E = UDOArrayGetItem(A, 3, V, T); PRINT T => 2", udo!(udo_array_set_item)),
    function("UDOArrayInsertItem(?udo, #index, %value)", "Puts an item before another.",
        "E = UDOArrayInsertItem(A, 1, 5); E = UDOArrayGetItem(A, 2, V, T); PRINT V => 7", udo!(udo_array_insert_item)),
    function("UDOArrayDeleteItem(?udo, #index)", "Removes an item.", "UDOArrayDeleteItem(A, 3) => -1",
        udo!(udo_array_delete_item)),
    function("UDOSetOption(#option, value)",
        "Sets an option of UDO.H: the output mode, or how XML is read and written.", "UDOSetOption(2, 'COMPACT') => 0",
        udo!(set_option)),
    function("UDOGetOption(#option, >value)", "Reads an option.", "E = UDOGetOption(2, V); PRINT V => FORMATTED",
        udo!(udo_get_option)),
    function("UDOGetLastError(>code, >message)", "Why the last of these functions to fail did so.",
        "E = UDOArrayGetSize(O, N); E = UDOGetLastError(C, M); PRINT C => 7", udo!(udo_get_last_error)),
]};

fn udo_free(_: &mut Context, args: &mut [Value]) -> Coded {
    node(&args[0]).map(drop).map(|()| args[0] = Value::EMPTY)
}

fn udo_clone(_: &mut Context, args: &mut [Value]) -> Coded {
    args[1] = Value::holding(node(&args[0])?.copied(0).or_code(INVALID_VALUE)?);
    Ok(())
}

fn udo_get_type(_: &mut Context, args: &mut [Value]) -> Coded {
    type_of(&args[0]).map(|number| args[1] = number.into())
}

fn udo_is_type_of(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(type_of(&args[0]).is_ok_and(|number| number == args[1].int()).into())
}

fn udo_get_property(_: &mut Context, args: &mut [Value]) -> Coded {
    let (properties, name) = (object(&args[0])?, unicode(args[1].bytes()));
    // What was an attribute in XML is also found without its mark.
    let found = properties.get(&name).or_else(|| properties.get(&format!("@{name}"))).cloned();
    drop(properties);
    found.ok_or("There is no such property.").or_code(NOT_FOUND).map(|found| give(found, &mut args[2..]))
}

fn udo_set_property(_: &mut Context, args: &mut [Value]) -> Coded {
    let new = member(&args[2], &args[0])?;
    object(&args[0]).map(|mut properties| drop(properties.insert(unicode(args[1].bytes()), new)))
}

fn udo_delete_property(_: &mut Context, args: &mut [Value]) -> Coded {
    require(
        object(&args[0])?.shift_remove(&unicode(args[1].bytes())).is_some(),
        NOT_FOUND,
        "There is no such property.",
    )
}

fn udo_get_property_names(_: &mut Context, args: &mut [Value]) -> Coded {
    let names: Vec<Node> = object(&args[0])?.keys().cloned().map(Node::Text).collect();
    args[1] = Value::holding(Node::from(Members::Array(names)));
    Ok(())
}

fn udo_get_next_property(_: &mut Context, args: &mut [Value]) -> Coded {
    let count = object(&args[0])?.len();
    let at = advance(&args[0], count)?;
    let found = object(&args[0])?.get_index(at).map(|(name, node)| (name.clone(), node.clone()));
    found.into_iter().for_each(|(name, node)| (args[1], ()) = (bytes_of(&name), give(node, &mut args[2..])));
    Ok(())
}

fn udo_array_get_size(_: &mut Context, args: &mut [Value]) -> Coded {
    array(&args[0]).map(|items| items.len()).map(|size| args[1] = size.into())
}

fn udo_array_get_item(_: &mut Context, args: &mut [Value]) -> Coded {
    let found = array(&args[0]).and_then(|items| Ok(items[place(&args[1], items.len())?].clone()))?;
    give(found, &mut args[2..]);
    Ok(())
}

fn udo_array_get_next_item(_: &mut Context, args: &mut [Value]) -> Coded {
    let found = array(&args[0]).and_then(|items| Ok(items[advance(&args[0], items.len())?].clone()))?;
    give(found, &mut args[1..]);
    Ok(())
}

fn udo_array_append_item(_: &mut Context, args: &mut [Value]) -> Coded {
    member(&args[1], &args[0]).and_then(|new| array(&args[0]).map(|mut items| items.push(new)))
}

fn udo_array_set_item(_: &mut Context, args: &mut [Value]) -> Coded {
    put(args, 1, |items, at, new| items[at] = new)
}

fn udo_array_insert_item(_: &mut Context, args: &mut [Value]) -> Coded {
    put(args, 0, Vec::insert)
}

fn udo_array_delete_item(_: &mut Context, args: &mut [Value]) -> Coded {
    array(&args[0]).and_then(|mut items| place(&args[1], items.len()).map(|at| drop(items.remove(at))))
}

fn udo_get_option(vm: &mut Context, args: &mut [Value]) -> Coded {
    option_number(&args[0]).map(|number| args[1] = vm.session.state::<Outside>().login.json.option(number).into())
}

fn udo_get_last_error(vm: &mut Context, args: &mut [Value]) -> Coded {
    let (code, message) = &vm.session.state::<Outside>().login.json.last_error;
    (args[0], args[1]) = ((*code).into(), message.as_str().into());
    Ok(())
}

#[derive(Default)]
pub struct JsonState {
    options: [Option<String>; OPTIONS.len()],
    last_error: (i64, String),
}

impl JsonState {
    fn option(&self, number: usize) -> &str {
        self.options[number].as_deref().unwrap_or(OPTIONS[number].0)
    }

    fn is_compact(&self) -> bool {
        self.option(OUTPUT_MODE) == "COMPACT"
    }

    fn reading(&self) -> Reading {
        let [infers_numbers, infers_booleans, infers_null, empty_is_null, trims, ignores_case, keeps_root] =
            [3, 4, 5, 6, 7, 8, 9].map(|number| self.option(number) == ON.0);
        Reading { infers_numbers, infers_booleans, infers_null, empty_is_null, trims, ignores_case, keeps_root }
    }

    fn writing(&self) -> Writing<'_> {
        let [style, namespace, root, null_to_empty, prefix] = [0, 1, 10, 11, 12].map(|number| self.option(number));
        let (uses_attributes, null_is_empty) = (style == "ATTRIBUTE", null_to_empty == ON.0);
        Writing { root, namespace, prefix, uses_attributes, null_is_empty, is_compact: self.is_compact() }
    }
}

fn answer(vm: &mut Context, args: &mut [Value], work: fn(&mut Context, &mut [Value]) -> Coded) -> Run<Value> {
    match work(vm, args) {
        Ok(()) => Ok(Value::Int(0)),
        Err(Failure::Status(code, why)) => {
            vm.session.state::<Outside>().login.json.last_error = (code, why);
            Ok(Value::Int(if code == BAD_HANDLE { code } else { ERROR }))
        }
        Err(Failure::Fault(fault)) => Err(fault),
    }
}

/// JSON is Unicode. The marks travel as the characters U+F8FB to U+F8FF, and other stray bytes are Latin-1.
fn unicode(bytes: &[u8]) -> String {
    let stray = |byte: &u8| char::from_u32(u32::from(*byte) + if *byte >= TM { MARKS_AT } else { 0 });
    bytes
        .utf8_chunks()
        .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().filter_map(stray)))
        .collect()
}

fn bytes_of(text: &str) -> Value {
    let mut bytes = Vec::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '\u{F8FB}'..='\u{F8FF}' => bytes.push((u32::from(letter) - MARKS_AT) as u8),
            _ => bytes.extend(letter.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    bytes.into()
}

fn node(value: &Value) -> Coded<&Node> {
    handle(value, BAD_HANDLE)
}

fn container(value: &Value, code: i64) -> Coded<&Rc<Container>> {
    let Node::Container(container) = node(value)? else { return refuse(code, "The value has no members.") };
    Ok(container)
}

fn object(value: &Value) -> Coded<RefMut<'_, IndexMap<String, Node>>> {
    let members = container(value, NOT_AN_OBJECT)?.members.borrow_mut();
    let found =
        RefMut::filter_map(members, |members| if let Members::Object(all) = members { Some(all) } else { None });
    found.or_else(|_| refuse(NOT_AN_OBJECT, "The value is not an object."))
}

fn array(value: &Value) -> Coded<RefMut<'_, Vec<Node>>> {
    let members = container(value, NOT_AN_ARRAY)?.members.borrow_mut();
    let found = RefMut::filter_map(members, |members| if let Members::Array(all) = members { Some(all) } else { None });
    found.or_else(|_| refuse(NOT_AN_ARRAY, "The value is not an array."))
}

/// A float gives only the digits that it can be trusted for. Digits that are held as a string are all kept.
fn number(value: &Value) -> Option<Node> {
    let real = value.number()?.to_f64();
    let trusted = || format!("{real:.*e}", f64::DIGITS as usize - 1).parse::<f64>().ok();
    match value {
        _ if let Some(Node::Number(digits)) = Node::number(&text(value))
            && digits.len() > f64::DIGITS as usize =>
        {
            Some(Node::Number(digits))
        }
        _ if real == value.int() as f64 => Some(Node::Number(value.int().to_string())),
        _ => Some(Node::Number(serde_json::Number::from_f64(trusted()?)?.to_string())),
    }
}

/// A plain string or number has a type too. The empty string is what a freed handle holds.
fn type_of(value: &Value) -> Coded<i64> {
    let is_plain = matches!(value, Value::Int(_) | Value::Float(_) | Value::Null) || value.byte_length() > 0;
    Ok(if is_plain { node_for(value)?.type_number() } else { node(value)?.type_number() })
}

/// A string stays one, even if it spells a number.
fn node_for(value: &Value) -> Coded<Node> {
    Ok(match value {
        Value::Null => Node::Null,
        Value::Int(_) | Value::Float(_) => number(value).unwrap_or(Node::Null),
        Value::Object(_) => node(value)?.clone(),
        _ => Node::Text(unicode(value.bytes())),
    })
}

/// What a program's value becomes inside `parent`.
fn member(value: &Value, parent: &Value) -> Coded<Node> {
    let new = node_for(value)?;
    let is_cycle = matches!(node(parent)?, Node::Container(parent) if new.reaches(parent));
    require(!is_cycle, CYCLE, "A value cannot hold itself.").map(|()| new)
}

/// Sets a value and its type.
fn give(node: Node, results: &mut [Value]) {
    results[1] = node.type_number().into();
    results[0] = match node {
        Node::Null => Value::EMPTY,
        Node::Boolean(truth) => truth.into(),
        Node::Number(digits) if let Ok(whole) = digits.parse() => Value::Int(whole),
        // BASIC reads no exponent.
        Node::Number(digits) if digits.contains(['e', 'E']) => {
            digits.parse::<f64>().unwrap_or_default().to_string().into()
        }
        Node::Number(digits) => digits.strip_suffix(".0").unwrap_or(&digits).into(),
        Node::Text(text) => bytes_of(&text),
        Node::Container(_) => Value::holding(node),
    };
}

fn place(index: &Value, count: usize) -> Coded<usize> {
    require(index.int() > 0, INVALID_INDEX, "Items count from 1.")?;
    require(index.count() <= count, OUT_OF_BOUNDS, "The array is not that long.").map(|()| index.count() - 1)
}

fn advance(value: &Value, count: usize) -> Coded<usize> {
    let visited = &container(value, NOT_AN_ARRAY)?.visited;
    let at = visited.replace(if visited.get() < count { visited.get() + 1 } else { 0 });
    require(at < count, OUT_OF_BOUNDS, "There are no more members.").map(|()| at)
}

/// Pads the array until `existing` items stand at the index, and then makes the change.
fn put(args: &[Value], existing: usize, change: fn(&mut Vec<Node>, usize, Node)) -> Coded {
    let (new, at) = (member(&args[2], &args[0])?, place(&args[1], crate::limits::ARRAY_ELEMENTS.most)?);
    let mut items = array(&args[0])?;
    let length = items.len().max(at + existing);
    items.resize(length, Node::Null);
    change(&mut items, at, new);
    Ok(())
}

fn create(vm: &mut Context, args: &mut [Value]) -> Coded {
    let given = args[2].given().cloned().map_or(Ok(Value::EMPTY), |value| vm.text(value))?;
    args[1] = Value::holding(match args[0].int() {
        truth @ (0 | 1) => Node::Boolean(truth == 1),
        2 => Node::Null,
        3 if given.byte_length() == 0 => Node::Number("0".into()),
        3 => number(&given).ok_or("The value is not a number.").or_code(INVALID_VALUE)?,
        4 => Node::Text(unicode(given.bytes())),
        5 => Members::Array(Vec::new()).into(),
        6 => Members::Object(IndexMap::new()).into(),
        _ => refuse(INVALID_TYPE, "The types are 0 to 6.")?,
    });
    Ok(())
}

fn unknown_format<T>() -> Coded<T> {
    refuse(INVALID_FORMAT, "The formats are UDOFORMAT_JSON and UDOFORMAT_XML.")
}

fn read(vm: &mut Context, args: &mut [Value]) -> Coded {
    let source = unicode(args[0].bytes());
    let source = source.trim_start_matches('\u{FEFF}');
    let json = match args[1].int() {
        JSON => Node::parse(source).or_code(INVALID_JSON)?,
        XML => vm.session.state::<Outside>().login.json.reading().read(source)?,
        _ => unknown_format()?,
    };
    args[2] = Value::holding(json);
    Ok(())
}

fn write(vm: &mut Context, args: &mut [Value]) -> Coded {
    let (json, state) = (node(&args[0])?.copied(0).or_code(INVALID_VALUE)?, &vm.session.state::<Outside>().login.json);
    let written = match args[1].int() {
        JSON if state.is_compact() => serde_json::to_string(&json).or_code(INVALID_VALUE)?,
        JSON => serde_json::to_string_pretty(&json).or_code(INVALID_VALUE)?,
        XML => state.writing().write(&json)?,
        _ => unknown_format()?,
    };
    args[2] = written.into();
    Ok(())
}

fn option_number(option: &Value) -> Coded<usize> {
    let number = usize::try_from(option.int()).ok().filter(|number| *number < OPTIONS.len());
    number.ok_or("UDO.H has no such option.").or_code(INVALID_OPTION)
}

fn set_option(vm: &mut Context, args: &mut [Value]) -> Coded {
    let number = option_number(&args[0])?;
    let choices = OPTIONS[number].1;
    let value = if choices.is_empty() { text(&args[1]) } else { text(&args[1]).to_ascii_uppercase() };
    let why = format!("The option is {}.", choices.join(" or "));
    require(choices.is_empty() || choices.contains(&&*value), INVALID_OPTION_VALUE, &why)?;
    vm.session.state::<Outside>().login.json.options[number] = Some(value);
    Ok(())
}
