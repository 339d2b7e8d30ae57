//! Secondary indexes, and scans in key order.

use std::cell::RefCell;
use std::ops::Bound;

use rustc_hash::FxHashMap;

use super::files::{self, FileVariable};
use super::select_lists::{deliver, destination_number, list_number};
use super::{DONE, Family, function, outcome, statement};
use crate::account::files::Part;
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::session::lists::SelectList;
use crate::store::index::{Cursor, Index};
use crate::store::{File, Order};
use crate::value::{FM, VM, Value, dynamic};

/// BSCAN's statuses.
const FOUND: i64 = 1;
const NEAREST: i64 = 2;
const NOT_OPEN: i64 = 3;
const NO_SUCH_ORDER: i64 = 5;
const NO_SUCH_INDEX: i64 = 4;
const NOT_BUILT: i64 = 6;

/// Where BSCAN has got to in one open file: the last id, and a cursor for each index.
#[derive(Default)]
pub struct Scans {
    id: Option<Vec<u8>>,
    cursors: FxHashMap<Vec<u8>, Cursor>,
}

pub struct IndexVariable {
    file: File,
    index: Index,
}

/// A select list that walks an index as it is read.
pub struct IndexList(RefCell<Cursor>);

impl IndexList {
    pub fn holding(variable: &IndexVariable, key: &Value, id: &Value) -> Value {
        let mut cursor = variable.file.cursor(&variable.index);
        match (key.given(), id.given()) {
            (Some(key), Some(id)) => {
                // The first step forward must give this very entry.
                cursor.seek_entry(key.bytes(), id.bytes());
                if !matches!(cursor.step(Order::Descending), Ok(Some(_))) {
                    cursor.seek(key.bytes(), Order::Ascending);
                }
            }
            (Some(key), None) => cursor.seek(key.bytes(), Order::Ascending),
            _ => {}
        }
        Value::holding(IndexList(RefCell::new(cursor)))
    }
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Indexes", setup: files::SETUP, builtins: &[
    statement("SELECTINDEX name [, key] FROM ?file [TO *list] +error",
        "Selects the ids that have this key in an index or, without a key, the keys themselves.",
        "SELECTINDEX 'NAME', 'bolt' FROM F; READNEXT ID THEN PRINT ID => P1", select),
    function("INDICES(?file [, name])",
        "The names of a file's indexes, or one's description: field 1 has its type and whether it needs building.",
        "INDICES(F) => NAME", describe),
    statement("BSCAN >key [, >record] [FROM ?file [, start]] [USING index] [<RESET>] [BY order] +then",
        "Steps through a file's ids, or an index's keys, in order A or D. With an index, the record is the key's ids. \
         STATUS() is 1, or 2 if the start was missing.", "BSCAN K, IDS FROM F USING 'NAME' THEN PRINT K:IDS => boltP1",
        scan),
    statement("OPENINDEX name, index TO >variable [SETTING >code] +error +then",
        "Opens an index, for SELECT and READNEXT KEY.", "OPENINDEX 'PARTS', 'NONE' TO X ELSE PRINT 'absent' => absent",
        open),
]};

pub fn set_numbered(vm: &mut Context, number: usize, list: Option<Value>) {
    if list.is_some() {
        vm.session.lists.take(number);
    }
    vm.session.state::<Basic>().login.index_lists[number] = list;
}

/// The next key and id, if the list walks an index.
pub fn step(vm: &mut Context, list: &Value, forward: bool) -> Run<Option<(Value, Vec<u8>)>> {
    let list = match list {
        Value::Object(_) => Some(list.clone()),
        _ => vm.session.state::<Basic>().login.index_lists[list_number(list)?].clone(),
    };
    let Some(IndexList(cursor)) = list.as_ref().and_then(Value::object) else { return Ok(None) };
    let entry = cursor.borrow_mut().step(if forward { Order::Ascending } else { Order::Descending })?;
    Ok(entry.map(|entry| (entry.key().into(), entry.id)))
}

pub fn read_key(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let entry = step(vm, &args[4], args[0].bytes() == b"READNEXT")?;
    args[5] = entry.is_none().into();
    let Some((key, id)) = entry else { return Ok(outcome::ELSE) };
    (args[1], args[2], args[3]) = (key, id.into(), Value::Int(1));
    Ok(outcome::THEN)
}

fn open(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let file = files::find(vm, Part::Data, args[0].bytes())?;
    let index = file.as_ref().map(|file| file.index(args[1].bytes())).transpose()?.flatten();
    vm.status = -i64::from(index.is_none());
    args[3] = vm.status.into();
    let Some((file, index)) = file.zip(index) else { return Ok(outcome::ELSE) };
    args[2] = Value::holding(IndexVariable { file, index });
    Ok(outcome::THEN)
}

fn sound_index(vm: &mut Context, file: &File, name: &Value) -> Run<Option<Index>> {
    let index = file.index(name.bytes())?;
    Ok(index.map(|index| crate::dictionary::indexes::sound(vm.session, file, index)).transpose()?)
}

