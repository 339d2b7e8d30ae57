//! The table of statements: each one's names, syntax, help and grammar rule.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::Checked;
use super::parser::Parser;
use super::tree::{Action, Case, Declaration, Expr, Reading, Routine, Statement, Target, Until};
use crate::suggest::did_you_mean;
use crate::vsi::help::Topic;
use crate::vsi::value::{Operator, Test};

type Rule = fn(&mut Parser) -> Checked<Statement>;

const fn row(names: &'static str, syntax: &'static str, help: &'static str, rule: Rule) -> (Topic, Rule) {
    (Topic { names, syntax, help }, rule)
}

#[rustfmt::skip]
pub static STATEMENTS: &[(Topic, Rule)] = &[
    row("CALL", "CALL name [(argument, ...)]",
        "Runs a SUB, which can change any variable that is not passed in parentheses.", call),
    row("CASE", "CASE value | CASE low TO high | CASE < value, ... | CASE ELSE",
        "Starts a branch of SELECT, or one layout of a VARIANT.", case),
    row("CAUSE ERROR", "CAUSE ERROR number", "Raises the error that has this number.", cause_error_statement),
    row("CHAIN", "CHAIN name", "Closes all files, and runs another program in place of this one.", chain_statement),
    row("CHANGE", "CHANGE string TO array | CHANGE array TO string",
        "Turns a string into character codes or back. Element 0 holds the length.", change_statement),
    row("CLOSE", "CLOSE [#]channel, ...", "Finishes with files, and frees their locks.", close_statement),
    row("COMMON|COM", "COMMON [(name)] [type] item, ...",
        "Lays variables in bytes that all units share. Statements with one name follow each other.", common_statement),
    row("CONTINUE", "CONTINUE [target]",
        "Leaves a handler for the statement after the one that failed, or for the target.", continue_statement),
    row("DATA", "DATA item, ...", "Holds values for READ. It takes the rest of its line.", data_statement),
    row("DECLARE", "DECLARE type [CONSTANT | FUNCTION] item, ...",
        "Gives a type to variables, arrays, constants or DEF functions.", declare_statement),
    row("DEF", "DEF [type] name [(parameter, ...)] [= value]",
        "Defines a function that shares its unit's variables. Without a value it runs to END DEF.", def_statement),
    row("DEF*", "DEF* [type] name [(parameter, ...)]",
        "A DEF that keeps its last result, and uses the labels and ON ERROR of its unit.", def_star_statement),
    row("DELETE", "DELETE #channel", "Removes the current record of a relative or indexed file.", delete_statement),
    row("DIM|DIMENSION", "DIM [#channel,] [type] name([low TO] high, ...), ...",
        "Makes arrays. With bounds that are not constant, it makes them afresh each time. With a channel, they live in \
         that file.", dim_statement),
    row("END", "END", "Ends the program.", end_statement),
    row("END DEF|FNEND", "END DEF [value]", "Closes a DEF, and may give its result.", end_def_statement),
    row("END FUNCTION|FUNCTIONEND", "END FUNCTION [value]", "Closes a FUNCTION, and may give its result.",
        end_function_statement),
    row("END HANDLER", "END HANDLER", "Closes a HANDLER. The program goes on after the WHEN block that failed.",
        end_handler_statement),
    row("END IF", "END IF", "Closes the latest IF.", end_if_statement),
    row("END PROGRAM", "END PROGRAM [status]", "Closes the main program. An even status is a failure.",
        end_program_statement),
    row("END SELECT", "END SELECT", "Closes a SELECT.", end_select_statement),
    row("END SUB|SUBEND", "END SUB", "Closes a SUB, and returns to its caller.", end_sub_statement),
    row("END WHEN", "END WHEN", "Closes a WHEN ERROR block.", end_when_statement),
    row("EXIT", "EXIT label", "Leaves the loop, IF or SELECT that has this label.", exit_statement),
    row("EXIT DEF|FNEXIT", "EXIT DEF [value]", "Returns from a DEF.", exit_def_statement),
    row("EXIT FUNCTION|FUNCTIONEXIT", "EXIT FUNCTION [value]", "Returns from a FUNCTION.", exit_function_statement),
    row("EXIT HANDLER", "EXIT HANDLER", "Passes the error on to the next handler outward.", exit_handler_statement),
    row("EXIT PROGRAM", "EXIT PROGRAM [status]", "Ends the main program. An even status is a failure.",
        exit_program_statement),
    row("EXIT SUB|SUBEXIT", "EXIT SUB", "Returns from a SUB.", exit_sub_statement),
    row("EXTEND", "EXTEND", "Allowed long names in BASIC-PLUS. Accepted, and without effect.", extend_statement),
    row("EXTERNAL",
        "EXTERNAL SUB name [(type, ...)] | EXTERNAL type FUNCTION name [(type, ...)] | EXTERNAL type CONSTANT name",
        "Describes what another unit defines, so that calls are checked and their arguments converted.",
        external_statement),
    row("FIELD", "FIELD #channel, length AS string, ...",
        "Makes strings into windows on a channel's buffer, for LSET and RSET to fill.", Parser::field),
    row("FIND", "FIND #channel [, RECORD n | , RFA r | , KEY #k EQ|GE|GT value] [, REGARDLESS | , WAIT [seconds]]",
        "Makes a record the current one and locks it, without reading it.", find_statement),
    row("FOR", "FOR variable = first TO last [STEP step] | FOR variable = first [STEP step] WHILE|UNTIL test",
        "Counts through a block up to NEXT, or repeats the statement before it. The variable keeps the last value \
         used.", for_loop),
    row("FREE", "FREE #channel", "Frees every record that the channel has locked.", free_statement),
    row("FUNCTION", "FUNCTION type name [(parameter, ...)]", "Starts a unit that gives a value.", function_statement),
    row("GET", "GET #channel [, RECORD n | , RFA r | , KEY #k EQ|GE|GT value] [, REGARDLESS | , WAIT [seconds]]",
        "Reads the next record, or the one named, into the channel's MAP or buffer.", get_statement),
    row("GOSUB|GO SUB", "GOSUB target", "Goes to a line or a label, until RETURN.", gosub_statement),
    row("GOTO|GO TO", "GOTO target", "Goes to a line or a label.", goto_statement),
    row("GROUP|END GROUP", "GROUP name [(bounds)] ... END GROUP",
        "Names some members of a RECORD together, or makes an array of them.", misplaced),
    row("HANDLER", "HANDLER name", "Starts a handler that WHEN ERROR USE can name.", handler_statement),
    row("IF", "IF test THEN ... [ELSE ...] END IF | statement IF test",
        "Runs statements when the test is not zero. A line number also ends the IF.", if_then),
    row("ELSE", "ELSE", "Starts the part of an IF that runs when its test is zero.", else_statement),
    row("INPUT", "INPUT [#channel,] [\"prompt\";] variable, ...", "Reads values that are separated by commas.",
        input_statement),
    row("INPUT LINE", "INPUT LINE [#channel,] [\"prompt\";] string", "Reads a whole line, with its line end.",
        input_line_statement),
    row("ITERATE", "ITERATE [label]", "Starts the next turn of a loop.", iterate_statement),
    row("KILL", "KILL file", "Deletes a file.", kill_statement),
    row("LET", "[LET] variable, ... = value", "Stores a value.", assignment),
    row("LINPUT", "LINPUT [#channel,] [\"prompt\";] string, ...", "Reads a whole line, without its line end.",
        linput_statement),
    row("LSET", "LSET string, ... = value", "Stores at the left of a string, whose length stays.", lset_statement),
    row("MAP", "MAP (name) [type] item, ...",
        "Lays variables in named bytes. Statements with one name overlay each other, in every unit.", map_statement),
    row("MAP DYNAMIC", "MAP DYNAMIC (name) [type] item, ...",
        "Declares variables whose places in a MAP are set by REMAP.", map_dynamic_statement),
    row("MARGIN", "MARGIN [#channel,] width",
        "Sets the column at which PRINT starts a new line. 0 means the RECORDSIZE, or else 72.", margin_statement),
    row("MAT|CON|IDN|ZER|NUL$|TRN|INV",
        "MAT a = b | b + c | b - c | b * c | (n) * b | TRN(b) | INV(b) | CON|IDN|ZER|NUL$ [(bounds)]",
        "Sets a whole array, from subscript 1: to a sum, product, transpose or inverse, or to ones, the identity, \
         zeros or empty strings.", mat_statement),
    row("MAT INPUT", "MAT INPUT [#channel,] array [(bounds)], ...",
        "Fills an array from one line of values. NUM and NUM2 say how far it got.", mat_input_statement),
    row("MAT LINPUT", "MAT LINPUT [#channel,] array [(bounds)], ...",
        "Fills a string array, with a line for each element.", mat_linput_statement),
    row("MAT PRINT", "MAT PRINT [#channel,] array [(bounds)] [, | ;]",
        "Prints an array: in zones after a comma, packed after a semicolon, else an element a line.",
        mat_print_statement),
    row("MAT READ", "MAT READ array [(bounds)], ...", "Fills arrays from DATA, row by row.", mat_read_statement),
    row("MID$|MID", "MID$(string, start [, length]) = value", "Overwrites part of a string, whose length stays.",
        mid_text_statement),
    row("MOVE", "MOVE TO|FROM #channel, item [= length], ...", "Copies variables to or from a channel's buffer.",
        Parser::move_items),
    row("NAME|NAME...AS", "NAME old AS new", "Renames a file.", name_statement),
    row("NEXT", "NEXT [variable]", "Closes a FOR, WHILE or UNTIL loop.", next_statement),
    row("NOMARGIN", "NOMARGIN [#channel]", "Sets the margin to 132.", nomargin_statement),
    row("ON|ON...GOTO|ON...GOSUB", "ON number GOTO|GOSUB target, ... [OTHERWISE target]",
        "Picks a target by its position in the list.", on),
    row("ON ERROR GO BACK|ONERROR GO BACK|ON ERROR GOBACK", "ON ERROR GO BACK",
        "Leaves errors to the caller, and passes on the one being handled.", on_error_go_back_statement),
    row("ON ERROR GOTO|ON ERROR GO TO|ONERROR GOTO|ONERROR GO TO|ON ERROR GOTO 0", "ON ERROR GOTO target",
        "Sends errors to a target, until RESUME. With the target 0, an error ends the run, as does one that is being \
         handled.", on_error_goto_statement),
    row("OPEN", "OPEN file [FOR INPUT|OUTPUT] AS FILE #channel [, clause]...",
        "Opens a file of text, or with ORGANIZATION SEQUENTIAL, RELATIVE, INDEXED or VIRTUAL a file of records. Other \
         clauses are MAP, RECORDSIZE, PRIMARY KEY, ALTERNATE KEY, ACCESS, ALLOW, DEFAULTNAME, TEMPORARY and UNLOCK \
         EXPLICIT.", Parser::open),
    row("OPTION", "OPTION TYPE|CONSTANT TYPE|SIZE|ANGLE|SCALE|HANDLE|ACTIVE|INACTIVE = setting, ...",
        "Sets the unit's default types, its angles, the decimal places of a DOUBLE, how severe an error from outside \
         BASIC its handlers get, and its overflow checks.", option_statement),
    row("PRINT", "PRINT [#channel,] [value] [, | ;] ...",
        "Prints values. A comma moves to the next zone of 14 columns. A final separator keeps the line open.",
        Parser::print),
    row("PRINT USING", "PRINT [#channel] USING format, value, ...",
        "Prints through a format. Numbers take # . , $$ ** - ^^^^ <0> <%> and <CD>. Strings take 'LLL, 'RRR, 'CCC, \
         'EEE, ! and \\  \\. An underscore quotes.", Parser::print_using),
    row("PROGRAM", "PROGRAM name", "Names the main program.", program_statement),
    row("PUT", "PUT #channel [, RECORD n] [, COUNT bytes]", "Writes the channel's MAP or buffer as a new record.",
        put_statement),
    row("RANDOMIZE|RANDOM", "RANDOMIZE", "Makes RND give other numbers in each run.", randomize_statement),
    row("READ", "READ variable, ...", "Takes the next values from the unit's DATA.", read_statement),
    row("RECORD|END RECORD", "RECORD name ... END RECORD",
        "Defines a type made of members, which variable::member reaches.", record_statement),
    row("REM", "REM text", "A comment that runs to the next line number. One that starts with ! ends with its line.",
        misplaced),
    row("REMAP", "REMAP (name) item [= length], ...", "Places the variables of a MAP DYNAMIC.", remap_statement),
    row("RESTORE|RESET", "RESTORE [#channel [, KEY #k]]",
        "Goes back to the first DATA item, or to the start of a file.", Parser::restore),
    row("RESUME", "RESUME [target]",
        "Ends an ON ERROR handler, at the target or at the start of the numbered line that failed.", resume_statement),
    row("RETRY", "RETRY", "Leaves a handler, and runs the statement that failed again.", retry_statement),
    row("RETURN", "RETURN", "Goes back to after the latest GOSUB.", return_statement),
    row("RSET", "RSET string, ... = value", "Stores at the right of a string, whose length stays.", rset_statement),
    row("SCRATCH", "SCRATCH #channel", "Cuts a sequential file off, from the current record on.", scratch_statement),
    row("SELECT", "SELECT value", "Runs the first CASE that fits the value.", select_statement),
    row("SET NO PROMPT|SET NOPROMPT", "SET NO PROMPT", "Stops INPUT from showing its question mark.",
        set_no_prompt_statement),
    row("SET PROMPT", "SET PROMPT", "Lets INPUT show its question mark.", set_prompt_statement),
    row("SLEEP", "SLEEP seconds", "Pauses.", sleep_statement),
    row("STOP", "STOP", "Ends the program, and says where. At a keyboard, it offers to CONTINUE.", stop_statement),
    row("SUB", "SUB name [(parameter, ...)]", "Starts a unit that CALL runs.", sub_statement),
    row("UNLESS", "statement UNLESS test", "Runs the statement when the test is zero.", misplaced),
    row("UNLOCK", "UNLOCK #channel", "Frees the current record.", unlock_statement),
    row("UNTIL", "UNTIL test ... NEXT | statement UNTIL test", "Repeats while the test is zero.", until_statement),
    row("UPDATE", "UPDATE #channel [, COUNT bytes]", "Replaces the current record.", update_statement),
    row("USE", "USE", "Starts the handler of a WHEN ERROR IN block.", use_statement),
    row("VARIANT|END VARIANT", "VARIANT CASE ... CASE ... END VARIANT",
        "Gives the same bytes of a RECORD several layouts.", misplaced),
    row("WAIT", "WAIT seconds", "Limits how long input may take before error 15. 0 is no limit.", wait_statement),
    row("WHEN ERROR", "WHEN ERROR IN ... USE ... END WHEN | WHEN ERROR USE handler ... END WHEN",
        "Sends the errors of a block to a handler.", when_error_statement),
    row("WHILE", "WHILE test ... NEXT | statement WHILE test", "Repeats while the test is not zero.", while_statement),
];

