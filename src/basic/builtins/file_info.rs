//! What a program can ask about an open file.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use super::files::{self, FileVariable};
use super::sequential::Sequential;
use super::system::path_value;
use super::{Family, function, outcome, statement};
use crate::basic::vm::{Context, Run};
use crate::conv::calendar::Moment;
use crate::store::{File, FileType, Shape};
use crate::value::{FM, VM, Value, dynamic};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "About files", setup: files::SETUP, builtins: &[
    function("FILEINFO(?file, #key)",
        "By key: 0 whether it is a file variable, 1 its name, 2 its path, 3 its kind (1 static, 3 dynamic, 4 \
         directory, 5 sequential, 7 distributed), 5 its modulo, 13 whether it has indexes, 14 the current line, 15 its \
         part numbers. FILEINFO.H in UNIVERSE.INCLUDE names the keys.",
        "FILEINFO(F, 1):FILEINFO(F, 3) => PARTS3", file_info),
    statement("STATUS >facts FROM ?file +then?",
        "Fields: 1 position, 2 at the end, 5 mode, 6 size, 8 and 9 owner, 13 to 18 times and dates, 20 name, 21 type, \
         22 modulo, 23 separation, 27 path.", "STATUS S FROM F THEN PRINT S<21> => 30", status),
]};

/// A distributed file has a field for each part's path.
pub fn paths_of(file: &File) -> Value {
    dynamic::join(file.holders().iter().map(|file| file.path().as_os_str().as_bytes()), FM).into()
}

fn file_info(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let key = args[1].int();
    vm.status = 0;
    if let Some(sequential) = args[0].object::<Sequential>() {
        return Ok(match key {
            0 => Value::Int(1),
            2 => path_value(&sequential.path),
            3 if !sequential.exists() && vm.rules().statuses.are_zero_or_negative => Value::Int(0),
            3 => Value::Int(5),
            14 => sequential.line().into(),
            20 => sequential.map.as_ref().map_or(Value::EMPTY, |(name, _)| name.as_str().into()),
            _ => Value::EMPTY,
        });
    }
    let Some(FileVariable { file, name, .. }) = args[0].object() else {
        return Ok(if key == 0 { Value::Int(0) } else { Value::EMPTY });
    };
    let shape = file.shape();
    let is_dynamic = shape.file_type == FileType::DYNAMIC && !vm.rules().statuses.are_zero_or_negative;
    Ok(match key {
        0 => Value::Int(1),
        1 => name[..].into(),
        2 => paths_of(file),
        3 if shape.file_type == FileType::DISTRIBUTED => Value::Int(7),
        15 if let Some(whole) = file.distributed() => {
            dynamic::join(whole.plan.parts.iter().map(|part| part.number.to_string()), VM).into()
        }
        3 => Value::Int(if shape.file_type.is_directory() {
            4
        } else if is_dynamic {
            3
        } else {
            1
        }),
        4 if is_dynamic => Value::Int(2),
        4 if !shape.file_type.is_directory() && !vm.rules().statuses.are_zero_or_negative => {
            i64::from(shape.file_type.0).into()
        }
        5 | 6 if shape.file_type.is_directory() => Value::Int(1),
        5 | 6 => i64::from(shape.modulo).into(),
        7 => i64::from(shape.separation).into(),
        13 => (!file.indexes()?.is_empty()).into(),
        16 | 17 => Value::Int(0),
        19 => (!is_dynamic).into(),
        _ => Value::EMPTY,
    })
}

fn status(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let hides_type = vm.rules().statuses.are_zero_or_negative;
    let (path, position, shape) = match (args[1].object::<Sequential>(), args[1].object::<FileVariable>()) {
        (Some(sequential), _) => {
            (sequential.path.clone(), sequential.position(), [if hides_type { -2 } else { 19 }, 0, 0])
        }
        (_, Some(FileVariable { file, .. })) => {
            let Shape { file_type, modulo, separation } = file.shape();
            let kind = if hides_type { -i64::from(file_type.is_directory()) } else { file_type.0.into() };
            (file.path().to_owned(), 0, [kind, modulo.into(), separation.into()])
        }
        _ => return Ok(outcome::ELSE),
    };
    let Ok(facts) = std::fs::metadata(&path) else { return Ok(outcome::ELSE) };
    let counts = [
        position,
        (position >= facts.size()).into(),
        0,
        facts.size().saturating_sub(position),
        facts.mode().into(),
        facts.size(),
        facts.nlink(),
        facts.uid().into(),
        facts.gid().into(),
        facts.ino(),
        facts.dev(),
        facts.rdev(),
    ];
    let moments = [facts.atime(), facts.mtime(), facts.ctime()]
        .map(Moment::from_unix)
        .into_iter()
        .flat_map(|moment| [moment.second, moment.day]);
    let mut fields: Vec<Vec<u8>> = counts
        .into_iter()
        .map(|count| count as i64)
        .chain(moments)
        .chain([0])
        .map(|number| number.to_string().into())
        .collect();
    fields.push(path.as_os_str().as_bytes().to_vec());
    fields.extend(shape.map(|number| number.to_string().into()));
    fields.resize(26, Vec::new());
    fields.push(path.as_os_str().as_bytes().to_vec());
    args[0] = dynamic::join(fields, FM).into();
    Ok(outcome::THEN)
}
