//! Running sentences, and reading the one that started the program.

use bstr::ByteSlice;

use super::select_lists::{self, ListVariable};
use super::{DONE, Family, function, outcome, statement};
use crate::account::voc;
use crate::basic::library;
use crate::basic::state::Basic;
use crate::basic::vm::{Commons, Context, FATAL_ERROR, Fault, Run};
use crate::catalog;
use crate::error::{Error, Result, Unwind};
use crate::flavor::Switch;
use crate::session::words;
use crate::value::{FM, Value, dynamic};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Sentences", setup: "", builtins: &[
    statement("<EXECUTE|EXEC|PERFORM> sentences [CAPTURING >output] [{RETURNING|SETTING} >codes] [RTNLIST [>list]] \
         [PASSLIST [%list]] [STACKING data] [OUTPUT %object] [, [//] {OUT|OUT.} > >output] [, [//] {IN|IN.} < data] [, \
         [//] {STATUS|STATUS.} > >status] [, [//] {SELECT|SELECT.} [(#number)] < %ids] [, [//] {SELECT|SELECT.} \
         [(#number)] > >ids] [, [//] {PASSLIST|PASSLIST.} [(%ids)]]",
        "Runs sentences, one in each field, and comes back. CAPTURING gets their output, RETURNING their message \
         numbers and RTNLIST the list that they make. EXECUTE gives them @variables of their own; PERFORM shares this \
         program's.", "EXECUTE 'DISPLAY hello' CAPTURING TEXT; PRINT UPCASE(TEXT) => HELLO", execute),
    statement("PCPERFORM command [CAPTURING >output] [{RETURNING|SETTING} >code]",
        "Runs a command of the operating system. SETTING gets @SYSTEM.RETURN.CODE.",
        "PCPERFORM 'echo hi' CAPTURING TEXT; PRINT TEXT => hi", run_in_shell),
    statement("CHAIN sentence", "Ends the program, and runs a sentence in its place.",
        "CHAIN 'DISPLAY next'; PRINT 'never' => next", chain),
    function("SENTENCE([#word])", "The sentence that started the program, or one word of it; the verb is word 0.",
        "SENTENCE(0) => RUN", sentence)
        .or_in(Switch::CacheRuntime, sentence_split_at_quotes),
    statement("TCLREAD|TCL.READ >sentence", "Gets the sentence that started the program.",
        "TCLREAD S; PRINT S[1,3] => RUN", tclread),
    statement("GET (ARG. [, #number]) >word +then?", "Gets the next word after the program's name, or that one.",
        "GET(ARG.) W ELSE PRINT 'none' => none", get_argument),
    statement("SEEK (ARG. [, #number]) +then?", "Makes that word the next that GET(ARG.) gives.",
        "SEEK(ARG., 1) ELSE PRINT 'none' => none", seek_argument),
    function("EOF()", "EOF(ARG.) is 1 once GET(ARG.) has gone past the last word.", "GET(ARG.) W; PRINT EOF(ARG.) => 1",
        eof),
    statement("PROCREAD >buffer +then", "Gets the primary input buffer of the PROC that ran the program.",
        "PROCREAD B ELSE PRINT 'no PROC' => no PROC", read_proc),
    statement("PROCWRITE buffer", "Replaces the primary input buffer of the PROC that ran the program.",
        "PROCWRITE 'A B'; PRINT 'on' => on", write_proc),
    function("ILPROMPT(text)", "The text with its inline prompts asked and filled in.",
        "ILPROMPT('no prompt in it') => no prompt in it", ilprompt),
    statement("CLEARPROMPTS", "Forgets the answers to inline prompts.", "CLEARPROMPTS; PRINT 'on' => on", clearprompts),
]};

fn tclread(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = vm.session.variables.sentence[..].into();
    DONE
}

fn eof(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok((vm.arguments_read > arguments(&vm.session.variables.sentence).len()).into())
}

fn ilprompt(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(vm.session.expand_prompts(args[0].bytes())?.into())
}

fn clearprompts(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.session.clear_prompts();
    DONE
}

fn execute(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    // PORT.STATUS can ask any program where it is but the one that runs it.
    if args[1].bytes().starts_with(b"PORT.STATUS ") {
        vm.publish_activity();
    }
    if vm.rules().programs.hand_over {
        return super::handover::around_execute(vm, |vm| execute_with_clauses(vm, args));
    }
    execute_with_clauses(vm, args)
}