fn cause_error_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::CauseError, [p.expression()?])
}

fn chain_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Chain, [p.expression()?])
}

fn change_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Change(p.expression()?, p.expect("TO").and_then(|()| p.path())?))
}

fn close_statement(p: &mut Parser) -> Checked<Statement> {
    p.list(|p| act(Action::Close, [p.channel()?])).map(Statement::Several)
}

fn common_statement(p: &mut Parser) -> Checked<Statement> {
    declare(Declaration::Common(if p.sees("(") { p.area_name()? } else { "".into() }, p.items(None)?))
}

fn continue_statement(p: &mut Parser) -> Checked<Statement> {
    p.unless_at_end(Parser::target).map(Statement::Continue)
}

fn data_statement(p: &mut Parser) -> Checked<Statement> {
    declare(p.data()?)
}

fn declare_statement(p: &mut Parser) -> Checked<Statement> {
    declare(p.declare()?)
}

fn def_statement(p: &mut Parser) -> Checked<Statement> {
    let kind = if p.eat("*") { Routine::OpenDef } else { Routine::Def };
    p.heading(kind)
}

fn def_star_statement(p: &mut Parser) -> Checked<Statement> {
    p.heading(Routine::OpenDef)
}

fn delete_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Delete, [p.channel()?])
}

