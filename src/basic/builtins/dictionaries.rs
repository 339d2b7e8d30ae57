//! Reading through another file, and evaluating dictionary items.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::files::{self, FileVariable};
use super::{Family, Stored, function, vectors};
use crate::account::files::Part;
use crate::basic::formula::Formula;
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::store::File;
use crate::value::display::visible;
use crate::value::{IM, TM, Value, dynamic, number};

/// ITYPE is given only a record, so it looks for that record in the dictionaries that were opened last.
const DICTIONARIES_KEPT: usize = 16;

/// What has been opened and compiled since the command began.
#[derive(Default)]
pub struct Known {
    dictionaries: Vec<File>,
    files: FxHashMap<(Part, Vec<u8>), File>,
    /// By dictionary item.
    formulas: FxHashMap<Vec<u8>, Rc<Formula>>,
}

impl Known {
    /// The dictionaries stay, since a file variable in named COMMON outlives the command.
    pub fn forget(&mut self) {
        self.files.clear();
        self.formulas.clear();
    }
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Dictionaries", setup: "", builtins: &[
    function("TRANS|XLATE(name, ids, field, action)",
        "A field, by number or name, of each record in another file; -1 is the whole record. For a missing one, X \
         gives nothing, C the id and V a warning.", "TRANS('PARTS', 'P1', 'NAME', 'X') => bolt", translate),
    function("ITYPE(item)", "Evaluates an I-descriptor, read from a dictionary, on @ID and @RECORD.",
        "@RECORD = 3:@FM:5; PRINT ITYPE('I':@FM:'@RECORD<1> * @RECORD<2>') => 15", itype),
    function("CALCULATE(name)",
        "Evaluates an item of the dictionary in @DICT, and sets @CONV, @FORMAT and @HEADER. {name} is the same.",
        "OPEN 'DICT', 'PARTS' TO @DICT ELSE STOP\n@RECORD = 'nut'; PRINT {NAME} => nut", calculate),
    function("ACCESS(#code)",
        "In a subroutine that a query calls: 1 the file, 2 its dictionary, 3 the record, 4 @NI, 5 the field's number, \
         6 @NV, 7 @NS, 8 @ND, 9 @NB, 10 the id, 11 the file's name.", "@ID = 'P1'; PRINT ACCESS(10) => P1", access),
]};

fn itype(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let answer = evaluate_item(vm, args)?;
    if vm.rules().programs.answer_in_ans {
        Stored::Answer.set(vm.session, answer.clone());
    }
    Ok(answer)
}

pub fn note_opened(vm: &mut Context, dictionary: &File) {
    let dictionaries = &mut vm.session.state::<Basic>().login.known.dictionaries;
    dictionaries.retain(|known| known.path() != dictionary.path());
    dictionaries.insert(0, dictionary.clone());
    dictionaries.truncate(DICTIONARIES_KEPT);
}

fn open(vm: &mut Context, part: Part, name: &[u8]) -> Run<File> {
    let key = (part, name.to_vec());
    if let Some(file) = vm.session.state::<Basic>().login.known.files.get(&key) {
        return Ok(file.clone());
    }
    let file = files::find(vm, part, name)?
        .ok_or_else(|| Fault::new(ErrorKind::Invalid, format!("\"{}\" is not a file in your VOC.", visible(name))))?;
    vm.session.state::<Basic>().login.known.files.insert(key, file.clone());
    Ok(file)
}

fn formula_for(
    vm: &mut Context,
    item: &[u8],
    dictionary: impl FnOnce(&mut Context) -> Run<Option<File>>,
) -> Run<Rc<Formula>> {
    if let Some(formula) = vm.session.state::<Basic>().login.known.formulas.get(item) {
        return Ok(Rc::clone(formula));
    }
    let dictionary = dictionary(vm)?;
    let compiled = Formula::of_item(vm.session, dictionary.as_ref(), b"ITYPE", item);
    let formula =
        Rc::new(compiled.map_err(|error| Fault::from(error).beyond_on_error().as_kind(ErrorKind::Subscript))?);
    vm.session.state::<Basic>().login.known.formulas.insert(item.to_vec(), Rc::clone(&formula));
    Ok(formula)
}

