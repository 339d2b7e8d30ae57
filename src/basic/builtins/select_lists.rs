//! Select lists, by number or in a variable.

use std::cell::RefCell;

use super::files::{self, FileVariable};
use super::indexes::{self, IndexList, IndexVariable};
use super::{DONE, Family, function, outcome, statement};
use crate::account::files::Part;
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::session::lists::{LIST_COUNT, SelectList};
use crate::store::{Directory, File, FileType};
use crate::value::{VM, Value, dynamic, number};

/// Under PICK.SELECT, the default list once READNEXT has begun on it.
pub const OWN_LIST: usize = 10;

pub struct ListVariable(RefCell<SelectList>);

impl ListVariable {
    pub fn holding(list: SelectList) -> Value {
        Value::holding(ListVariable(RefCell::new(list)))
    }
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Select lists", setup: "A = 'b':@FM:'a'", builtins: &[
    statement("<SELECT|SELECTN|SELECTV|SSELECT|SSELECTN|SSELECTV|FORMLIST> [?file] [TO *list] [ATKEY key [, id [, \
         #value]]] [SETTING >code] +error",
        "Makes a select list of a file's ids, an array's fields or an index's entries. The forms with SS sort it; \
         those that end in N take a list's number, 0 to 10, and those that end in V a variable.",
        "SSELECT A TO 2; READNEXT ID FROM 2 THEN PRINT ID => a", select),
    statement("SELECTE TO >list", "Moves select list 0 into a variable.",
        "SELECT A; SELECTE TO L; READNEXT ID FROM L THEN PRINT ID => b", selecte),
    statement("<READNEXT|READPREV> KEY >key, >id [, >value] [FROM %list] [SETTING >code] +then",
        "Takes the next entry of a list that was selected from an index.",
        "OPENINDEX 'PARTS', 'NAME' TO X ELSE STOP\nSELECT X TO L; READNEXT KEY K, ID FROM L THEN PRINT K:ID => boltP1",
        indexes::read_key),
    statement("<READNEXT|READPREV> >id [, >value [, >subvalue]] [FROM *list] [SETTING >code] +then",
        "Takes the next id, or the one before, with its value and subvalue numbers if the list is exploded.",
        "SELECT A; LOOP WHILE READNEXT ID DO PRINT ID: REPEAT => ba", read_next),
    statement("READLIST|READSELECT >ids [FROM %list] [SETTING >count] +then",
        "Takes all the ids that are left, a field each; or, given a name, those of a saved list.",
        "SELECT A; READLIST ALL THEN PRINT ALL => b^a", read_list),
    statement("CLEARSELECT [<ALL>] [?list]", "Empties select list 0, another, or all the numbered ones.",
        "SELECT A; CLEARSELECT; PRINT SYSTEM(11) => 0", clear),
    function("SELECTINFO(%list, #key)",
        "With key 1, whether the list is active; with 3, how many ids are left or, in CACHE, how many it has in all.",
        "SELECT A TO 1; PRINT SELECTINFO(1, 3) => 2", describe),
    statement("WRITELIST %ids {ON|TO} name [SETTING >code] +error", "Saves a list in &SAVEDLISTS&.",
        "WRITELIST A ON 'KEPT'; GETLIST 'KEPT' SETTING N THEN PRINT N => 2", write_list),
    statement("GETLIST name [TO *list] [SETTING >count] +error +then", "Makes a saved list active.",
        "GETLIST 'NONE' ELSE PRINT 'absent' => absent", get_list),
    statement("DELETELIST|DELETEDLIST name", "Deletes a saved list.",
        "WRITELIST A ON 'KEPT'; DELETELIST 'KEPT'; GETLIST 'KEPT' ELSE PRINT 'gone' => gone", deletelist),
]};

fn selecte(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = ListVariable::holding(vm.session.lists.take(0).unwrap_or_default());
    DONE
}

fn deletelist(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.delete_saved_list(args[0].bytes())?;
    DONE
}

pub fn list_number(value: &Value) -> Run<usize> {
    let number = usize::try_from(value.int())
        .ok()
        .filter(|number| *number < LIST_COUNT && (value.number().is_some() || value.bytes().is_empty()));
    number.ok_or_else(|| {
        Fault::new(
            ErrorKind::SelectList,
            "This is not a select list: it must be a number from 0 to 10, or a variable that SELECT has filled.",
        )
    })
}