fn dim_statement(p: &mut Parser) -> Checked<Statement> {
    declare(p.dimension()?)
}

fn end_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::End)
}

fn end_def_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Finish(Routine::Def, p.optional_expression()?))
}

fn end_function_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Finish(Routine::Function, p.optional_expression()?))
}

fn end_handler_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::EndHandler)
}

fn end_if_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::EndIf)
}

fn end_program_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Finish(Routine::Program, p.optional_expression()?))
}

fn end_select_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::EndSelect)
}

fn end_sub_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Finish(Routine::Sub, p.absent()))
}

fn end_when_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::EndWhen)
}

fn exit_statement(p: &mut Parser) -> Checked<Statement> {
    p.unless_at_end(Parser::name).map(Statement::Exit)
}

fn exit_def_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Leave(Routine::Def, p.optional_expression()?))
}

fn exit_function_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Leave(Routine::Function, p.optional_expression()?))
}

fn exit_handler_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::ExitHandler)
}

fn exit_program_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Leave(Routine::Program, p.optional_expression()?))
}

fn exit_sub_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Leave(Routine::Sub, p.absent()))
}

fn extend_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Nothing)
}

fn external_statement(p: &mut Parser) -> Checked<Statement> {
    declare(p.external()?)
}

fn find_statement(p: &mut Parser) -> Checked<Statement> {
    p.fetch(Action::Find)
}