fn execute_with_clauses(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [
        keyword,
        sentences,
        output,
        codes,
        list_out,
        list_in,
        stacked,
        object,
        older_output,
        older_input,
        status,
        in_number,
        ids_in,
        out_number,
        ids_out,
        passed_ids,
    ] = args
    else {
        return DONE;
    };
    if object.given().is_some() {
        return Err(Fault::unsupported("EXECUTE ... OUTPUT: Caché's classes are not supported."));
    }
    vm.session
        .data
        .extend([stacked, older_input].iter().flat_map(|data| dynamic::fields(data.bytes())).map(<[u8]>::to_vec));
    for (list, number) in [(&*list_in, 0), (ids_in, select_lists::list_number(in_number)?), (passed_ids, 0)] {
        if let Some(list) = select_lists::passed(vm, list)? {
            vm.session.lists.set(number, list);
        }
    }
    let output = if output.given().is_some() { output } else { older_output };
    let shares_variables = if keyword.bytes() == b"PERFORM" {
        !vm.has(Switch::PerformIsExecute)
    } else {
        vm.has(Switch::ExecuteIsPerform)
    };
    run_sentences(vm, sentences.bytes(), output, shares_variables)?;

    let variables = &vm.session.variables;
    let gives_code = vm.has(Switch::ReturningGivesCode);
    *codes = if !gives_code && vm.rules().messages.are_named() {
        variables.message_numbers.replace(" ", [FM]).into()
    } else if gives_code {
        variables.system_return_code.into()
    } else {
        variables.message_numbers[..].into()
    };
    *status = variables.system_return_code.into();
    if list_out.given().is_some() {
        let list = vm.session.lists.take(0).unwrap_or_default();
        *list_out = if vm.has(Switch::ListsAreStrings) { list.unread().into() } else { ListVariable::holding(list) };
    }
    if ids_out.given().is_some() {
        *ids_out = vm.session.lists.take(select_lists::list_number(out_number)?).unwrap_or_default().unread().into();
    }
    DONE
}

/// An `output` that was given gets what they print.
pub fn run_sentences(vm: &mut Context, sentences: &[u8], output: &mut Value, shares_variables: bool) -> Run {
    let stored = Commons::stored_variables(vm.session);
    vm.session.lists.get_mut(0).refresh()?;
    let shares_user_variables = vm.rules().programs.share_user_variables;
    let stacked = match shares_variables {
        true => 0,
        false if shares_user_variables => super::variables::first_user_variable(),
        false => stored.len(),
    };
    let filter = if shares_user_variables { super::input::keyboard(vm).drops_controls.take() } else { None };
    let saved: Vec<Value> = (0..stacked).map(|index| stored.replace(index, Value::EMPTY)).collect();
    let changes = |vm: &mut Context| (library::changes(vm.session), voc::changes(), vm.session.account_changes);
    let before = changes(vm);
    if output.given().is_some() {
        vm.session.terminal.begin_capture();
        if shares_user_variables {
            vm.session.terminal.let_hush_stop_capture();
        }
    }
    let mut ended = dynamic::fields(sentences).try_for_each(|sentence| run_one(vm, sentence));
    while let Some(sentence) =
        vm.session.data.pop_front_if(|_| ended.is_ok() && vm.scope.switches.has(Switch::ExecuteRunsData))
    {
        ended = run_one(vm, &sentence);
    }
    if output.given().is_some() {
        let captured = vm.session.terminal.end_capture();
        let clear_screen = || vm.session.terminal.model().code(vm.scope.flavor, -1, &[]);
        *output = if vm.rules().programs.capture_no_clearing { captured.replace(clear_screen(), "") } else { captured }
            .into();
    }
    if ended.is_err() && output.byte_length() > 0 {
        // Why the program is being abandoned must not vanish with it.
        vm.session.terminal.complain(output.bytes().replace([FM], "\n"));
    }
    saved.into_iter().enumerate().for_each(|(index, value)| drop(stored.replace(index, value)));
    if shares_user_variables {
        super::input::keyboard(vm).drops_controls = filter;
    }
    if changes(vm) != before {
        vm.forget_links();
    }
    if !vm.has(Switch::DataOutlivesExecute) {
        vm.session.data.clear();
    }
    vm.status = 0;
    Ok(ended?)
}

fn starts_with_global_program(sentence: &[u8]) -> bool {
    catalog::is_global(sentence.split_str(" ").next().unwrap_or_default())
}