/// The list that PASSLIST hands on.
pub fn passed(vm: &mut Context, value: &Value) -> Run<Option<SelectList>> {
    Ok(match value.object::<ListVariable>() {
        Some(variable) => {
            variable.0.borrow_mut().refresh()?;
            let mut copy = variable.0.borrow().clone();
            copy.freeze()?;
            Some(copy)
        }
        None if value.given().is_none() => None,
        None => Some(SelectList::from_fields(vm.text(value.clone())?.bytes().to_vec())),
    })
}

/// The number that `TO list` names, or `None` for a variable. `destination` is the value, then whether it is a
/// variable.
pub fn destination_number(vm: &Context, destination: &[Value], last_letter: u8) -> Run<Option<usize>> {
    let is_variable = match last_letter {
        b'N' => false,
        b'V' => true,
        _ if vm.has(Switch::SelectToVariable) && vm.rules().lists.need_a_variable && is_literal(destination) => {
            return Err(Fault::new(
                ErrorKind::SelectList,
                "Under VAR.SELECT, TO needs a variable, not a list's number.",
            ));
        }
        _ => {
            vm.has(Switch::SelectToVariable)
                || destination[0].number().is_none()
                || list_number(&destination[0]).is_err()
        }
    };
    if is_variable && destination[1].int() == 1 { Ok(None) } else { list_number(&destination[0]).map(Some) }
}

fn is_literal(destination: &[Value]) -> bool {
    destination[0].given().is_some() && destination[1].int() != 1
}

pub fn deliver(vm: &mut Context, list: SelectList, number: Option<usize>, variable: &mut Value) {
    vm.session.variables.selected = list.len();
    match number {
        Some(number) => {
            indexes::set_numbered(vm, number, None);
            vm.session.lists.set(number, list);
            vm.session.state::<Basic>().login.own.list |= number == 0;
            if number == 0 && vm.has(Switch::OwnDefaultList) {
                vm.session.lists.take(OWN_LIST);
            }
        }
        None => *variable = ListVariable::holding(list),
    }
}

fn select(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let keyword = args[0].bytes();
    let (sorts, number) =
        (keyword.starts_with(b"SS"), destination_number(vm, &args[2..4], keyword[keyword.len() - 1])?);
    let file = args[1].object::<FileVariable>().map(|variable| &variable.file);
    let replaces = !vm.has(Switch::NoReselect) || (file.is_none() && vm.has(Switch::ArrayReselects));
    // R83's manual gives the default list to the latest SELECT.
    let is_begun = number == Some(0)
        && vm.has(Switch::OwnDefaultList)
        && !vm.rules().lists.go_to_the_latest
        && vm.session.lists.is_active(OWN_LIST);
    if !replaces && (is_begun || number.is_some_and(|number| vm.session.lists.is_active(number))) {
        return DONE;
    }
    if number.is_none()
        && let Some(list) = handed_list(vm, &args[1])
    {
        deliver(vm, list, number, &mut args[2]);
        return DONE;
    }
    if let Some(index) = args[1].object::<IndexVariable>() {
        let entries = IndexList::holding(index, &args[4], &args[5]);
        match number {
            Some(number) => indexes::set_numbered(vm, number, Some(entries)),
            None => args[2] = entries,
        }
        return DONE;
    }
    let mut list = match (file, &args[1]) {
        (Some(file), _) if FileVariable::of(&args[1])?.name.is_empty() && file.file_type() == FileType::DIRECTORY => {
            // Programs walk a tree with OPENPATH, and find its branches among the ids.
            let mut ids = [file.ids()?, Directory::open(file.path())?.subfolders()?].concat();
            ids.sort_unstable();
            ids.iter().map(Vec::as_slice).collect()
        }
        (Some(file), _) => ids_of(vm, file, sorts)?,
        (None, Value::Unassigned) if vm.rules().unassigned.counts_as_empty_array => SelectList::default(),
        (None, Value::Unassigned) => return files::file_in(&args[1]).map(|_| outcome::ELSE),
        (None, array) => passed(vm, array)?.unwrap_or_default(),
    };
    // Caché sorts a file or a list, and never a dynamic array.
    let is_list = args[1].object::<ListVariable>().is_some();
    let collates = vm.rules().lists.follow_files;
    if collates && is_list && !sorts {
        list = list.in_collation_order();
    } else if sorts && (!collates || is_list || file.is_some()) {
        let mut ids: Vec<&[u8]> = list.iter().collect();
        ids.sort_unstable();
        if collates {
            ids.dedup();
        }
        list = ids.into_iter().collect();
    }
    let counts = file.is_none() || !vm.rules().lists.follow_files || vm.has(Switch::SelectCounts);
    deliver(vm, list, number, &mut args[2]);
    vm.session.variables.selected = vm.session.variables.selected.min(if counts { usize::MAX } else { 1 });
    args[7] = Value::Int(0);
    DONE
}