fn free_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Free, [p.channel()?])
}

fn function_statement(p: &mut Parser) -> Checked<Statement> {
    p.heading(Routine::Function)
}

fn get_statement(p: &mut Parser) -> Checked<Statement> {
    p.fetch(Action::Get)
}

fn gosub_statement(p: &mut Parser) -> Checked<Statement> {
    p.target().map(Statement::Gosub)
}

fn goto_statement(p: &mut Parser) -> Checked<Statement> {
    p.target().map(Statement::Goto)
}

fn handler_statement(p: &mut Parser) -> Checked<Statement> {
    p.name().map(Statement::Handler)
}

fn else_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Else)
}

fn input_statement(p: &mut Parser) -> Checked<Statement> {
    p.input(Reading::Items)
}

fn input_line_statement(p: &mut Parser) -> Checked<Statement> {
    p.input(Reading::WholeLine)
}

fn iterate_statement(p: &mut Parser) -> Checked<Statement> {
    p.unless_at_end(Parser::name).map(Statement::Iterate)
}

fn kill_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Kill, [p.expression()?])
}

fn linput_statement(p: &mut Parser) -> Checked<Statement> {
    p.input(Reading::Line)
}

fn lset_statement(p: &mut Parser) -> Checked<Statement> {
    justify(p, false)
}

