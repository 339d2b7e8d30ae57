//! ICONV, OCONV and FMT, which `conv` does.

use super::{Family, Stored, function, operator, vectors};
use crate::basic::vm::Fault;
use crate::basic::vm::{Context, Run};
use crate::conv::calendar::{self, Date};
use crate::conv::{self, Direction, Format, Status, Units};
use crate::error::ErrorKind;
use crate::value::display::visible;
use crate::value::number::Number;
use crate::value::{FM, SM, dynamic};
use crate::value::{VM, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Out,
    In,
    Format,
    FormatColumns,
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Conversions", setup: "", builtins: &[
    function("OCONV(value, code)",
        "Converts from the stored form to the shown form. STATUS() is then 0, or 1 for bad data, or 2 for a bad code.",
        "OCONV(12000, 'D2/'):' ':OCONV(123456, 'MD2,$') => 11/07/00 $1,234.56", oconv_function),
    function("ICONV(text, code)",
        "Converts from the shown form to the stored form. STATUS() is as for OCONV, or 3 for a doubtful date.",
        "ICONV('1 JAN 1968', 'D') => 1", iconv_function),
    function("FMT(%value, mask)",
        "Lays a value out: width, fill, justification, decimals and a mask. A string after an operand does the same.",
        "FMT(3.14159, '8*R2') => ****3.14", fmt_function),
    operator("format(%value, mask)", fmt_function),
    function("FMTDP(%value, mask [, map])", "FMT, measuring in screen columns.", "FMTDP('日本', '6*L') => 日本**", fmtdp),
    function("OCONVS(array, code)", "OCONV of each element.", "OCONVS(150:@VM:7, 'MD2') => 1.50]0.07", oconvs),
    function("ICONVS(array, code)", "ICONV of each element.", "ICONVS('1:00':@VM:'2:30', 'MT') => 3600]9000", iconvs),
    function("FMTS(array, mask)", "FMT of each element.", "FMTS('a':@VM:'bb', '3*R') => **a]*bb", fmts),
    function("FMTSDP(array, mask [, map])", "FMTDP of each element.", "FMTSDP('日':@VM:'b', '3*R') => *日]**b", fmtsdp),
    function("CENTURY.PIVOT([#year])",
        "Sets the first of the hundred years that two digits can name, and gives the old one. A number under 100 is \
         that many years ago.", "X = CENTURY.PIVOT(1950); PRINT OCONV(ICONV('1/1/49', 'D'), 'DY') => 2049",
        century_pivot),
]};

fn oconv_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    one(vm, args, Way::Out)
}

fn iconv_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    one(vm, args, Way::In)
}

fn fmt_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    one(vm, args, Way::Format)
}

fn fmtdp(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    one(vm, args, Way::FormatColumns)
}

fn oconvs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    each(vm, args, Way::Out)
}

fn iconvs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    each(vm, args, Way::In)
}

fn fmts(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    each(vm, args, Way::Format)
}

fn fmtsdp(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    each(vm, args, Way::FormatColumns)
}

/// Appends the result, and sets STATUS().
#[inline(always)]
pub fn convert(vm: &mut Context, way: Way, data: &[u8], code: &[u8], out: &mut Vec<u8>) -> Run {
    let context =
        conv::Context { switches: vm.scope.switches, precision: vm.scope.precision, ..vm.session.conversion_context() };
    // The commonest codes need nothing from the login.
    let status = match way {
        Way::Out if code == b"D" => None,
        Way::Out => conv::alone(&context, Direction::Output, data, code, out),
        Way::In => conv::alone(&context, Direction::Input, data, code, out),
        Way::Format => Format::cached(&context, code).map(|mask| mask.write(&context, context.units(), data, out)),
        Way::FormatColumns => None,
    };
    vm.status = status.map_or_else(|| convert_in_login(vm, &context, way, data, code, out), Ok)? as i64;
    Ok(())
}