fn evaluate_item(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let item = args[0].bytes();
    let formula = formula_for(vm, item, |vm| {
        let dictionaries = &vm.session.state::<Basic>().login.known.dictionaries;
        for dictionary in dictionaries {
            let mut holds_it = false;
            dictionary.scan(&mut |_, record| {
                holds_it = record == item;
                !holds_it
            })?;
            if holds_it {
                return Ok(Some(dictionary.clone()));
            }
        }
        Ok(dictionaries.first().cloned())
    })?;
    Ok(formula.value(vm.session)?)
}

fn item_named(dictionary: &File, name: &[u8]) -> Run<Vec<u8>> {
    dictionary.read(name)?.ok_or_else(|| {
        Fault::new(ErrorKind::Dictionary, format!("\"{}\" is not in {}.", visible(name), dictionary.name()))
    })
}

fn calculate(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let dictionary = files::file_in(&Stored::Dictionary.get(vm.session))?.clone();
    let item = item_named(&dictionary, args[0].bytes())?;
    for (variable, field) in [(Stored::Conversion, 3), (Stored::Header, 4), (Stored::Format, 5)] {
        variable.set(vm.session, dynamic::field(&item, field).into());
    }
    Ok(formula_for(vm, &item, |_| Ok(Some(dictionary)))?.value(vm.session)?)
}

fn translate(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (name, action) = (args[0].bytes(), args[3].bytes().first().map_or(b'X', u8::to_ascii_uppercase));
    let file = open(vm, Part::Data, name)?;
    let field = match number::parse(args[2].bytes()) {
        Some(number) => Ok(number.to_i64()),
        None => {
            let dictionary = open(vm, Part::Dictionary, name)?;
            Err(formula_for(vm, &item_named(&dictionary, args[2].bytes())?, |_| Ok(Some(dictionary.clone())))?)
        }
    };
    vectors::map(vm, &args[1], |vm, id, out| {
        let start = out.len();
        match (file.read(id)?, &field) {
            (None, _) if action == b'C' || action == b'N' => out.extend_from_slice(id),
            (None, _) if action == b'V' && !id.is_empty() => {
                vm.warn(&format!("Record \"{}\" is not in {}.", visible(id), visible(name)))
            }
            (None, _) => {}
            (Some(_), Ok(0)) => out.extend_from_slice(id),
            (Some(record), Ok(..0)) => out.extend(record),
            (Some(record), Ok(number)) => out.extend_from_slice(dynamic::field(&record, *number as usize)),
            (Some(record), Err(formula)) => out.extend(formula.evaluate(vm.session, id, &record)?),
        }
        if action == b'C' && out.len() == start {
            out.extend_from_slice(id);
        }
        // Marks go down a level, so that each id's result stays one value.
        out[start..].iter_mut().filter(|byte| (TM + 1..IM).contains(byte)).for_each(|mark| *mark -= 1);
        Ok(())
    })
}

fn access(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let name = Stored::FileName.text(vm)?;
    let variable = match args[0].int() {
        code @ (1 | 2) => {
            let file = files::find(vm, if code == 1 { Part::Data } else { Part::Dictionary }, name.bytes())?;
            return Ok(file.map_or(Value::EMPTY, |file| FileVariable::holding(file, name.bytes())));
        }
        3 => Stored::Record,
        4 => Stored::ItemCount,
        5 => return Ok(vm.session.variables.called_for_field.into()),
        6 => Stored::ValueNumber,
        7 => Stored::SubvalueNumber,
        8 => Stored::DetailCount,
        9 => Stored::BreakLevel,
        10 => Stored::Id,
        11 => Stored::FileName,
        _ => return Ok(Value::Int(0)),
    };
    let value = variable.get(vm.session);
    Ok(if (4..=9).contains(&args[0].int()) { value.int().into() } else { value })
}
