//! Printing, pages and the screen.

use std::time::Duration;

use bstr::ByteSlice;

use super::Stored;
use super::{DONE, Family, function, operator, statement};
use crate::basic::state::Basic;
use crate::basic::vm::Fault;
use crate::basic::vm::{Context, Run};
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::session::printing::Channel;
use crate::terminal::terminfo;
use crate::value::IM;
use crate::value::{FM, Value, display, dynamic, number};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Printing and the screen", setup: "", builtins: &[
    operator("print(#unit, #ends.line, %item...)", print_operator),
    operator("timed.print(#unit, #ends.line, %item...)", timed_print),
    statement("PRINTER <ON|OFF>", "Sends PRINT to print unit 0, or back to the screen.",
        "PRINTER ON; CRT SYSTEM(1); PRINTER OFF => 1", printer),
    statement("PRINTER CLOSE [ON #unit]", "Ends the print job, and sends it on its way.",
        "PRINTER ON; PRINT 'x'; PRINTER CLOSE; CRT 'queued' =>~ queued", close),
    statement("PRINTER RESET", "Drops the heading and the footing, and starts counting pages again.",
        "HEADING 'Top'; PRINTER RESET; PRINT SYSTEM(5) => 1", reset),
    statement("<HEADING|HEADINGE|HEADINGN> [ON =unit] text",
        "Sets the top of each page. In single quotes: L new line, P page number, D date, T time, C center, G spread. \
         HEADINGE starts a new page at once.", "HEADING \"Tides, page 'S'\"; PRINT 'high' =>~ Tides, page 1", heading),
    statement("FOOTING [ON =unit] text", "Sets the bottom of each page, with HEADING's codes.",
        "FOOTING 'End'; PRINT 'a'; PAGE =>~ End", footing),
    statement("PAGE [ON =unit] [#number]", "Ends the page, and starts the next, which may be given a number.",
        "HEADING \"Page 'S'\"; PAGE 5; PRINT 'a' =>~ Page 5", new_page),
    statement("TABSTOP #width", "Sets how far apart a comma's tab stops are. The default is 10.",
        "TABSTOP 4; PRINT 'a', 'b' => a   b", tabstop),
    statement("HUSH [<ON|OFF>] [#on] [SETTING >old]",
        "Hides all output to the screen, or shows it again. Alone, it switches over.",
        "HUSH ON; PRINT 'a'; HUSH OFF; PRINT 'b' => b", hush),
    statement("OUT #code...", "Sends these bytes, or Unicode characters past 255, to the screen, even under HUSH.",
        "OUT 72, 105; CRT => Hi", out),
    statement("PRINTERR|INPUTERR [message...]",
        "Shows a message, or an ERRMSG record, on the bottom line until the next INPUT @.",
        "INPUTERR 'Try again' =>~ Try again", bottom_line)
        .or_in(Switch::CacheRuntime, bottom_line_of_items),
    function("@(#column [, #row...])",
        "The string that moves the cursor. A negative code is another control: -1 clears the screen, -3 to its end, -4 \
         to the line's end, -13 and -14 reverse.", "LEN(@(0, 0)) > 0 => 1", cursor_code),
    function("TERMINFO(#key)",
        "The terminal's capabilities, a field each; the record TERMINFO in UNIVERSE.INCLUDE names them. Key 1 gives \
         the names instead.", "DCOUNT(TERMINFO(0), @FM) = DCOUNT(TERMINFO(1), @FM) => 1", capabilities),
    function("TPARM(capability [, parameter...])", "Fills a capability's % codes in.",
        "TPARM('%p1%d;%p2%d', 3, 4) => 3;4", tparm_function),
]};

fn print_operator(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    print(vm, args, |vm, channel, text| Ok(vm.session.print(channel, text)?))
}

fn timed_print(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    print(vm, args, print_with_pauses)
}

fn printer(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.set_printer(args[0].bytes() == b"ON");
    DONE
}

