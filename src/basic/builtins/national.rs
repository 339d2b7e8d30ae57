//! Unicode, bytes and locales. Text is always UTF-8 inside uvsh.

use super::strings;
use super::{Family, function, pure, statement, subroutine, vectors};
use crate::basic::vm::{Context, Run};
use crate::conv::locale::{Category, Locale};
use crate::conv::map::Map;
use crate::value::{FM, TM, VM, Value, display, dynamic, is_mark};

/// The marks' code points are these plus the mark.
const MARK_PLANE: i64 = 0xF800;
/// The codes of UVNLSLOC.H.
const NLS_OFF: i64 = 1;
const BAD_LOCALE: i64 = 2;
const BAD_CATEGORY: i64 = 3;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "National language support", setup: "", builtins: &[
    pure("BYTE(%code)", "The one byte with this code.", "BYTE(97) => a", byte),
    pure("BYTELEN(string)", "The length in bytes, even with NLS on. In CACHE with NLS, each character counts as two.",
        "BYTELEN('é') => 2", bytelen),
    pure("BYTEVAL(string [, #position])", "The code of the first byte, or of that one.", "BYTEVAL('ab', 2) => 98",
        byteval),
    pure("BYTETYPE(#code)",
        "A byte's job in UTF-8: 0 follows, 1 stands alone, 2 and 3 start a character that long, 4 is a mark, -1 none.",
        "BYTETYPE(195) => 2", bytetype),
    pure("UNICHAR(%code)", "The character with this Unicode number.", "UNICHAR(233) => é", unichar),
    pure("UNICHARS(array)", "UNICHAR of each element.", "UNICHARS(97:@FM:233) => a^é", unichars),
    pure("UNISEQ(string)", "The Unicode number of the first character.", "UNISEQ('é') => 233", uniseq),
    pure("UNISEQS(array)", "UNISEQ of each element.", "UNISEQS('a':@FM:'é') => 97^233", uniseqs),
    pure("LENDP(string [, map])", "The screen columns that the string fills.", "LENDP('日本') => 4", lendp),
    subroutine("!DISLEN(>columns, string)", "LENDP, as a subroutine.", "CALL !DISLEN(N, '日本'); PRINT N => 4", dislen),
    pure("LENSDP(array [, map])", "LENDP of each element.", "LENSDP('日':@VM:'a') => 2]1", lensdp),
    function("SETLOCALE(#category, name)",
        "Sets the locale for category 1 time, 2 numbers, 3 money, 4 character types, 5 collation, or 0 all; 6 saves \
         and 7 restores. It gives 0 if it could.", "SETLOCALE(0, 'GB-ENGLISH') => 1", set_locale),
    function("GETLOCALE(#category)", "The locale's name for a category, or for 0 all five.", "GETLOCALE(1) => OFF",
        getlocale),
    function("LOCALEINFO(#category)",
        "The conventions of a category's locale: its name, then its date format, separators or currency.",
        "LOCALEINFO(2) => OFF].],", localeinfo),
    statement("AUXMAP [<ON|OFF>] [map]",
        "Names the auxiliary printer's map. Its output stays UTF-8, so this only checks the name, and sets STATUS().",
        "AUXMAP 'NO.SUCH.MAP'; PRINT STATUS() => 1", auxmap),
]};

fn bytelen(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(if has_wide_bytes(vm) { 2 * vm.length(&args[0]) } else { args[0].byte_length() }.into())
}

fn byteval(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].bytes().get(args[1].count().max(1) - 1).map_or(Value::EMPTY, |byte| i64::from(*byte).into()))
}

fn bytetype(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(Value::Int(match args[0].int() {
        0..=0x7F => 1,
        0x80..=0xBF => 0,
        0xC0..=0xDF => 2,
        0xE0..=0xF7 => 3,
        0xF8..=0xFF => 4,
        _ => -1,
    }))
}

fn unichar(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    strings::code_in(vm, &args[0]).map(unicode_character)
}

fn unichars(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vectors::map_to(vm, &args[0], |vm, code| unicode_character(vm.number_in(code).to_i64()))
}

fn uniseq(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(unicode_number(vm, args[0].bytes()))
}

fn uniseqs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vectors::map_to(vm, &args[0], |vm, text| unicode_number(vm, text))
}

fn lendp(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(display::width(args[0].bytes()).into())
}

fn dislen(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = display::width(args[1].bytes()).into();
    super::DONE
}

fn lensdp(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vectors::map_to(vm, &args[0], |_, text| display::width(text).into())
}

fn getlocale(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(describe(vm, &args[0], |locale, _| locale.name.into()))
}

fn localeinfo(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(describe(vm, &args[0], conventions))
}

fn auxmap(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.status = args[1].given().is_some_and(|map| map.number().is_none() && Map::named(map.bytes()).is_none()).into();
    super::DONE
}

fn has_wide_bytes(vm: &Context) -> bool {
    vm.rules().screen.has_wide_bytes && vm.session.account.config.nls
}

fn byte(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let code = strings::code_in(vm, &args[0])?;
    Ok(match u8::try_from(code) {
        Err(_) if has_wide_bytes(vm) => unicode_character(code),
        byte => byte.ok().as_slice().into(),
    })
}

pub fn unicode_character(code: i64) -> Value {
    match (u8::try_from(code - MARK_PLANE), u32::try_from(code).ok().and_then(char::from_u32)) {
        (Ok(mark @ TM..), _) => Value::from(&[mark][..]),
        (_, character) => character.map_or(Value::EMPTY, |character| character.to_string().into()),
    }
}

fn unicode_number(vm: &Context, text: &[u8]) -> Value {
    Value::Int(match (text.first(), bstr::decode_utf8(text).0) {
        (Some(mark), _) if is_mark(*mark) => MARK_PLANE + i64::from(*mark),
        (_, Some(character)) => character as i64,
        _ => super::strings::code_of(vm, text),
    })
}

fn set_locale(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if !vm.session.account.config.nls {
        return Ok(NLS_OFF.into());
    }
    let mut locales = vm.session.variables.locales;
    match (args[0].int(), categories(&args[0])) {
        (6, _) => vm.session.variables.saved_locales = locales,
        (7, _) => locales = vm.session.variables.saved_locales,
        (_, []) => return Ok(BAD_CATEGORY.into()),
        (_, categories) if locales.set(categories, args[1].bytes()) => {}
        _ => return Ok(BAD_LOCALE.into()),
    }
    vm.session.set_locales(locales);
    Ok(Value::Int(0))
}

/// None, if the number is not a category's.
fn categories(number: &Value) -> &'static [Category] {
    match number.int() {
        0 => &Category::ALL,
        number @ 1..=5 => &Category::ALL[number as usize - 1..number as usize],
        _ => &[],
    }
}

fn describe(vm: &mut Context, number: &Value, each: fn(&Locale, Category) -> Vec<u8>) -> Value {
    let (locales, wanted) = (vm.session.variables.locales, categories(number));
    vm.status = if wanted.is_empty() { BAD_CATEGORY } else { 0 };
    dynamic::join(wanted.iter().map(|category| each(locales.get(*category), *category)), FM).into()
}

fn conventions(locale: &Locale, category: Category) -> Vec<u8> {
    let Locale { name, date, point, thousands, currency, international_currency, .. } = *locale;
    match category {
        Category::Time => dynamic::join([name, date], VM),
        Category::Numeric => dynamic::join([name, point, thousands], VM),
        Category::Monetary => dynamic::join([name, point, thousands, currency.trim(), international_currency], VM),
        Category::Characters | Category::Collation => name.into(),
    }
}
