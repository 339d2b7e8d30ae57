//! Functions that work on each element of a dynamic array, or on the matching elements of several.

use std::cmp::Ordering;

use super::{Family, function, math, pieces, pure, strings};
use crate::basic::vm::{Arithmetic, Context, Run};
use crate::conv::pattern;
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::value::dynamic::LEVELS;
use crate::value::number::{self, Number};
use crate::value::{FM, NULL_BYTE, SM, TM, Value, is_mark};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Element by element", setup: "A = 8:@VM:6; B = 2:@VM:6", builtins: &[
    pure("REUSE(array)", "Makes the array's last element stand in for those that it lacks.", "ADDS(A, REUSE(1)) => 9]7",
        reuse),
    pure("ADDS(left, right)", "Adds matching elements.", "ADDS(A, B) => 10]12", adds),
    pure("SUBS(left, right)", "Subtracts matching elements.", "SUBS(A, B) => 6]0", subs),
    pure("MULS(left, right)", "Multiplies matching elements.", "MULS(A, B) => 16]36", muls),
    pure("DIVS(left, right)", "Divides matching elements; a missing divisor is 1.", "DIVS(A, B) => 4]1", divs),
    pure("MODS(left, right)", "The remainders of matching elements.", "MODS(A, 5:@VM:4) => 3]2", mods),
    pure("PWRS(bases, powers)", "Raises matching elements; a missing power is 1.", "PWRS(A, 2) => 64]6", pwrs),
    pure("DIVSZ(left, right)", "DIVS, giving 0 for a divisor of 0.", "DIVSZ(A, 0:@VM:3) => 0]2", divsz),
    pure("MODSZ(left, right)", "MODS, giving 0 for a divisor of 0.", "MODSZ(A, 0:@VM:4) => 0]2", modsz),
    pure("ABSS(array)", "ABS of each element.", "ABSS(-1:@VM:2) => 1]2", abss),
    pure("NEGS(array)", "NEG of each element.", "NEGS(A) => -8]-6", negs),
    pure("INTS(array)", "INT of each element.", "INTS(7.9:@VM:-2.5) => 7]-2", ints),
    pure("EQS(left, right)", "1 where matching elements are equal.", "EQS(A, B) => 0]1", eqs),
    pure("NES(left, right)", "1 where matching elements differ.", "NES(A, B) => 1]0", nes),
    pure("LTS(left, right)", "1 where the left element is less.", "LTS(B, A) => 1]0", lts),
    pure("LES(left, right)", "1 where the left element is not greater.", "LES(A, B) => 0]1", les),
    pure("GTS(left, right)", "1 where the left element is greater.", "GTS(A, B) => 1]0", gts),
    pure("GES(left, right)", "1 where the left element is not less.", "GES(A, B) => 1]1", ges),
    pure("ANDS(left, right)", "1 where both elements are true.", "ANDS(A, 1:@VM:0) => 1]0", ands),
    pure("ORS(left, right)", "1 where either element is true.", "ORS(0:@VM:0, 1) => 1]0", ors),
    pure("NOTS(array)", "NOT of each element.", "NOTS(0:@VM:5) => 1]0", nots),
    pure("NUMS(array)", "NUM of each element.", "NUMS(1:@VM:'x') => 1]0", nums),
    function("ISNULLS(array)", "1 where an element is null.", "ISNULLS('a':@VM:@NULL.STR) => 0]1", isnulls),
    pure("IFS(conditions, if.true, if.false)", "Takes each element from one array or the other.",
        "IFS(1:@VM:0, A, REUSE('no')) => 8]no", choose)
        .or_in(Switch::CacheRuntime, choose_whole_parts),
    pure("CATS(left, right)", "Joins matching elements.", "CATS(A, B) => 82]66", cats),
    pure("SPLICE(left, middle, right)", "Joins matching elements, with a string between them.",
        "SPLICE(A, '/', B) => 8/2]6/6", splice_function),
    pure("LENS(array)", "LEN of each element.", "LENS('ab':@VM:'') => 2]0", lens),
    pure("CHARS(array)", "CHAR of each element.", "CHARS(72:@VM:105) => H]i", chars),
    pure("SEQS(array)", "SEQ of each element.", "SEQS('A':@VM:'b') => 65]98", seqs),
    pure("SPACES(array)", "SPACE of each element.", "'|':SPACES(1:@VM:2):'|' => | ]  |", spaces),
    pure("STRS(array, #count)", "STR of each element.", "STRS(A, 2) => 88]66", strs),
    pure("SUBSTRINGS(array, #start, #length)", "A substring of each element.",
        "SUBSTRINGS('oak':@VM:'elm', 2, 1) => a]l", substrings),
    pure("COUNTS(array, substring)", "COUNT of each element.", "COUNTS('aa':@VM:'b', 'a') => 2]0", counts),
    pure("INDEXS(array, substring, #occurrence)", "INDEX of each element.", "INDEXS('ab':@VM:'b', 'b', 1) => 2]1",
        indexs),
    pure("FIELDS(array, delimiter, #first [, #count])", "FIELD of each element.",
        "FIELDS('a-b':@VM:'c-d', '-', 2) => b]d", fields),
    pure("TRIMS(array)", "TRIM of each element.", "TRIMS(' a  b ':@VM:' c') => a b]c", trims),
    pure("TRIMFS(array)", "TRIMF of each element.", "TRIMFS(' a ':@VM:' c') => a ]c", trimfs),
    pure("TRIMBS(array)", "TRIMB of each element.", "TRIMBS('a ':@VM:' c ') => a] c", trimbs),
    pure("SUM(array)", "Adds up the elements of the lowest level, and keeps the levels above it.",
        "SUM(A:@FM:B) => 14^8", sum),
    pure("SUMMATION(array)", "The total of all elements.", "SUMMATION(A:@FM:B) => 22", summation),
    pure("MAXIMUM(array)", "The greatest number among the elements.", "MAXIMUM(A) => 8", maximum),
    pure("MINIMUM(array)", "The least number among the elements.", "MINIMUM(A) => 6", minimum),
]};

