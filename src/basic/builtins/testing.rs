//! The subroutines for tests of users' programs, which `uvsh test` runs.

use alacritty_terminal::event::VoidListener;
use alacritty_terminal::index::{Column, Line, Point};
use alacritty_terminal::term::test::TermSize;
use alacritty_terminal::vte::ansi::Processor;
use bstr::ByteSlice;

use super::{DONE, Family, subroutine};
use crate::basic::vm::{Context, Run};
use crate::error::{Error, Unwind};
use crate::sandbox;
use crate::value::display::visible;
use crate::value::{FM, Value, dynamic, number};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Tests", setup: "", builtins: &[
    subroutine("!ASSERT.EQUAL(got, wanted [, remark])",
        "Fails the test, and ends it, unless the two are equal as = finds them. It shows the line and both values.",
        "CALL !ASSERT.EQUAL(6 * 7, 42); PRINT 'passed' => passed", assert_equal),
    subroutine("!ASSERT(truth [, remark])", "Fails the test, and ends it, if the value is 0 or empty.",
        "CALL !ASSERT(2 > 1); PRINT 'passed' => passed", assert),
    subroutine("!SCREEN.ROWS(>rows, captured)",
        "What a terminal would show after the output of an EXECUTE ... CAPTURING: a field for each row.",
        "CALL !SCREEN.ROWS(R, @(2, 1):'here'); PRINT R<2>[3, 4] => here", screen_rows),
    subroutine("!LAST.PRINT.JOB(>lines)", "The newest job in the spooler's queue: a field for each line.",
        "PRINTER ON; PRINT 'paper'; PRINTER CLOSE; PRINTER OFF; CALL !LAST.PRINT.JOB(J); PRINT J =>~ paper",
        last_print_job),
]};

pub fn has(entry: &super::Entry) -> bool {
    std::ptr::eq(entry.family, &FAMILY)
}

fn assert_equal(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (got, wanted) = (args[0].bytes(), args[1].bytes());
    if number::compare_strings(got, wanted).is_eq() {
        return DONE;
    }
    fail(vm, &format!("got \"{}\", wanted \"{}\"", visible(got), visible(wanted)), &args[2])
}

fn assert(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let truth = args[0].bytes();
    if !truth.is_empty() && number::compare_strings(truth, b"0").is_ne() {
        return DONE;
    }
    fail(vm, &format!("got \"{}\", wanted true", visible(truth)), &args[1])
}

/// It aborts, so that no CATCH, ON ERROR or CAPTURING can hide the failure.
fn fail(vm: &mut Context, values: &str, remark: &Value) -> Run<Value> {
    let mut message = vm.call_stack().next().map_or_else(String::new, |(program, place, _)| {
        let line = visible(program.line_at(place).trim_ascii());
        let remark = remark.given().map_or(String::new(), |remark| format!(" ({})", visible(remark.bytes())));
        format!("{}:{}: assertion failed: {values}{remark}\n    {line}", program.source_of(place).path, place.line)
    });
    match sandbox::current() {
        Some(sandbox) => {
            message.push('\n');
            drop(sandbox.append(sandbox::FAILURES, &message));
        }
        None => vm.session.terminal.complain(message),
    }
    Err(Error::Unwind(Unwind::Abort).into())
}

fn screen_rows(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (width, depth) = (vm.session.terminal.width.clamp(2, 1000), vm.session.terminal.depth.clamp(1, 1000));
    let mut screen = alacritty_terminal::Term::new(Default::default(), &TermSize::new(width, depth), VoidListener);
    <Processor>::new().advance(&mut screen, &args[1].bytes().replace([FM], "\r\n"));
    let row = |row: usize| {
        let at = |column| Point::new(Line(row as i32), Column(column));
        screen.bounds_to_string(at(0), at(width - 1)).trim_end().to_owned()
    };
    args[0] = dynamic::join((0..depth).map(row), FM).into();
    DONE
}

fn last_print_job(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let queue = vm.session.account.print_queue()?;
    let text = queue.jobs()?.last().map(|job| queue.text(job.number)).transpose()?.unwrap_or_default();
    args[0] = dynamic::join(text.trim_end_with(|end| end == '\n' || end == '\x0C').lines(), FM).into();
    DONE
}