fn tabstop(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.state::<Basic>().command.tab_stop = Some(args[0].count().clamp(1, 10_000));
    DONE
}

fn tparm_function(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(terminfo::tparm(args[0].bytes(), &args[1..].iter().map(Value::bytes).collect::<Vec<&[u8]>>()).into())
}

#[inline]
fn channel(vm: &Context, unit: &Value) -> Run<Channel> {
    match unit.given().map(Value::int) {
        None => Ok(vm.session.print_channel()),
        Some(-1) => Ok(Channel::Screen),
        Some(unit) => Ok(vm.session.channel(unit, vm.scope.switches)?),
    }
}

/// An item that is left out is a tab.
#[inline(always)]
fn print(vm: &mut Context, args: &[Value], send: impl FnOnce(&mut Context, Channel, &[u8]) -> Run) -> Run<Value> {
    let is_screen = matches!(args[0], Value::Int(0)) && vm.rules().screen.unit_zero_is_screen;
    let (channel, mut line) = (if is_screen { Channel::Screen } else { channel(vm, &args[0])? }, vm.buffer());
    for item in &args[2..] {
        match item {
            Value::Omitted => tab(vm, channel, &mut line),
            Value::Null => {}
            _ => vm.write_text(item, &mut line)?,
        }
        STRING_BYTES.check(line.len())?;
    }
    line.extend((args[1].int() == 1).then_some(b'\n'));
    send(vm, channel, &line)?;
    line.clear();
    vm.finish(line);
    DONE
}

fn tab(vm: &mut Context, channel: Channel, line: &mut Vec<u8>) {
    let usual = vm.rules().screen.tab_stop;
    let stop = vm.session.state::<Basic>().command.tab_stop.unwrap_or(usual);
    let column = match line.rfind_byte(b'\n') {
        Some(end) => display::width(&line[end + 1..]),
        None => vm.session.column(channel) + display::width(line),
    };
    line.resize(line.len() + stop - column % stop, b' ');
}

fn print_with_pauses(vm: &mut Context, channel: Channel, mut text: &[u8]) -> Run {
    while let Some((before, (delay, after))) =
        text.split_once_str("$<").and_then(|(before, rest)| Some((before, rest.split_once_str(">")?)))
    {
        vm.session.print(channel, before)?;
        let milliseconds =
            number::parse(delay.trim_end_with(|flag| flag == '*' || flag == '/')).map_or(0, number::Number::to_i64);
        vm.session.terminal.sleep(Duration::from_millis(milliseconds.clamp(0, 60_000) as u64))?;
        text = after;
    }
    Ok(vm.session.print(channel, text)?)
}

fn close(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match args[0].given().map(|unit| u8::try_from(unit.int())) {
        Some(Ok(unit)) => vm.session.close_unit(unit)?,
        Some(Err(_)) => vm.session.close_all_units()?,
        None => vm.session.close_printer(vm.scope.switches)?,
    }
    DONE
}

fn reset(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    let channel = vm.session.print_channel();
    vm.session.layout(channel).footing = None;
    vm.session.end_report(channel)?;
    DONE
}

fn heading(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[2].byte_length() > vm.rules().screen.longest_heading {
        return Err(Fault::worded(ErrorKind::LongHeading, &[]));
    }
    let starts_page = vm.rules().screen.headings_start_pages;
    let switches = match args[0].bytes() {
        b"HEADING" if starts_page && args[2].bytes() != [IM] && !vm.has(Switch::SecondHeadingWaits) => {
            vm.scope.switches.with(Switch::HeadingEjects, true)
        }
        b"HEADING" => vm.scope.switches,
        keyword => vm.scope.switches.with(Switch::HeadingEjects, keyword.ends_with(b"E")),
    };
    let channel = channel(vm, &args[1])?;
    label_with_record(vm, channel)?;
    vm.session.set_heading(channel, args[2].bytes(), switches)?;
    DONE
}