fn reuse(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(reused(args[0].take()))
}

fn adds(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Add, args)
}

fn subs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Subtract, args)
}

fn muls(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Multiply, args)
}

fn divs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Divide, args)
}

fn mods(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Remainder, args)
}

fn pwrs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Power, args)
}

fn divsz(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    forgiving(vm, Arithmetic::Divide, args)
}

fn modsz(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    forgiving(vm, Arithmetic::Remainder, args)
}

fn abss(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_numbers(vm, &args[0], math::absolute)
}

fn negs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vector_arithmetic(vm, Arithmetic::Multiply, &args[0], &reused("-1".into()))
}

fn ints(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_numbers(vm, &args[0], math::whole_part)
}

fn eqs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    compare_for_equality(vm, args, Ordering::is_eq)
}

fn nes(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    compare_for_equality(vm, args, Ordering::is_ne)
}

fn lts(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    compare(vm, args, Ordering::is_lt)
}

fn les(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    compare(vm, args, Ordering::is_le)
}

fn gts(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    compare(vm, args, Ordering::is_gt)
}

fn ges(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    compare(vm, args, Ordering::is_ge)
}

fn ands(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    test(vm, args, |vm, left, right| is_set(vm, left) && is_set(vm, right))
}

fn ors(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    test(vm, args, |vm, left, right| is_set(vm, left) || is_set(vm, right))
}

fn nots(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, element| (!vm.is_true_text(element)).into())
}

fn nums(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, element| math::is_numeric_text(vm, element).into())
}

fn isnulls(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |_, element| (element == [NULL_BYTE]).into())
}

fn cats(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    splice(vm, &args[0], b"", &args[1])
}

fn splice_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    splice(vm, &args[0], args[1].bytes(), &args[2])
}

fn lens(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, element| vm.length(&element.into()).into())
}

fn chars(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, code| {
        strings::code_in(vm, &code.into()).map_or(Value::EMPTY, |code| strings::character(vm, code))
    })
}