/// In R83 a SELECT TO that names no file takes the list that a command has left.
fn handed_list(vm: &mut Context, source: &Value) -> Option<SelectList> {
    if !vm.rules().programs.hand_over || vm.session.state::<Basic>().login.own.list {
        return None;
    }
    let default = vm.peek(vm.slot_named(super::DEFAULT_FILE)?);
    let is_default = match (source.object::<FileVariable>(), default.object::<FileVariable>()) {
        (Some(given), Some(default)) => std::ptr::eq(given, default),
        _ => !source.is_assigned(),
    };
    is_default.then(|| vm.session.lists.take(0))?
}

fn ids_of(vm: &Context, file: &File, sorts: bool) -> Run<SelectList> {
    file.check_select()?;
    Ok(if !vm.rules().lists.follow_files || file.file_type().is_directory() || sorts {
        SelectList::of_file(file)?
    } else if vm.has(Switch::SelectCounts) {
        SelectList::of_file(file)?.in_collation_order()
    } else {
        SelectList::following(file)?
    })
}

/// Under PICK.SELECT, makes a list that is left out stand for the program's own, which takes list 0 over.
fn claim_default_list(vm: &mut Context, list: &mut Value) {
    if !vm.has(Switch::OwnDefaultList) || list.given().is_some() {
        return;
    }
    // Caché goes on with the old list; elsewhere the latest one wins.
    let keeps_own = vm.rules().lists.outlast_later_ones && vm.session.lists.is_active(OWN_LIST);
    if !keeps_own && vm.session.lists.is_active(0) {
        let outer = vm.session.lists.take(0).unwrap_or_default();
        vm.session.lists.set(OWN_LIST, outer);
    }
    if vm.session.lists.is_active(OWN_LIST) {
        *list = OWN_LIST.into();
    }
}

/// Runs `work` on the list that a value names.
fn with_list<T>(vm: &mut Context, list: &Value, work: impl FnOnce(&mut SelectList) -> T) -> Run<T> {
    match list.object::<ListVariable>() {
        Some(variable) => Ok(work(&mut variable.0.borrow_mut())),
        None => Ok(work(vm.session.lists.get_mut(list_number(list)?))),
    }
}

fn read_next(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let forward = args[0].bytes() == b"READNEXT";
    claim_default_list(vm, &mut args[4]);
    // A variable that holds a dynamic array, as in jBASE, is a list of its fields.
    if args[4].is_string() && args[4].byte_length() > 0 && list_number(&args[4]).is_err() {
        args[4] = ListVariable::holding(SelectList::from_fields(args[4].bytes().to_vec()));
    }
    let is_whole = vm.has(Switch::ReadsExplodedEntry) && matches!(args[2], Value::Omitted);
    let split = |entry: &[u8]| {
        let number =
            |position: usize| number::parse(dynamic::part(entry, VM, position)).map_or(Value::Int(1), Value::from);
        match memchr::memchr(VM, entry).filter(|_| !is_whole) {
            Some(end) => [entry[..end].into(), number(2), number(3)],
            None => [entry.into(), Value::Int(1), Value::Int(1)],
        }
    };
    let mut entry: Option<[Value; 3]> = None;
    if args[4].object::<IndexList>().is_none() {
        let ends_at_either_end = vm.rules().lists.end_at_either_end;
        entry = with_list(vm, &args[4], |list| -> Run<Option<[Value; 3]>> {
            let entry = match forward {
                true if list.is_live()
                    && let Some(id) = list.next_added()? =>
                {
                    Some(split(&id))
                }
                true => list.read_next().map(split),
                false => list.freeze().map(|()| list.read_previous().map(split))?,
            };
            if entry.is_none() && ends_at_either_end {
                *list = SelectList::default();
            }
            Ok(entry)
        })??;
    }
    if entry.is_none() {
        entry = indexes::step(vm, &args[4], forward)?.map(|(_, id)| split(&id));
    }
    args[6] = entry.is_none().into();
    let Some(entry) = entry else { return Ok(files::nothing_read(vm, &mut args[1])) };
    [args[1], args[2], args[3]] = entry;
    Ok(outcome::THEN)
}