fn map_statement(p: &mut Parser) -> Checked<Statement> {
    declare(Declaration::Map(p.area_name()?, p.items(None)?))
}

fn map_dynamic_statement(p: &mut Parser) -> Checked<Statement> {
    declare(Declaration::MapDynamic(p.area_name()?, p.items(None)?))
}

fn margin_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Margin, [p.optional_channel()?, p.expression()?])
}

fn mat_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::MatAssign(p.path()?, p.expect("=").and_then(|()| p.expression())?))
}

fn mat_input_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::MatInput(p.optional_channel()?, Reading::Items, p.list(Parser::path)?))
}

fn mat_linput_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::MatInput(p.optional_channel()?, Reading::Line, p.list(Parser::path)?))
}

fn mat_print_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::MatPrint(p.optional_channel()?, p.printed()?))
}

fn mat_read_statement(p: &mut Parser) -> Checked<Statement> {
    p.list(Parser::path).map(Statement::MatRead)
}

fn mid_text_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Overwrite(
        p.bracketed(Parser::expression)?.unwrap_or_default(),
        p.expect("=").and_then(|()| p.expression())?,
    ))
}

fn name_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Rename, [p.expression()?, p.expect("AS").and_then(|()| p.expression())?])
}

fn next_statement(p: &mut Parser) -> Checked<Statement> {
    p.unless_at_end(Parser::path).map(Statement::Next)
}