fn select(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let file =
        args[2].object::<IndexVariable>().map_or_else(|| files::file_in(&args[2]), |variable| Ok(&variable.file))?;
    let (index, mut list) = (sound_index(vm, file, &args[0])?, SelectList::default());
    vm.status = index.is_none().into();
    match (&index, args[1].given()) {
        (None, _) => {}
        (Some(index), _) if !index.is_built => {
            return Err(Fault::new(ErrorKind::Index, "The index is not complete until BUILD.INDEX has run."));
        }
        (Some(index), Some(key)) => list = file.ids_with_key(index, key.bytes())?.into_iter().collect(),
        (Some(index), None) => {
            let mut cursor = file.cursor(index);
            while let Some(key) = cursor.step_key(Order::Ascending)? {
                list.push(&key);
            }
        }
    }
    let number = destination_number(vm, &args[3..5], b'X')?;
    deliver(vm, list, number, &mut args[3]);
    DONE
}

fn describe(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let file = files::file_in(&args[0])?;
    let Some(name) = args[1].given() else {
        return Ok(dynamic::join(file.indexes()?.iter().map(|index| &index.definition.name), FM).into());
    };
    let Some(Index { definition, is_built, .. }) = file.index(name.bytes())? else { return Ok(Value::EMPTY) };
    let flag = |on: bool| if on { &b"1"[..] } else { b"" };
    let justification = if definition.right_justified { b"R" } else { b"L" };
    let depth = if definition.multivalued { b"M" } else { b"S" };
    if vm.rules().statuses.are_zero_or_negative {
        let (kind, source) = (definition.item.get(..1).unwrap_or_default(), dynamic::field(&definition.item, 2));
        let path = super::system::path_value(file.path());
        let header = dynamic::join(
            [kind, if is_built { b"0" } else { b"1" }, b"", b"1", path.bytes(), b"", justification, b"N"],
            VM,
        );
        return Ok(
            dynamic::join([&header[..], source, b"", b"", b"", depth, b"", name.bytes(), name.bytes()], FM).into()
        );
    }
    let header = dynamic::join(
        [
            definition.item.get(..1).unwrap_or_default(),
            flag(!is_built),
            flag(definition.no_nulls),
            b"1",
            b"",
            b"",
            justification,
        ],
        VM,
    );
    let mut fields: Vec<&[u8]> = dynamic::fields(&definition.item).collect();
    fields.resize(fields.len().max(6), b"");
    (fields[0], fields[5]) = (&header, depth);
    Ok(dynamic::join(fields, FM).into())
}

fn scan(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [key_out, record_out, file, start, index, reset, order] = args else { return DONE };
    let has_order = matches!(order.bytes(), [] | [b'A' | b'a' | b'D' | b'd', ..]);
    let Some(FileVariable { file, scans, .. }) = file.object().filter(|_| has_order) else {
        vm.status = if has_order { NOT_OPEN } else { NO_SUCH_ORDER };
        return Ok(outcome::ELSE);
    };
    let order = if order.bytes().first().is_some_and(|letter| letter.eq_ignore_ascii_case(&b'D')) {
        Order::Descending
    } else {
        Order::Ascending
    };
    let (start, restarts) = (start.given().map(Value::bytes), reset.given().is_some());
    let mut scans = scans.borrow_mut();
    (*key_out, vm.status) = (Value::EMPTY, 0);
    if vm.rules().files.scan_clears_record && record_out.given().is_some() {
        *record_out = Value::EMPTY;
    }
    let found = if let Some(name) = index.given() {
        let index = sound_index(vm, file, name)?;
        let Some(index) = index.as_ref().filter(|index| index.is_built) else {
            vm.status = if index.is_some() { NOT_BUILT } else { NO_SUCH_INDEX };
            return Ok(outcome::ELSE);
        };
        if restarts {
            scans.cursors.remove(name.bytes());
        }
        let cursor = scans.cursors.entry(name.bytes().to_vec()).or_insert_with(|| file.cursor(index));
        start.into_iter().for_each(|start| cursor.seek(start, order));
        let ids =
            |key: &[u8]| if record_out.given().is_some() { file.ids_with_key(index, key) } else { Ok(Vec::new()) };
        cursor.step_key(order)?.map(|key| ids(&key).map(|ids| (key, dynamic::join(ids, FM)))).transpose()?
    } else {
        let last = scans.id.as_deref().filter(|_| !restarts).map_or(Bound::Unbounded, Bound::Excluded);
        let id = file.page(start.map_or(last, Bound::Included), order, 1)?.pop();
        scans.id = id.clone().or(scans.id.take());
        id.map(|id| file.read(&id).map(|record| (id, record.unwrap_or_default()))).transpose()?
    };
    let Some((key, record)) = found else { return Ok(outcome::ELSE) };
    vm.status = if start.is_none_or(|start| start == key) { FOUND } else { NEAREST };
    (*key_out, *record_out) = (key.into(), record.into());
    Ok(outcome::THEN)
}