fn seqs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, element| strings::code_of(vm, element).into())
}

fn spaces(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map(vm, &args[0], |vm, count, out| repeat(b" ", vm.number_in(count).to_i64(), out))
}

fn strs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map(vm, &args[0], |_, element, out| repeat(element, args[1].int(), out))
}

fn substrings(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, element| element[vm.substring_span(&element.into(), args[1].int(), args[2].int())].into())
}

fn counts(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, element| strings::count(vm, &element.into(), args[1].bytes()).into())
}

fn indexs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |vm, element| {
        let finds_nothing =
            vm.rules().numbers.refuse_bad_arguments && (args[1].byte_length() == 0 || args[2].real().fract() != 0.0);
        if finds_nothing { Value::Int(0) } else { strings::index(vm, element, args[1].bytes(), args[2].int()).into() }
    })
}

fn trims(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map(vm, &args[0], |_, element, out| {
        strings::squeeze(element, None, out);
        Ok(())
    })
}

fn trimfs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |_, element| strings::without_leading(element, None).into())
}

fn trimbs(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    map_to(vm, &args[0], |_, element| strings::without_trailing(element, None).into())
}

fn summation(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    total(vm, args[0].bytes()).map(Value::from)
}

fn maximum(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(extreme(vm, &args[0], Ordering::Greater))
}

fn minimum(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(extreme(vm, &args[0], Ordering::Less))
}

pub fn reused(mut array: Value) -> Value {
    array.edit().reused = true;
    array
}

/// Builds an array of the same shape.
pub fn map(
    vm: &mut Context,
    array: &Value,
    mut each: impl FnMut(&mut Context, &[u8], &mut Vec<u8>) -> Run,
) -> Run<Value> {
    let (mut rest, mut out) = (array.bytes(), Vec::new());
    loop {
        let end = rest.iter().position(|byte| *byte >= SM);
        each(vm, &rest[..end.unwrap_or(rest.len())], &mut out)?;
        STRING_BYTES.check(out.len())?;
        let Some(end) = end else { return Ok(out.into()) };
        out.push(rest[end]);
        rest = &rest[end + 1..];
    }
}

pub fn map_to(vm: &mut Context, array: &Value, mut each: impl FnMut(&mut Context, &[u8]) -> Value) -> Run<Value> {
    map(vm, array, |vm, element, out| {
        let result = each(vm, element);
        vm.write_text(&result, out)
    })
}

fn map_numbers(vm: &mut Context, array: &Value, each: fn(Number) -> Number) -> Run<Value> {
    map_to(
        vm,
        array,
        |vm, element| if element == [NULL_BYTE] { Value::Null } else { each(vm.number_in(element)).into() },
    )
}

fn repeat(element: &[u8], count: i64, out: &mut Vec<u8>) -> Run {
    let count = count.max(0) as usize;
    crate::limits::make_room(out, element.len().saturating_mul(count))?;
    out.extend(strings::repeat(element, count)?);
    Ok(())
}

/// The matching elements of each array; `None` where one has run out.
type Elements<'a, const N: usize> = [Option<&'a [u8]>; N];

fn zip<const N: usize>(
    vm: &mut Context,
    arrays: [&Value; N],
    mut each: impl FnMut(&mut Context, Elements<N>, &mut Vec<u8>) -> Run,
) -> Run<Value> {
    let reused = arrays.map(|array| matches!(array, Value::Text(text) if text.reused));
    let mut out = Vec::new();
    zip_level(0, arrays.map(|array| Some(array.bytes())), reused, &mut out, &mut |elements, out| {
        each(vm, elements, out)?;
        Ok(STRING_BYTES.check(out.len())?)
    })?;
    Ok(out.into())
}