fn nomargin_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Margin, [p.optional_channel()?, p.absent()])
}

fn on_error_go_back_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::OnError(None))
}

fn on_error_goto_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::OnError(Some(p.target()?)))
}

fn option_statement(p: &mut Parser) -> Checked<Statement> {
    declare(Declaration::Options(p.list(Parser::option_clause)?.concat()))
}

fn program_statement(p: &mut Parser) -> Checked<Statement> {
    p.heading(Routine::Program)
}

fn put_statement(p: &mut Parser) -> Checked<Statement> {
    p.put(Action::Put)
}

fn randomize_statement(_: &mut Parser) -> Checked<Statement> {
    act(Action::Randomize, [])
}

fn read_statement(p: &mut Parser) -> Checked<Statement> {
    p.list(Parser::path).map(Statement::Read)
}

fn record_statement(p: &mut Parser) -> Checked<Statement> {
    declare(Declaration::Record(p.name()?, p.members_until("END RECORD")?))
}

fn remap_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Remap(p.area_name()?, p.list(|p| p.moved(&mut None))?))
}

fn resume_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Resume(p.unless_at_end(Parser::target)?.filter(is_not_zero)))
}

fn retry_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Retry)
}

fn return_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Return)
}

fn rset_statement(p: &mut Parser) -> Checked<Statement> {
    justify(p, true)
}

fn scratch_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Scratch, [p.channel()?])
}

fn select_statement(p: &mut Parser) -> Checked<Statement> {
    p.expression().map(Statement::Select)
}

fn set_no_prompt_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Prompt, [Expr::integer(p.at(), 0)])
}

fn set_prompt_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Prompt, [Expr::integer(p.at(), 1)])
}

fn sleep_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Sleep, [p.expression()?])
}

fn stop_statement(_: &mut Parser) -> Checked<Statement> {
    act(Action::Stop, [])
}

fn sub_statement(p: &mut Parser) -> Checked<Statement> {
    p.heading(Routine::Sub)
}

fn unlock_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Unlock, [p.channel()?])
}

fn until_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::While(p.expression()?, false))
}

fn update_statement(p: &mut Parser) -> Checked<Statement> {
    p.put(Action::Update)
}

fn use_statement(_: &mut Parser) -> Checked<Statement> {
    Ok(Statement::Use)
}

fn wait_statement(p: &mut Parser) -> Checked<Statement> {
    act(Action::Wait, [p.expression()?])
}

fn when_error_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::When(p.one_of(&[("IN", false), ("USE", true)])?.then(|| p.target()).transpose()?))
}

fn while_statement(p: &mut Parser) -> Checked<Statement> {
    Ok(Statement::While(p.expression()?, true))
}

/// By first word, and the longest name first. A name that ends in a number is only for HELP.
static BY_FIRST_WORD: LazyLock<FxHashMap<&str, Vec<(&str, Rule)>>> = LazyLock::new(|| {
    let mut index: FxHashMap<&str, Vec<(&str, Rule)>> = FxHashMap::default();
    for (topic, rule) in STATEMENTS {
        for name in topic.each_name().take(if topic.name() == "MAT" { 1 } else { usize::MAX }) {
            index.entry(name.split(' ').next().unwrap_or(name)).or_default().push((name, *rule));
        }
    }
    index.values_mut().for_each(|names| names.sort_by_key(|(name, _)| std::cmp::Reverse(name.len())));
    index
});

pub(super) fn starts_with(word: &str) -> bool {
    BY_FIRST_WORD.contains_key(word)
}

