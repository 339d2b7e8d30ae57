//! The statements and directives that the parser itself knows, with their help. The rest are in `builtins`.

use nom::Parser as _;
use nom::combinator::opt;

use super::Parser;
use super::tokens::after;
use super::tokens::{Input, Parsed, program_name};
use super::tree::StatementKind;

pub(super) type Rule = for<'a> fn(&Parser<'a>, Input<'a>, Input<'a>) -> Parsed<'a, StatementKind<'a>>;

/// A statement that the parser itself knows. The rule gets the whole statement, then what follows its first word.
pub struct Form {
    /// The words that start it, then any other words that HELP should find it by.
    pub names: &'static str,
    pub syntax: &'static str,
    pub help: &'static str,
    pub example: &'static str,
    rule: Option<Rule>,
}

const fn form(
    names: &'static str,
    syntax: &'static str,
    help: &'static str,
    example: &'static str,
    rule: Rule,
) -> Form {
    Form { names, syntax, help, example, rule: Some(rule) }
}

/// Something that HELP explains and another rule parses.
const fn part(names: &'static str, syntax: &'static str, help: &'static str, example: &'static str) -> Form {
    Form { names, syntax, help, example, rule: None }
}

#[rustfmt::skip]
pub static FORMS: &[Form] = &[
    form("IF", "IF condition [THEN statements] [ELSE statements]",
        "Chooses by a condition. A clause takes the rest of its line or, if that is empty, the lines up to END. IF is \
         also an operator.", "IF 2 > 1 THEN PRINT 'more' ELSE PRINT 'less' => more", if_statement),
    form("PRINT", "PRINT [ON unit] [item [, item]...] [:]",
        "Prints on the screen or, after PRINTER ON, to a print unit. A comma tabs, and a final colon holds back the \
         line end.", "PRINT 'a':'b', 'c' => ab        c", print_statement),
    form("CRT|DISPLAY", "CRT [item [, item]...] [:]", "Prints on the screen, whatever PRINTER ON says.",
        "CRT 'seen' => seen", crt_statement),
    form("TPRINT", "TPRINT [ON unit] [item [, item]...] [:]",
        "Prints as PRINT does, pausing wherever the text holds $<milliseconds>.", "TPRINT 'a$<1>b' => ab",
        tprint_statement),
    form("UPRINT", "UPRINT [ON unit] [item [, item]...] [:]",
        "Prints without a character map. PRINT applies none either, so the two are the same.", "UPRINT 'raw' => raw",
        print_statement),
    form("FOR", "FOR counter = start TO limit [STEP step] [WHILE | UNTIL condition] ... NEXT [counter]",
        "Repeats while the counter has not passed the limit. The limit and the step are worked out again on each pass.",
        "FOR I = 1 TO 5 STEP 2; PRINT I:; NEXT I => 135", for_statement),
    form("LOOP", "LOOP ... [WHILE | UNTIL condition [DO]] ... REPEAT",
        "Repeats until a WHILE, an UNTIL or an EXIT leaves it.",
        "N = 0; LOOP N += 1 UNTIL N = 3 DO REPEAT; PRINT N => 3", loop_statement),
    form("WHILE", "WHILE condition [DO]",
        "Leaves the loop unless the condition is true. A statement with THEN and ELSE, such as READNEXT, may be the \
         condition.", "N = 2; LOOP WHILE N DO PRINT N:; N -= 1 REPEAT => 21", while_statement),
    form("UNTIL", "UNTIL condition [DO]", "Leaves the loop if the condition is true.",
        "FOR I = 1 TO 9 UNTIL I = 3; PRINT I:; NEXT I => 12", until_statement),
    part("DO", "WHILE condition DO", "May follow a loop's condition.", "LOOP UNTIL 1 DO REPEAT; PRINT 'out' => out"),
    form("EXIT", "EXIT", "Leaves the innermost loop.", "LOOP; EXIT; REPEAT; PRINT 'out' => out", exit_statement),
    form("CONTINUE", "CONTINUE", "Starts the innermost loop's next pass.",
        "FOR I = 1 TO 3\nIF I = 2 THEN CONTINUE\nPRINT I:\nNEXT I => 13", continue_statement),
    form("BEGIN", "BEGIN CASE  CASE condition ...  END CASE",
        "Runs the statements of the first CASE whose condition is true.",
        "BEGIN CASE\nCASE 0; PRINT 'no'\nCASE 1; PRINT 'yes'\nEND CASE => yes", begin_statement),
    part("CASE|BEGIN CASE|END CASE", "CASE condition",
        "Starts one choice between BEGIN CASE and END CASE. CASE 1 takes what is left.",
        "BEGIN CASE\nCASE 1; PRINT 'any'\nEND CASE => any"),
    form("GOSUB", "GOSUB label", "Goes to a label, and comes back at RETURN.",
        "GOSUB HI; STOP\nHI: PRINT 'hi'; RETURN => hi", gosub_statement),
    form("GOTO|GO|G|GO TO", "GO[TO] label", "Goes to a label: a number, or a name and a colon, at the start of a line.",
        "GOTO 10\nPRINT 'no'\n10 PRINT 'yes' => yes", goto_statement),
    form("ON|ON GOTO|ON GOSUB", "ON n GOTO | GOSUB label [, label]...",
        "Goes to the nth label. The switch ONGO.RANGE says what an n out of range does.",
        "ON 2 GOTO 1, 2\n1 PRINT 'one'\n2 PRINT 'two' => two", on_statement),
    form("INPUTTRAP", "INPUTTRAP characters GOTO | GOSUB label [, label]...",
        "Makes INPUT @ go to the nth label when the answer is the nth character.",
        "INPUTTRAP 'XQ' GOTO 1, 2; DATA 'Q'; A = ''\nX = @(0); INPUT @(0): A\n1 STOP\n2 PRINT 'quit' =>~ quit",
        inputtrap_statement),
    form("RETURN|RETURN TO", "RETURN [TO label | (value)]",
        "Ends the last GOSUB or, if there is none, the subroutine. A function returns its value.",
        "GOSUB 1\n2 PRINT 'here'; STOP\n1 RETURN TO 2 => here", return_statement),
    form("CALL", "CALL name | @variable [(argument [, argument]...)]",
        "Runs a local or cataloged subroutine. A variable or an array element is passed by reference, and MAT name \
         passes an array.", "N = 2; CALL TWICE(N); PRINT N; STOP\nSUBROUTINE TWICE(X)\nX = X * 2 => 4", call_statement),
    form("ENTER", "ENTER name | @variable",
        "Replaces this program with a cataloged one, which keeps the unnamed COMMON.",
        "IF 0 THEN ENTER MENU\nPRINT 'stayed' => stayed", enter_statement),
    form("TRY", "TRY ... CATCH [variable] ... END TRY",
        "Runs the CATCH statements if a fatal error or a THROW stops the TRY statements.",
        "TRY\nTHROW\nCATCH\nPRINT 'caught'\nEND TRY => caught", try_statement),
    part("CATCH|END TRY", "CATCH [variable]",
        "Starts the handler of a TRY. The variable has ->Name, ->Code, ->Location and ->Data.",
        "TRY\nTHROW\nCATCH E\nPRINT E->Name\nEND TRY => <THROW>"),
    form("LET", "[LET] variable = value",
        "Assigns. The operators += -= *= /= and := combine the value with the old one.",
        "LET N = 4; N += 1; PRINT N => 5", let_statement),
    form("NULL", "NULL", "Does nothing, where a statement is needed.", "IF 1 THEN NULL ELSE STOP\nPRINT 'on' => on",
        null_statement),
    form("DIM|DIMENSION", "DIM name(rows [, columns]) [, ...]",
        "Makes an array, or resizes it and keeps its elements. DIM name() makes a sparse array with any subscripts.",
        "DIM A(2, 3); A(2, 3) = 'last'; PRINT A(2, 3) => last", dim_statement),
    form("COMMON|COM", "COMMON [/name/] variable [, variable]...",
        "Shares variables, by position, with other programs. Unnamed COMMON lasts for the command, and named COMMON \
         for the login.", "COMMON /TALLY/ N; N += 1; PRINT N => 1", common_statement),
    form("EQUATE|EQU", "EQUATE name TO expression | LIT \"text\" [, ...]",
        "Makes a name stand for an expression or, with LIT, for any text.", "EQUATE DOZEN TO 12; PRINT DOZEN * 2 => 24",
        equate_statement),
    form("DEFFUN", "DEFFUN name [(parameters)] [CALLING \"program\"]",
        "Declares a function that is local or cataloged.",
        "DEFFUN HALF(N)\nPRINT HALF(9); STOP\nFUNCTION HALF(N)\nRETURN (N / 2) => 4.5", deffun_statement),
    form("DEFC", "DEFC [type] name(types)",
        "Declares one of jBASE's functions written in C. uvsh loads no C, so a call looks for a BASIC function of that \
         name.", "DEFC INT THRICE(INT)\nPRINT THRICE(2); STOP\nFUNCTION THRICE(N)\nRETURN (N * 3) => 6",
        defc_statement),
    form("PROGRAM|PROG", "PROGRAM [name]", "Names the program for its readers; it runs by its record id.",
        "PROGRAM HELLO\nPRINT 'hello' => hello", program_statement),
    part("SUBROUTINE", "SUBROUTINE [name] [(parameter [, parameter]...)]",
        "Starts a subroutine: the record's own, or a local one after the main body.",
        "CALL HI; STOP\nSUBROUTINE HI\nPRINT 'hi' => hi"),
    part("FUNCTION", "FUNCTION [name] [(parameter [, parameter]...)]",
        "Starts a function, which ends with RETURN (value). Its callers declare it with DEFFUN.",
        "DEFFUN ONE\nPRINT ONE(); STOP\nFUNCTION ONE\nRETURN (1) => 1"),
    part("END|THEN|ELSE", "END", "Closes a THEN, ELSE, LOCKED or ON ERROR block, or ends the program.",
        "IF 0 THEN\nSTOP\nEND ELSE\nPRINT 'else'\nEND => else"),
    part("NEXT", "NEXT [counter]", "Closes a FOR.", "FOR I = 1 TO 2; NEXT; PRINT I => 3"),
    part("REPEAT", "REPEAT", "Closes a LOOP.", "LOOP EXIT REPEAT; PRINT 'out' => out"),
    part("MATCHES|MATCH", "string MATCHES pattern",
        "Tests a string against a pattern of nN digits, nA letters, nX characters and quoted text; 0 means any number.",
        "PRINT 'AB12' MATCHES '2A0N' => 1"),
    part("REM|*|!|$*", "* text", "Starts a comment, at the start of a statement.", "PRINT 1 ;* not run; PRINT 2 => 1"),
    part("$INCLUDE|INCLUDE|#INCLUDE|$INSERT|$CHAIN", "$INCLUDE [file] id",
        "Compiles another record here. $INSERT also takes a path, as LIB>NAME, and $CHAIN does not come back.",
        "$INCLUDE UNIVERSE.INCLUDE FILEINFO.H\nPRINT FINFO$TYPE => 3"),
    part("$DEFINE|$UNDEFINE", "$DEFINE name [text]",
        "Defines a name for $IFDEF, which also stands for the text. $UNDEFINE forgets it.",
        "$DEFINE WIDTH 80\nPRINT WIDTH => 80"),
    part("$IFDEF|$IFNDEF|$ELSE|$ENDIF", "$IFDEF name ... [$ELSE ...] $ENDIF",
        "Compiles lines only if the name is defined; $IFNDEF, only if it is not. UVSH is always defined.",
        "$IFDEF UVSH\nPRINT 'here'\n$ELSE\nPRINT 'elsewhere'\n$ENDIF => here"),
    part("$TRUE|$T|$FALSE|$F", "IF $TRUE THEN statements", "Constants for a condition that is settled when compiling.",
        "IF $F THEN PRINT 'a' ELSE PRINT 'b' => b"),
    part("$OPTIONS", "$OPTIONS [flavor] [[-]switch]...",
        "Compiles this program as another flavor, or turns switches on and off.",
        "$OPTIONS VEC.MATH\nPRINT (1:@VM:2) + REUSE(1) => 2]3"),
    part("$MAP", "$MAP name", "Says that the lines after it are in that character set, such as WINDOWS-1252.",
        "$MAP UTF-8\nPRINT 'é' => é"),
    part("$COPYRIGHT|$PAGE|$EJECT|#PRAGMA", "$COPYRIGHT \"text\"",
        "Accepted, and kept with the source in the object code.", "$COPYRIGHT \"Ours\"\n$PAGE\nPRINT 1 => 1"),
];