fn zip_level<const N: usize>(
    level: usize,
    mut rests: Elements<N>,
    reused: [bool; N],
    out: &mut Vec<u8>,
    each: &mut impl FnMut(Elements<N>, &mut Vec<u8>) -> Run,
) -> Run {
    let Some(&mark) = LEVELS.get(level) else { return each(rests, out) };
    let mut parts = [None; N];
    loop {
        for index in 0..N {
            parts[index] = match rests[index] {
                Some(rest) => {
                    let end = rest.iter().position(|byte| *byte == mark);
                    rests[index] = end.map(|end| &rest[end + 1..]);
                    Some(&rest[..end.unwrap_or(rest.len())])
                }
                None => parts[index]
                    .filter(|_| reused[index])
                    .and_then(|last| last.rsplit(|byte| (SM..=FM).contains(byte)).next()),
            };
        }
        zip_level(level + 1, parts, reused, out, each)?;
        if rests.iter().all(Option::is_none) {
            return Ok(());
        }
        out.push(mark);
    }
}

fn both(vm: &mut Context, operation: Arithmetic, args: &[Value]) -> Run<Value> {
    vector_arithmetic(vm, operation, &args[0], &args[1])
}

pub fn vector_arithmetic(vm: &mut Context, operation: Arithmetic, left: &Value, right: &Value) -> Run<Value> {
    zip(vm, [left, right], |vm, [left, right], out| {
        if left == Some(&[NULL_BYTE]) || right == Some(&[NULL_BYTE]) {
            return vm.write_text(&Value::Null, out);
        }
        let left = vm.number_in(left.unwrap_or_default());
        let result = match (right, operation) {
            (None, Arithmetic::Divide | Arithmetic::Remainder | Arithmetic::Power) => left,
            (Some(power), Arithmetic::Power)
                if vm.rules().numbers.words_are_zero && !power.iter().any(u8::is_ascii_digit) =>
            {
                left
            }
            _ => {
                let right = vm.number_in(right.unwrap_or_default());
                vm.calculate(operation, left, right)?
            }
        };
        vm.write_text(&result.into(), out)
    })
}

fn forgiving(vm: &mut Context, operation: Arithmetic, args: &[Value]) -> Run<Value> {
    zip(vm, [&args[0], &args[1]], |vm, elements, out| {
        let [left, right] = elements.map(|element| vm.number_in(element.unwrap_or_default()));
        let result = match elements[1] {
            None => left,
            _ if right.to_f64() == 0.0 => right,
            _ => vm.calculate(operation, left, right)?,
        };
        vm.write_text(&result.into(), out)
    })
}

fn test(vm: &mut Context, args: &[Value], holds: impl Fn(&Context, &[u8], &[u8]) -> bool) -> Run<Value> {
    zip(vm, [&args[0], &args[1]], |vm, [left, right], out| {
        let is_null = left == Some(&[NULL_BYTE]) || right == Some(&[NULL_BYTE]);
        out.push(if is_null {
            NULL_BYTE
        } else {
            b'0' + u8::from(holds(vm, left.unwrap_or_default(), right.unwrap_or_default()))
        });
        Ok(())
    })
}

fn compare(vm: &mut Context, args: &[Value], holds: fn(Ordering) -> bool) -> Run<Value> {
    test(vm, args, |vm, left, right| holds(order_of(vm, left, right)))
}

/// Beside a number, Caché counts what is none as 0.
fn order_of(vm: &Context, left: &[u8], right: &[u8]) -> Ordering {
    match vm.rules().numbers.words_are_zero.then(|| (number::parse(left), number::parse(right))) {
        Some((Some(left), None)) => left.compare(Number::Int(0)),
        Some((None, Some(right))) => Number::Int(0).compare(right),
        _ => number::compare_strings(left, right),
    }
}

/// In Caché an element with no match equals nothing.
fn compare_for_equality(vm: &mut Context, args: &[Value], holds: fn(Ordering) -> bool) -> Run<Value> {
    if !vm.rules().numbers.words_are_zero {
        return compare(vm, args, holds);
    }
    zip(vm, [&args[0], &args[1]], |vm, [left, right], out| {
        let order = left.zip(right).map_or(Ordering::Less, |(left, right)| order_of(vm, left, right));
        out.push(b'0' + u8::from(holds(order)));
        Ok(())
    })
}

