//! Reading through another file, and evaluating dictionary items.

use std::rc::Rc;

use super::files::{self, FileVariable};
use super::{Family, Stored, function, operator, vectors};
use crate::account::files::Part;
use crate::basic::vm::{Context, Fault, Run};
use crate::dictionary::{Bound, Evaluator, Item, Known, Record};
use crate::error::ErrorKind;
use crate::store::File;
use crate::value::display::visible;
use crate::value::{IM, TM, Value, dynamic, number};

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
    operator("correlative(name)", correlative),
]};

fn itype(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let origin = Known::of(vm.session).origin_of(args[0].bytes())?;
    let (dictionary, field) = field_of(vm, origin.as_ref(), b"ITYPE", args[0].bytes())?;
    let answer = Evaluator::present(vm.session, dictionary, &field)?;
    if vm.rules().programs.answer_in_ans {
        Stored::Answer.set(vm.session, answer.clone());
    }
    Ok(answer)
}

/// A name in an I-descriptor that stands for an item with a correlative.
fn correlative(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Some(dictionary) = Known::of(vm.session).running.last().cloned() else { return Ok(Value::EMPTY) };
    let Some(field) = dictionary.field(vm.session, args[0].bytes())? else { return Ok(Value::EMPTY) };
    Ok(Evaluator::present(vm.session, dictionary, &field)?)
}

fn open(vm: &mut Context, part: Part, name: &[u8]) -> Run<File> {
    let key = (part, name.to_vec());
    if let Some(file) = Known::of(vm.session).files.get(&key) {
        return Ok(file.clone());
    }
    let file = files::find(vm, part, name)?
        .ok_or_else(|| Fault::new(ErrorKind::Invalid, format!("\"{}\" is not a file in your VOC.", visible(name))))?;
    Known::of(vm.session).files.insert(key, file.clone());
    Ok(file)
}

fn field_of(vm: &mut Context, dictionary: Option<&File>, name: &[u8], item: &[u8]) -> Run<Bound> {
    Known::field(vm.session, dictionary, name, item)
        .map_err(|error| Fault::from(error).beyond_on_error().with_kind(ErrorKind::Subscript))
}

fn item_named(dictionary: &File, name: &[u8]) -> Run<Vec<u8>> {
    dictionary.read(name)?.ok_or_else(|| {
        Fault::new(ErrorKind::Dictionary, format!("\"{}\" is not in {}.", visible(name), dictionary.name()))
    })
}

fn calculate(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let dictionary = files::file_in(&Stored::Dictionary.get(vm.session))?.clone();
    let item = item_named(&dictionary, args[0].bytes())?;
    let shown = Item::new(&item);
    Stored::Conversion.set(vm.session, shown.conversion().into());
    Stored::Header.set(vm.session, shown.heading().into());
    Stored::Format.set(vm.session, shown.format().into());
    let (dictionary, field) = field_of(vm, Some(&dictionary), args[0].bytes(), &item)?;
    Ok(Evaluator::present(vm.session, dictionary, &field)?)
}

fn translate(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (name, action) = (args[0].bytes(), args[3].bytes().first().map_or(b'X', u8::to_ascii_uppercase));
    let file = open(vm, Part::Data, name)?;
    let field = match number::parse(args[2].bytes()) {
        Some(number) => Ok(number.to_i64()),
        None => {
            let dictionary = open(vm, Part::Dictionary, name)?;
            Err(field_of(vm, Some(&dictionary), args[2].bytes(), &item_named(&dictionary, args[2].bytes())?)?)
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
            (Some(record), Err((dictionary, field))) => {
                let mut evaluator = Evaluator::nested(vm.session, Rc::clone(dictionary));
                out.extend_from_slice(&evaluator.value(field, Record { id, fields: &record })?)
            }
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