#[inline(never)]
fn convert_in_login(
    vm: &mut Context,
    context: &conv::Context,
    way: Way,
    data: &[u8],
    code: &[u8],
    out: &mut Vec<u8>,
) -> Run<Status> {
    // Only these codes can read the current record.
    let reads_record =
        matches!(code.first().map(u8::to_ascii_uppercase), Some(b'A' | b'C' | b'F' | b'S')) || code.contains(&VM);
    let current = if reads_record { Some([current_record(vm, code)?, Stored::Id.text(vm)?]) } else { None };
    if code.is_empty() && matches!(way, Way::In | Way::Out) && vm.rules().messages.are_numbered() {
        vm.warn_worded(13, &[]);
    }
    let mut converter = vm.session.converter();
    converter.context = *context;
    if let Some([record, id]) = &current {
        (converter.record, converter.id) = (record.bytes(), id.bytes());
    }
    let status = match way {
        Way::Out if code == b"D" => converter.oconv(data, code, out)?,
        Way::Out => conv::oconv(context, &mut converter, data, code, out),
        Way::In => conv::iconv(context, &mut converter, data, code, out),
        Way::Format => conv::fmt(context, &mut converter, context.units(), data, code, out),
        Way::FormatColumns => conv::fmt(context, &mut converter, Units::Columns, data, code, out),
    };
    let status = converter.finish(status)?;
    if status == Status::BadCode && matches!(way, Way::Out) && !code.is_empty() && vm.rules().messages.warn_of_bad_codes
    {
        vm.warn(&format!("[850] \"{}\" is not a conversion code.", visible(code)));
    }
    Ok(status)
}

/// @RECORD. Caché's A code sees only the value that @NV names, and the subvalue that @NS does, of each field that has
/// several.
fn current_record(vm: &mut Context, code: &[u8]) -> Run<Value> {
    let record = Stored::Record.text(vm)?;
    if !vm.rules().arrays.correlate_by_position || !matches!(code, [b'A' | b'a', ..]) {
        return Ok(record);
    }
    let [value, subvalue] =
        [Stored::ValueNumber, Stored::SubvalueNumber].map(|counter| counter.get(vm.session).count());
    let fields = dynamic::fields(record.bytes())
        .map(|field| chosen(chosen(field, VM, value), SM, if value > 0 { subvalue } else { 0 }));
    Ok(dynamic::join(fields, FM).into())
}

fn chosen(parts: &[u8], mark: u8, position: usize) -> &[u8] {
    if position > 0 && parts.contains(&mark) { dynamic::part(parts, mark, position) } else { parts }
}

fn one(vm: &mut Context, args: &mut [Value], way: Way) -> Run<Value> {
    let mut digits = itoa::Buffer::new();
    let data = if let Value::Int(whole) = args[0] {
        digits.format(whole).as_bytes()
    } else if args[0].is_string() || spell(vm, args, way)? {
        args[0].bytes()
    } else {
        vm.status = Status::BadData as i64;
        return Ok(Value::Null);
    };
    let mut out = vm.buffer();
    convert(vm, way, data, args[1].bytes(), &mut out)?;
    if vm.status == Status::BadData as i64
        && way == Way::Out
        && vm.rules().numbers.refuse_bad_arguments
        && args[1].bytes().starts_with(b"MT")
        && args[0].number().is_some()
    {
        return Err(Fault::new(ErrorKind::IllegalValue, "A time is less than 86400 seconds."));
    }
    Ok(vm.finish(out))
}

/// Makes the first argument a string, unless it is a null that the conversion passes on.
#[inline(never)]
fn spell(vm: &mut Context, args: &mut [Value], way: Way) -> Run<bool> {
    let formats = matches!(way, Way::Format | Way::FormatColumns);
    match args[0] {
        Value::Null if formats => args[0] = Value::EMPTY,
        Value::Null if !args[1].bytes().starts_with(b"S;") => return Ok(false),
        // A mask that asks for more decimals than PRECISION gets them.
        Value::Float(real) if asks_for_more(args[1].bytes(), vm.scope.precision) => {
            args[0] = Number::Float(real).to_bytes(14).into();
        }
        _ => args[0] = vm.text(args[0].take())?,
    }
    Ok(true)
}

fn asks_for_more(mask: &[u8], precision: u8) -> bool {
    mask.windows(2).any(|pair| matches!(pair, [b'L' | b'R', digit @ b'0'..=b'9'] if digit - b'0' > precision))
}

fn each(vm: &mut Context, args: &mut [Value], way: Way) -> Run<Value> {
    let mut worst: i64 = 0;
    let result = vectors::map(vm, &args[0], |vm, element, out| {
        convert(vm, way, element, args[1].bytes(), out)?;
        worst = worst.max(vm.status);
        Ok(())
    })?;
    vm.status = worst;
    Ok(result)
}

fn century_pivot(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let old = vm.session.conversion_context().century_pivot;
    match args[0].given().map(Value::int) {
        Some(years_ago @ 0..100) => {
            vm.session.variables.century_pivot = Some(Date::from_number(calendar::today()).year - years_ago)
        }
        Some(year @ 100..=9900) => vm.session.variables.century_pivot = Some(year),
        _ => {}
    }
    Ok(old.into())
}