/// Caché's ANDS and ORS take nothing but a number for true.
fn is_set(vm: &Context, element: &[u8]) -> bool {
    vm.is_true_text(element) && (!vm.rules().numbers.words_are_zero || number::parse(element).is_some())
}

pub fn matches(vm: &mut Context, args: &[Value]) -> Run<Value> {
    test(vm, args, |vm, text, wanted| pattern::matches(&vm.session.conversion_context(), text, wanted))
}

fn choose_whole_parts(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args.iter().any(|array| matches!(array, Value::Text(text) if text.reused)) {
        return choose(vm, args);
    }
    let mut out = Vec::new();
    choose_whole(vm, 0, [0, 1, 2].map(|at| args[at].bytes()), &mut out);
    Ok(out.into())
}

fn choose(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    zip(vm, [&args[0], &args[1], &args[2]], |vm, [condition, yes, no], out| {
        out.extend_from_slice(
            if vm.is_true_text(condition.unwrap_or_default()) { yes } else { no }.unwrap_or_default(),
        );
        Ok(())
    })
}

/// Caché's IFS: a condition with no marks in it chooses all that lies under its place.
fn choose_whole(vm: &Context, level: usize, [conditions, yes, no]: [&[u8]; 3], out: &mut Vec<u8>) {
    let Some(&mark) = LEVELS.get(level).filter(|_| conditions.iter().any(|byte| is_mark(*byte))) else {
        return out.extend_from_slice(if vm.is_true_text(conditions) { yes } else { no });
    };
    let [mut yes, mut no] = [yes, no].map(|choices| choices.split(move |byte| *byte == mark));
    for (index, condition) in conditions.split(|byte| *byte == mark).enumerate() {
        let (yes, no) = (yes.next(), no.next());
        if yes.or(no).is_none() {
            return;
        }
        out.extend((index > 0).then_some(mark));
        choose_whole(vm, level + 1, [condition, yes.unwrap_or_default(), no.unwrap_or_default()], out);
    }
}

fn splice(vm: &mut Context, left: &Value, middle: &[u8], right: &Value) -> Run<Value> {
    zip(vm, [left, right], |_, [left, right], out| {
        out.extend([left.unwrap_or_default(), middle, right.unwrap_or_default()].into_iter().flatten());
        Ok(())
    })
}

fn fields(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let delimiter = pieces::delimiter(vm, args[1].bytes());
    map_to(vm, &args[0], |_, element| {
        element[pieces::span(&element.into(), delimiter, args[2].int(), args[3].int()).unwrap_or(0..0)].into()
    })
}

/// Null elements are left out.
fn total(vm: &mut Context, array: &[u8]) -> Run<Number> {
    array.split(|byte| is_mark(*byte)).filter(|element| *element != [NULL_BYTE]).try_fold(
        Number::Int(0),
        |sum, element| {
            let number = vm.number_in(element);
            vm.calculate(Arithmetic::Add, sum, number)
        },
    )
}

fn sum(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let array = args[0].bytes();
    let lowest = array.iter().copied().filter(|byte| *byte >= TM).min().unwrap_or(FM);
    let mut higher_marks = array.iter().copied().filter(|byte| *byte > lowest).peekable();
    if higher_marks.peek().is_none() {
        return total(vm, array).map(Value::from);
    }
    let mut out = Vec::new();
    for group in array.split(|byte| *byte > lowest) {
        let subtotal = total(vm, group)?;
        vm.write_number(subtotal, &mut out);
        out.extend(higher_marks.next());
    }
    Ok(out.into())
}

/// UniVerse passes over what is not a number; Caché counts it as 0.
fn extreme(vm: &mut Context, array: &Value, wanted: Ordering) -> Value {
    let counts_all = vm.rules().numbers.words_are_zero;
    let numbers = array
        .bytes()
        .split(|byte| is_mark(*byte))
        .filter_map(|element| if counts_all { Some(vm.number_in(element)) } else { number::parse(element) });
    numbers
        .reduce(|best, number| if number.compare(best) == wanted { number } else { best })
        .map_or(Value::EMPTY, Value::from)
}