fn if_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.if_statement(rest)
}

fn print_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.print(rest, true)
}

fn crt_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.print(rest, false)
}

fn tprint_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.timed_print(rest)
}

fn for_statement<'a>(parser: &Parser<'a>, whole: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.for_loop(whole, rest)
}

fn loop_statement<'a>(parser: &Parser<'a>, whole: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.loop_statement(whole, rest)
}

fn while_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.leave_when(rest, false)
}

fn until_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.leave_when(rest, true)
}

fn exit_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.exit(rest)
}

fn continue_statement<'a>(_: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    Ok((rest, StatementKind::Continue))
}

fn begin_statement<'a>(parser: &Parser<'a>, whole: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.begin(whole, rest)
}

fn gosub_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.target(rest).map(|(rest, to)| (rest, StatementKind::Gosub(to)))
}

fn goto_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.go(rest)
}

fn on_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.branches(rest).map(|(rest, on)| (rest, StatementKind::On(on)))
}

fn inputtrap_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.trap(rest)
}

fn return_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.return_statement(rest)
}

fn call_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.call(rest, true)
}

fn enter_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.call(rest, false)
}

fn try_statement<'a>(parser: &Parser<'a>, whole: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.try_statement(whole, rest)
}

fn let_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.assignment(rest)
}

fn null_statement<'a>(_: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    Ok((rest, StatementKind::Null))
}

fn dim_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.dimension(rest)
}

fn common_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.common(rest)
}

fn equate_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.equate(rest)
}

fn deffun_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.deffun(rest)
}

fn defc_statement<'a>(parser: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    parser.deffun(["INT", "FLOAT", "VAR"].iter().find_map(|kind| after(rest, kind)).unwrap_or(rest))
}

fn program_statement<'a>(_: &Parser<'a>, _: Input<'a>, rest: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
    opt(program_name).map(|_| StatementKind::Null).parse(rest)
}

pub(super) fn rule_for(word: &[u8]) -> Option<Rule> {
    static RULES: std::sync::LazyLock<rustc_hash::FxHashMap<&'static [u8], Rule>> = std::sync::LazyLock::new(|| {
        FORMS
            .iter()
            .flat_map(|form| form.names.split('|').filter_map(|name| Some((name.as_bytes(), form.rule?))))
            .collect()
    });
    RULES.get(word).copied()
}