fn footing(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let channel = channel(vm, &args[0])?;
    label_with_record(vm, channel)?;
    vm.session.set_footing(channel, args[1].bytes(), vm.scope.switches);
    DONE
}

fn new_page(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let channel = channel(vm, &args[0])?;
    label_with_record(vm, channel)?;
    vm.session.new_page(channel, args[1].given().map(Value::int))?;
    DONE
}

/// In Caché, 'R' in a heading or a footing shows @ID.
fn label_with_record(vm: &mut Context, channel: Channel) -> Run {
    if vm.rules().screen.headings_start_pages {
        vm.session.layout(channel).labels.record_id = Stored::Id.text(vm)?.bytes().to_vec();
    }
    Ok(())
}

/// `args` starts with ON or OFF, or else with a condition.
pub fn setting(args: &[Value]) -> Option<bool> {
    args[0].given().map(|word| word.bytes() == b"ON").or(args[1].given().map(|condition| condition.real() != 0.0))
}

fn hush(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let old = vm.session.terminal.hushed;
    vm.session.terminal.hushed = setting(args).unwrap_or(!old);
    (args[2], vm.status) = (old.into(), old.into());
    DONE
}

fn out(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let bytes = |code: &Value| {
        u8::try_from(code.int())
            .map_or_else(|_| super::national::unicode_character(code.int()).bytes().to_vec(), |byte| vec![byte])
    };
    let past_captures = vm.rules().screen.out_passes_captures;
    vm.session.terminal.write_regardless(&args.iter().flat_map(bytes).collect::<Vec<u8>>(), past_captures)?;
    DONE
}

pub fn write_bottom_line(vm: &mut Context, message: &[u8]) -> Run {
    let (model, [before, after]) = (vm.session.terminal.model(), vm.session.terminal.keeping_cursor());
    let last_row = model.at(0, Some(vm.session.terminal.depth.saturating_sub(1)));
    vm.session.state::<Basic>().login.has_bottom_line = !message.is_empty();
    Ok(vm.session.terminal.write(&[&before, &last_row, model.get("el"), message, &after].concat())?)
}

fn bottom_line_of_items(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if vm.has(Switch::InputErrorClears) {
        vm.session.terminal.clear_input();
    }
    let mut line = Vec::new();
    for (index, item) in args.iter().enumerate() {
        line.resize(if index == 0 { 0 } else { (line.len() + 1).next_multiple_of(vm.rules().screen.tab_stop) }, b' ');
        line.extend_from_slice(item.bytes());
    }
    write_bottom_line(vm, &line).and(DONE)
}

fn bottom_line(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let is_id = args.first().is_some_and(|first| args.len() > 1 || first.number().is_some());
    let message = if is_id {
        super::control::numbered_message(vm, args)?
    } else {
        args.first().map_or(Vec::new(), |text| text.bytes().to_vec())
    };
    write_bottom_line(vm, &message)?;
    DONE
}

fn cursor_code(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    // A program that places the cursor does its own paging.
    vm.session.terminal.set_paging(false);
    let model = vm.session.terminal.model();
    Ok(match args[0].int() {
        // Caché shows none of Reality's effects as dim.
        effects @ -191..=-128 if vm.rules().screen.has_no_dim_effects => {
            model.code(vm.scope.flavor, -(-effects & !1), &[])
        }
        code @ ..0 => model.code(vm.scope.flavor, code, &args[1..].iter().map(Value::int).collect::<Vec<i64>>()),
        column => model.at(column as usize, args.get(1).and_then(Value::given).map(Value::count)),
    }
    .into())
}

fn capabilities(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let wants_names = args[0].int() == 1;
    let field = |(short, long, _): &(&str, &str, &str)| {
        if wants_names { long.as_bytes().to_vec() } else { vm.session.terminal.capability(short) }
    };
    Ok(dynamic::join(terminfo::CAPABILITIES.iter().map(field), FM).into())
}