/// In UniData a star before a program's name is no part of the name.
fn without_star<'a>(vm: &Context, sentence: &'a [u8]) -> &'a [u8] {
    let is_starred = matches!(sentence, [b'*', letter, ..] if letter.is_ascii_alphabetic());
    let drops = is_starred && vm.session.has(Switch::StarIsDropped) && !starts_with_global_program(sentence);
    &sentence[usize::from(drops)..]
}

/// A fatal error ends only the program that was executed.
fn run_one(vm: &mut Context, sentence: &[u8]) -> Result<()> {
    let sentence = without_star(vm, sentence);
    vm.session.variables.abort_code = 0;
    let in_shell = sentence
        .strip_prefix(b"!")
        .filter(|_| !starts_with_global_program(sentence))
        .map(|command| [b"SH ", command].concat());
    match vm.session.execute(in_shell.as_deref().unwrap_or(sentence)) {
        Err(Error::Unwind(Unwind::Abort)) if vm.session.variables.abort_code == FATAL_ERROR => {
            vm.session.variables.system_return_code = -1
        }
        // Going on must not run the sentence again.
        Err(Error::Unwind(Unwind::Interrupted)) => _ = vm.session.offer_break_menu(false)?,
        ended => _ = ended?,
    }
    Ok(())
}

fn run_in_shell(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let sentence = [b"SH ", args[0].bytes()].concat();
    run_sentences(vm, &sentence, &mut args[1], true)?;
    args[2] = vm.session.variables.system_return_code.into();
    DONE
}

fn chain(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.state::<Basic>().login.commons.chained = vm.unnamed_common().clone();
    if vm.rules().programs.hand_over {
        vm.session.state::<Basic>().login.commons.chained_data = vm.data_area();
    }
    if vm.has(Switch::ChainDropsList) {
        vm.session.lists.take(0);
    }
    vm.session.chain(without_star(vm, args[0].bytes()).to_vec());
    Err(Fault::stop())
}

/// The words after the program's name.
fn arguments(sentence: &[u8]) -> Vec<&[u8]> {
    let mut words = words::lenient(sentence);
    let is_run =
        words.first().is_some_and(|verb| verb.eq_ignore_ascii_case(b"RUN") || verb.eq_ignore_ascii_case(b"RAID"));
    words.split_off(words.len().min(if is_run { 3 } else { 1 }))
}

fn sentence(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(word_of(&vm.session.variables.sentence, words::lenient, &args[0]))
}

fn sentence_split_at_quotes(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(word_of(&vm.session.variables.sentence, cache_words, &args[0]))
}

fn word_of(sentence: &[u8], split: fn(&[u8]) -> Vec<&[u8]>, number: &Value) -> Value {
    let word = |number| split(sentence).get(number).copied().unwrap_or_default();
    usize::try_from(number.int_or(-1)).map_or(sentence, word).into()
}

/// In Caché a quoted string is a word of its own, even with no blank beside it.
fn cache_words(mut sentence: &[u8]) -> Vec<&[u8]> {
    let mut words = Vec::new();
    while let Some((before, inside, after)) = sentence.find_byteset(b"\"'").and_then(|start| {
        let (inside, after) = sentence[start + 1..].split_once_str(&sentence[start..=start])?;
        Some((&sentence[..start], inside, after))
    }) {
        words.extend(before.fields_with(|c| c == ' ').chain([inside]));
        sentence = after;
    }
    words.extend(sentence.fields_with(|c| c == ' '));
    words
}

fn get_argument(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[0].int() < 0 {
        args[1] = Value::EMPTY;
        return Ok(outcome::ELSE);
    }
    vm.arguments_read = if args[0].count() > 0 { args[0].count() } else { vm.arguments_read + 1 };
    let word = arguments(&vm.session.variables.sentence).get(vm.arguments_read - 1).copied();
    args[1] = word.unwrap_or_default().into();
    Ok(word.is_some().into())
}

fn seek_argument(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.arguments_read = if args[0].count() > 0 { args[0].count() - 1 } else { vm.arguments_read + 1 };
    Ok((vm.arguments_read < arguments(&vm.session.variables.sentence).len()).into())
}

fn read_proc(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Some(buffer) = &vm.session.variables.proc_input else {
        return Ok(super::files::nothing_read(vm, &mut args[0]));
    };
    args[0] = buffer[..].into();
    Ok(outcome::THEN)
}

fn write_proc(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let buffer =
        if vm.has(Switch::ProcWriteBlanks) { args[0].bytes().replace([FM], " ") } else { args[0].bytes().to_vec() };
    if let Some(input) = &mut vm.session.variables.proc_input {
        *input = buffer;
    }
    DONE
}