pub(super) fn statement(parser: &mut Parser) -> Checked<Statement> {
    let is_assigned = matches!(parser.spelling(1), "=" | "::") && !parser.sees("CASE");
    if let Some(rule) =
        BY_FIRST_WORD.get(parser.spelling(0)).filter(|_| !is_assigned).and_then(|rules| parser.choice(rules))
    {
        return rule(parser);
    }
    if !parser.is_name(0) {
        return parser.expected("a statement");
    }
    if !is_assigned && !matches!(parser.spelling(1), "(" | ",") {
        let word = parser.spelling(0);
        let known = STATEMENTS.iter().map(|(topic, _)| topic.name());
        return parser
            .at()
            .refuse(format!("{word} is not a statement, and no \"=\" follows it.{}", did_you_mean(word, known)));
    }
    assignment(parser)
}

fn act<const COUNT: usize>(action: Action, values: [Expr; COUNT]) -> Checked<Statement> {
    Ok(Statement::Act(action, values.into()))
}

fn declare(declaration: Declaration) -> Checked<Statement> {
    Ok(Statement::Declare(declaration))
}

fn misplaced(parser: &mut Parser) -> Checked<Statement> {
    parser.previous().refuse("This cannot start a statement here.")
}

fn is_not_zero(target: &Target) -> bool {
    &*target.name != "0"
}

fn assignment(parser: &mut Parser) -> Checked<Statement> {
    let targets = parser.list(Parser::path)?;
    parser.expect("=")?;
    Ok(Statement::Assign(targets, parser.expression()?))
}

fn justify(parser: &mut Parser, right: bool) -> Checked<Statement> {
    let targets = parser.list(Parser::path)?;
    parser.expect("=")?;
    Ok(Statement::Justify { right, targets, value: parser.expression()? })
}

fn call(parser: &mut Parser) -> Checked<Statement> {
    let name = if parser.is_name(0) { parser.name()? } else { parser.string()?.to_uppercase().into() };
    let by_value = parser.by_value(false)?;
    Ok(Statement::Call(super::tree::Step { name, arguments: parser.bracketed(|parser| parser.passed(by_value))? }))
}

fn if_then(parser: &mut Parser) -> Checked<Statement> {
    let test = parser.expression()?;
    if !parser.sees("GOTO") && !parser.sees("GO TO") {
        parser.skip_line_ends();
        parser.expect("THEN")?;
    }
    Ok(Statement::If(test, true))
}

pub(super) fn for_loop(parser: &mut Parser) -> Checked<Statement> {
    let variable = parser.path()?;
    parser.expect("=")?;
    let start = parser.expression()?;
    let limit = parser.after("TO", Parser::expression)?;
    let step = parser.after("STEP", Parser::expression)?;
    let until = match limit {
        Some(limit) => Until::Limit(limit),
        None if parser.eat("WHILE") => Until::Fails(parser.expression()?),
        None if parser.eat("UNTIL") => Until::Holds(parser.expression()?),
        None => return parser.expected("TO, WHILE or UNTIL"),
    };
    Ok(Statement::For { variable, start, step, until })
}

fn case(parser: &mut Parser) -> Checked<Statement> {
    if parser.eat("ELSE") {
        return Ok(Statement::Case(Vec::new()));
    }
    let one = |parser: &mut Parser| {
        let relation = parser.relation().unwrap_or(Operator::Compare(Test::EQUAL));
        let first = parser.expression()?;
        Ok(match parser.after("TO", Parser::expression)? {
            Some(last) => Case::Range(first, last),
            None => Case::Is(relation, first),
        })
    };
    parser.list(one).map(Statement::Case)
}

fn on(parser: &mut Parser) -> Checked<Statement> {
    let index = parser.expression()?;
    let returns =
        parser.one_of(&[("GOTO", false), ("GOSUB", true), ("GO TO", false), ("GO SUB", true), ("THEN", false)])?;
    Ok(Statement::On {
        index,
        returns,
        targets: parser.list(Parser::target)?,
        otherwise: parser.after("OTHERWISE", Parser::target)?,
    })
}