fn read_list(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    claim_default_list(vm, &mut args[1]);
    let take_all = |list: &mut SelectList| -> Run<(usize, Value)> {
        list.freeze()?;
        let taken = (list.len(), list.unread().into());
        list.skip_all();
        Ok(taken)
    };
    let (count, ids) = match args[1].is_string() && list_number(&args[1]).is_err() {
        true => take_all(&mut saved_anywhere(vm, args[1].bytes())?.unwrap_or_default())?,
        false => with_list(vm, &args[1], take_all)??,
    };
    (args[0], args[2]) = (ids, count.into());
    Ok((count > 0).into())
}

/// `name`, or `name account`.
fn saved_anywhere(vm: &mut Context, name: &[u8]) -> Run<Option<SelectList>> {
    match (vm.session.saved_list(name)?, bstr::ByteSlice::split_once_str(name, " ")) {
        (None, Some((name, account))) => {
            let file = files::find(vm, Part::Data, &[account, b",&SAVEDLISTS&,"].concat())?;
            Ok(file.map(|file| file.read(name)).transpose()?.flatten().map(SelectList::from_fields))
        }
        (found, _) => Ok(found),
    }
}

fn clear(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if let Some(variable) = args[1].object::<ListVariable>() {
        variable.0.take();
    } else if args[1].is_assigned() && !matches!(args[1], Value::Object(_)) {
        let only = list_number(&args[1])?;
        for number in (0..LIST_COUNT).filter(|number| args[0].given().is_some() || *number == only) {
            indexes::set_numbered(vm, number, None);
            vm.session.lists.take(number);
        }
        if args[1].given().is_none() && vm.has(Switch::OwnDefaultList) {
            vm.session.lists.take(OWN_LIST);
        }
    }
    DONE
}

fn describe(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (key, counts_all) = (args[1].int(), vm.rules().lists.keep_their_total);
    let measure = |list: &mut SelectList| -> Run<usize> {
        if key == 3 || list.is_empty() {
            list.recount()?;
        }
        Ok(if counts_all { list.total() } else { list.len() })
    };
    let size = with_list(vm, &args[0], measure).unwrap_or(Ok(0))?;
    Ok(if key == 3 { size.into() } else { (size > 0 && key == 1).into() })
}

/// SYSTEM(11), where it is a count. Among Caché's emulations, only UniData's falls as the list is read.
pub fn default_list_size(vm: &mut Context) -> Run<usize> {
    let counts_all = vm.rules().lists.keep_their_total && !vm.has(Switch::SelectCounts);
    let list = vm.session.lists.get_mut(0);
    list.recount()?;
    Ok(if counts_all { list.total() } else { list.len() })
}

fn write_list(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let list = passed(vm, &args[0])?.unwrap_or_default();
    if vm.has(Switch::ListsAreStrings) && matches!(args[1].bytes(), b"" | b"0") {
        vm.session.lists.set(0, list);
    } else {
        vm.session.save_list(args[1].bytes(), &list)?;
    }
    args[2] = Value::Int(0);
    DONE
}

fn get_list(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let list = vm.session.saved_list(args[0].bytes())?;
    args[3] = list.as_ref().map_or(0, SelectList::len).into();
    let Some(list) = list else { return Ok(outcome::ELSE) };
    let number = destination_number(vm, &args[1..3], b'T')?;
    deliver(vm, list, number, &mut args[1]);
    Ok(outcome::THEN)
}
