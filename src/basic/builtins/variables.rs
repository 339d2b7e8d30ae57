//! The @variables.

use super::system::{self, path_value};
use super::{Builtin, DONE, Entry, Family, Kind, Work};
use crate::account;
use crate::basic::state::Basic;
use crate::basic::vm::{Commons, Context, Fault, Run};
use crate::conv::calendar::{self, Date, Moment};
use crate::dictionary::Known;
use crate::flavor::Switch;
use crate::session::Session;
use crate::value::display::visible;
use crate::value::{FM, IM, NULL_BYTE, SM, TM, VM, Value};

/// The name of the common block that holds the stored @variables.
pub const STORED_BLOCK: &[u8] = b"@";
/// Each routine's default file is a variable of its own with this name.
pub const DEFAULT_FILE: &str = "@STDFIL";

/// The stored @variables that other code uses. They are the first rows of the table, in this order.
#[derive(Debug, Clone, Copy)]
pub enum Stored {
    Id,
    Record,
    Dictionary,
    Conversion,
    Format,
    Header,
    FileName,
    ItemCount,
    DetailCount,
    BreakLevel,
    ValueNumber,
    SubvalueNumber,
    IoStatus,
    IoError,
    Answer,
}

impl Stored {
    pub fn get(self, session: &mut Session) -> Value {
        Commons::stored_variables(session).get(self as usize)
    }

    pub fn text(self, vm: &mut Context) -> Run<Value> {
        let value = self.get(vm.session);
        vm.text(value)
    }

    /// Gives the old value.
    pub fn set(self, session: &mut Session, value: Value) -> Value {
        Commons::stored_variables(session).replace(self as usize, value)
    }
}

fn stored_rows() -> impl Iterator<Item = &'static Builtin> {
    FAMILY.builtins.iter().take_while(|row| matches!(row.kind, Kind::Stored))
}

pub fn stored_variable_count() -> usize {
    stored_rows().count()
}

/// Where @USER0 and the other variables that belong to programs start.
pub fn first_user_variable() -> usize {
    stored_rows().take_while(|row| row.syntax != "@USER0").count()
}

pub fn stored_offset(entry: &Entry) -> usize {
    stored_rows().position(|row| std::ptr::eq(row, entry.builtin)).unwrap_or(0)
}

/// When the command began, and what a program has assigned to @DATE and @TIME since.
pub struct Clock {
    started: i64,
    assigned: [Option<i64>; 2],
    /// @DAY, @MONTH, @YEAR and @YEAR4.
    assigned_parts: [Option<Value>; 4],
}

impl Default for Clock {
    fn default() -> Clock {
        Clock { started: calendar::unix_time(), assigned: [None; 2], assigned_parts: Default::default() }
    }
}

const fn row(kind: Kind, syntax: &'static str, help: &'static str, example: &'static str) -> Builtin {
    Builtin::new(kind, syntax, help, example, |_, _| DONE)
}

const fn stored(syntax: &'static str, help: &'static str, example: &'static str) -> Builtin {
    row(Kind::Stored, syntax, help, example)
}

const fn computed(syntax: &'static str, help: &'static str, example: &'static str, work: Work) -> Builtin {
    Builtin::new(Kind::Variable, syntax, help, example, work)
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "@variables", setup: "", builtins: &[
    stored("@ID", "The current record's id, for I-descriptors.", "@ID = 'P1'; PRINT @ID => P1"),
    stored("@RECORD", "The current record, for I-descriptors.", "@RECORD<2> = 'b'; PRINT @RECORD => ^b"),
    stored("@DICT", "The dictionary that CALCULATE reads.", "FILEINFO(@DICT, 0) => 0"),
    stored("@CONV", "The conversion of the item that CALCULATE last read.", "@CONV = 'MD2'; PRINT @CONV => MD2"),
    stored("@FORMAT", "The format of the item that CALCULATE last read.", "@FORMAT = '9R'; PRINT @FORMAT => 9R"),
    stored("@HEADER", "The heading of the item that CALCULATE last read.", "@HEADER = 'Cost'; PRINT @HEADER => Cost"),
    stored("@FILE.NAME|@FILENAME", "The file that a query is reading.",
        "@FILE.NAME = 'PARTS'; PRINT @FILENAME => PARTS"),
    stored("@NI|@RECCOUNT", "How many records a query has listed.", "@NI = 3; PRINT @RECCOUNT => 3"),
    stored("@ND", "How many detail lines there were since a query's last break.", "@ND = 3; PRINT @ND => 3"),
    stored("@NB", "A query's break level; 255 on the grand total's line.", "@NB = 255; PRINT @NB => 255"),
    stored("@NV|@MV", "The value that a query is listing.", "@NV = 2; PRINT @MV => 2"),
    stored("@NS", "The subvalue that a query is listing.", "@NS = 2; PRINT @NS => 2"),
    stored("@IO.STATUS",
        "The code of the last file operation that took its ON ERROR clause. In CACHE, every OPEN, READ and WRITE sets \
         it.", "@IO.STATUS + 0 => 0"),
    stored("@IO.ERROR", "Why that operation failed, in words.", "LEN(@IO.ERROR) => 0"),
    stored("@ANS", "In CACHE, what ITYPE last gave. An I-descriptor's subroutines may use it.",
        "@ANS = 1; PRINT @ANS => 1"),
    stored("@ITYPECACHE", "Free for programs to use.", "@ITYPECACHE = 1; PRINT @ITYPECACHE => 1"),
    stored("@PYEXCEPTIONTYPE|@PYEXCEPTIONMSG|@PYEXCEPTIONTRACEBACK", "Empty: uvsh does not embed Python.",
        "LEN(@PYEXCEPTIONMSG) => 0"),
    stored("@USER0", "Yours, for the whole login.", "@USER0 = 'a'; PRINT @USER0 => a"),
    stored("@USER1", "Yours, for the whole login.", "@USER1 = 'a'; PRINT @USER1 => a"),
    stored("@USER2", "Yours, for the whole login.", "@USER2 = 'a'; PRINT @USER2 => a"),
    stored("@USER3", "Yours, for the whole login.", "@USER3 = 'a'; PRINT @USER3 => a"),
    stored("@USER4", "Yours, for the whole login.", "@USER4 = 'a'; PRINT @USER4 => a"),
    stored("@RECUR0", "Free for programs to use.", "@RECUR0 = 'a'; PRINT @RECUR0 => a"),
    stored("@RECUR1", "Free for programs to use.", "@RECUR1 = 'a'; PRINT @RECUR1 => a"),
    stored("@RECUR2", "Free for programs to use.", "@RECUR2 = 'a'; PRINT @RECUR2 => a"),
    stored("@RECUR3", "Free for programs to use.", "@RECUR3 = 'a'; PRINT @RECUR3 => a"),
    stored("@RECUR4", "Free for programs to use.", "@RECUR4 = 'a'; PRINT @RECUR4 => a"),
    row(Kind::Bytes(&[IM]), "@IM|@RM", "The item mark, CHAR(255).", "SEQ(@IM) => 255"),
    row(Kind::Bytes(&[FM]), "@FM|@AM", "The field mark, CHAR(254).", "SEQ(@FM) => 254"),
    row(Kind::Bytes(&[VM]), "@VM", "The value mark, CHAR(253).", "SEQ(@VM) => 253"),
    row(Kind::Bytes(&[SM]), "@SM|@SVM", "The subvalue mark, CHAR(252).", "SEQ(@SM) => 252"),
    row(Kind::Bytes(&[TM]), "@TM", "The text mark, CHAR(251).", "SEQ(@TM) => 251"),
    row(Kind::Bytes(&[NULL_BYTE]), "@NULL.STR", "How null is stored, CHAR(128).", "SEQ(@NULL.STR) => 128"),
    row(Kind::Bytes(b"\t"), "@TAB", "The tab, CHAR(9).", "SEQ(@TAB) => 9"),
        row(Kind::Bytes(b"\n"), "@LF", "The line feed, CHAR(10).", "SEQ(@LF) => 10"),
        row(Kind::Bytes(b"\r"), "@CR", "The carriage return, CHAR(13).", "SEQ(@CR) => 13"),
        row(Kind::Bytes(b"\x1B"), "@ESC", "The escape, CHAR(27).", "SEQ(@ESC) => 27"),
        row(Kind::Bytes(&[7]), "@SYS.BELL", "The bell, CHAR(7).", "SEQ(@SYS.BELL) => 7"),
    row(Kind::Bytes(b""), "@SQL.ERROR|@SQL.STATE|@SQL.WARNING|@SQLPROC.NAME|@SCHEMA",
        "Empty: they belong to UniVerse's SQL procedures.", "LEN(@SCHEMA) => 0"),
    row(Kind::Whole(0), "@SQL.CODE|@SQLPROC.TX.LEVEL|@U2PY",
        "0: they belong to UniVerse's SQL procedures and Python.", "@U2PY => 0"),
    row(Kind::Whole(1), "@TRUE|$TRUE|$T", "1.", "@TRUE => 1"),
    row(Kind::Whole(0), "@FALSE|$FALSE|$F", "0.", "@FALSE => 0"),
    computed("@NULL", "SQL's null: an unknown value.", "ISNULL(@NULL) => 1", at_null),
    computed("@STDFIL", "The file that an OPEN without TO opened in this routine.",
        "OPEN 'PARTS' THEN PRINT FILEINFO(@STDFIL, 1) => PARTS", at_stdfil),
    computed("@ME|$SYSTEM", "Objects of Caché's. Using one is an error that CATCH can take.",
        "TRY\nX = @ME\nCATCH\nPRINT 'none'\nEND TRY => none", at_me),
    computed("@DATE [#new]", "The day on which the command began.", "@DATE = 0; PRINT @YEAR4 => 1967", at_date),
    computed("@TIME [#new]", "The time at which the command began.", "@TIME < 86400 => 1", at_time),
    computed("@TZ [new]",
        "The login's time zone, such as Europe/Oslo or EST5. While it is empty, the clock follows the system's.",
        "@TZ = 'UTC'; PRINT OCONV(0, 'DT') => 1970-01-01 00:00:00", time_zone),
    computed("@DAY [new]", "@DATE's day of the month.", "@DATE = 0; PRINT @DAY => 31", at_day),
    computed("@MONTH [new]", "@DATE's month.", "@DATE = 1; PRINT @MONTH => 01", at_month),
    computed("@YEAR [new]", "@DATE's year, in two digits.", "@DATE = 1; PRINT @YEAR => 68", at_year),
    computed("@YEAR4 [new]", "@DATE's year.", "LEN(@YEAR4) => 4", at_year4),
    computed("@IDX.IOTYPE",
        "In an index's subroutine: 1 for an insertion, 2 a deletion, and 3 and 4 the old and new record of an update.",
        "@IDX.IOTYPE => 0", index_occasion),
    computed("@IDX.FILEPATH", "In an index's subroutine, the path of the file.", "LEN(@IDX.FILEPATH) => 0",
        indexed_path),
    computed("@SQL.DATE", "Today.", "@SQL.DATE > 0 => 1", at_sql_date),
    computed("@SQL.TIME", "The time now.", "@SQL.TIME < 86400 => 1", at_sql_time),
    computed("@SENTENCE [new]", "The sentence that started the program.", "@SENTENCE[1, 3] => RUN", at_sentence),
    computed("@COMMAND [new]", "The last sentence typed at the prompt.", "@COMMAND[1, 3] => RUN", at_command),
    computed("@COMMAND.STACK", "The sentences typed at the prompt, the newest first.",
        "@COMMAND.STACK<1> = @COMMAND => 1", at_command_stack),
    computed("@PARASENTENCE", "The sentence that started the current paragraph, or else the program.",
        "@PARASENTENCE[1, 3] => RUN", paragraph_sentence),
    computed("@OPTION [new]", "Field 5 of the running verb's VOC entry.", "@OPTION = 'X'; PRINT @OPTION => X",
        at_option),
    computed("@LEVEL", "How many EXECUTEs, PROCs and paragraphs led here.", "@LEVEL => 0", at_level),
    computed("@ABORT.CODE", "In ON.ABORT: 1 after ABORT, 2 after the break key, 3 after a fatal error.",
        "@ABORT.CODE => 0", at_abort_code),
    computed("@SYSTEM.RETURN.CODE|@SYSTEM.SET [#new]",
        "The last sentence's result: negative after an error, and a count after a query.",
        "@SYSTEM.SET = 5; PRINT @SYSTEM.RETURN.CODE => 5", at_system_return_code),
    computed("@USER.RETURN.CODE [new]", "A result of yours, which a paragraph can test.",
        "@USER.RETURN.CODE = 2; PRINT @USER.RETURN.CODE => 2", at_user_return_code),
    computed("@SELECTED [#new]", "The size of the last select list made.", "SELECT 'a':@FM:'b'; PRINT @SELECTED => 2",
        at_selected),
    computed("@DATA.PENDING", "The stacked DATA, a field each.", "DATA 1, 2; PRINT @DATA.PENDING => 1^2",
        at_data_pending),
    computed("@DATA", "The stacked DATA, with carriage returns between.", "DATA 1, 2; PRINT LEN(@DATA) => 3", at_data),
    computed("@WHO|@QWHO", "The account's name.", "@WHO # '' => 1", at_who),
    computed("@PATH", "The account's folder.", "@PATH[1, 1] => /", at_path),
    computed("@ACCOUNT", "@LOGNAME or, in CACHE, @WHO.", "@ACCOUNT = @LOGNAME => 1", at_logname)
        .or_in(Switch::CacheRuntime, at_who),
        computed("@LOGNAME|@USER", "The operating system's name for the user.", "@LOGNAME = @USER => 1", at_logname),
    computed("@AUTHORIZATION", "The user that AUTHORIZATION named, or else @LOGNAME.", "@AUTHORIZATION = @LOGNAME => 1",
        at_authorization),
    computed("@PID", "The login's process.", "@PID > 0 => 1", at_pid),
        computed("@UID", "The operating system's number for the user.", "@UID = SYSTEM(27) => 1", at_uid),
    computed("@USERNO|@USER.NO|@PORTNO|@UDTNO", "The login's port.", "@USERNO = SYSTEM(18) => 1", at_userno),
    computed("@USER.TYPE", "0 at a terminal, and 1 in a phantom.", "@USER.TYPE => 0", at_user_type),
    computed("@LASTLOGONPROG", "LOGIN, if the account has such an entry.", "LEN(@LASTLOGONPROG) => 0",
        at_lastlogonprog),
    computed("@TTY [new]", "The terminal's device, or phantom.", "@TTY = @TTY => 1", at_tty),
    computed("@TERM.TYPE", "The terminal's type.", "@TERM.TYPE = SYSTEM(7) => 1", at_term_type),
    computed("@CRTWIDE", "The screen's columns.", "@CRTWIDE => 80", at_crtwide),
    computed("@CRTHIGH", "The screen's lines.", "@CRTHIGH => 24", at_crthigh),
    computed("@LPTRWIDE", "The columns of the page that PRINT is on.", "PRINTER ON; CRT @LPTRWIDE => 132", at_lptrwide),
    computed("@LPTRHIGH", "The lines of the page that PRINT is on.", "PRINTER ON; CRT @LPTRHIGH => 66", at_lptrhigh),
    computed("@TRANSACTION", "1 inside a transaction.", "@TRANSACTION => 0", at_transaction),
    computed("@TRANSACTION.LEVEL", "How many transactions are open.", "@TRANSACTION.LEVEL => 0", at_transaction_level),
    computed("@TRANSACTION.ID", "The open transaction's number.", "LEN(@TRANSACTION.ID) => 0", at_transaction_id),
    computed("@ISOLATION", "The isolation level in force.", "@ISOLATION => 0", at_isolation),
]};

fn at_null(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Value::Null)
}

fn at_stdfil(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Value::EMPTY)
}

fn at_me(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Err(Fault::unsupported("@ME: Caché's classes are not supported."))
}

fn at_date(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(clock(vm, 0, &args[0]).into())
}

fn at_time(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(clock(vm, 1, &args[0]).into())
}

fn at_day(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(date_part(vm, 0, &args[0], |date| format!("{:02}", date.day)))
}

fn at_month(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(date_part(vm, 1, &args[0], |date| format!("{:02}", date.month)))
}

fn at_year(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(date_part(vm, 2, &args[0], |date| format!("{:02}", date.year % 100)))
}

fn at_year4(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(date_part(vm, 3, &args[0], |date| date.year.to_string()))
}

fn at_sql_date(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(calendar::today().into())
}

fn at_sql_time(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Moment::now().second.into())
}

fn at_sentence(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(text_setting(&mut vm.session.variables.sentence, &args[0]))
}

fn at_command(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(text_setting(&mut vm.session.variables.command, &args[0]))
}

fn at_command_stack(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(system::command_stack(vm))
}

fn at_option(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(text_setting(&mut vm.session.variables.option, &args[0]))
}

fn at_level(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(system::level(vm).into())
}

fn at_abort_code(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.variables.abort_code.into())
}

fn at_system_return_code(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let variables = &mut vm.session.variables;
    if let Some(new) = args[0].given() {
        (variables.system_return_code, variables.earlier_return_code) = (new.int(), None);
    }
    Ok(variables.earlier_return_code.unwrap_or(variables.system_return_code).into())
}

fn at_user_return_code(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(Some(text_setting(&mut vm.session.variables.user_return_code, &args[0]))
        .filter(|code| code.byte_length() > 0)
        .unwrap_or(Value::Int(0)))
}

fn at_selected(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.variables.selected = args[0].given().map_or(vm.session.variables.selected, Value::count);
    Ok(vm.session.variables.selected.into())
}

fn at_data_pending(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(system::pending_data(vm, FM))
}

fn at_data(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(system::pending_data(vm, b'\r'))
}

fn at_who(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.account.name.as_str().into())
}

fn at_path(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(path_value(&vm.session.account.path))
}

fn at_logname(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(account::user_name().into())
}

fn at_authorization(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.state::<Basic>().login.authorization.clone().unwrap_or_else(|| account::user_name().into()))
}

fn at_pid(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(i64::from(std::process::id()).into())
}

fn at_uid(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(i64::from(rustix::process::getuid().as_raw()).into())
}

fn at_userno(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.port().into())
}

fn at_user_type(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.is_phantom().into())
}

fn at_lastlogonprog(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(if vm.session.voc.read(b"LOGIN")?.is_some() { "LOGIN" } else { "" }.into())
}

fn at_tty(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(Some(text_setting(&mut vm.session.state::<Basic>().login.terminal_name, &args[0]))
        .filter(|name| name.byte_length() > 0)
        .unwrap_or_else(|| vm.session.tty().into()))
}

fn at_term_type(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.terminal.kind.as_str().into())
}

fn at_crtwide(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.terminal.width.into())
}

fn at_crthigh(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.terminal.depth.into())
}

fn at_lptrwide(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.page_size(vm.session.print_channel()).width.into())
}

fn at_lptrhigh(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.page_size(vm.session.print_channel()).depth.into())
}

fn at_transaction(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.store.in_transaction().into())
}

fn at_transaction_level(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.store.transaction_level().into())
}

fn at_transaction_id(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.store.transaction_id().map_or(Value::EMPTY, |id| (id as i64).into()))
}

fn at_isolation(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(i64::from(vm.session.store.isolation()).into())
}

/// The day (0) or the second (1).
fn clock(vm: &mut Context, which: usize, new: &Value) -> i64 {
    let Clock { started, assigned, .. } = &mut vm.session.state::<Basic>().command.clock;
    assigned[which] = new.given().map(Value::int).or(assigned[which]);
    *assigned[which].get_or_insert_with(|| {
        let moment = Moment::from_unix(*started);
        [moment.day, moment.second][which]
    })
}

fn time_zone(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if let Some(name) = args[0].given().map(Value::bytes) {
        let zone = calendar::zone_named(name);
        if zone.is_none() && !name.is_empty() {
            vm.warn(&format!("\"{}\" is not a time zone, so @TZ stays as it was.", visible(name)));
            return DONE;
        }
        calendar::choose_zone(zone);
    }
    Ok(text_setting(&mut vm.session.state::<Basic>().login.zone_name, &args[0]))
}

fn date_part(vm: &mut Context, which: usize, new: &Value, show: fn(Date) -> String) -> Value {
    let date = Date::from_number(clock(vm, 0, &Value::Omitted).clamp(*calendar::DAYS.start(), *calendar::DAYS.end()));
    let assigned = &mut vm.session.state::<Basic>().command.clock.assigned_parts[which];
    *assigned = new.given().cloned().or(assigned.take());
    assigned.clone().unwrap_or_else(|| show(date).into())
}

fn text_setting(setting: &mut Vec<u8>, new: &Value) -> Value {
    if let Some(new) = new.given() {
        *setting = new.bytes().to_vec();
    }
    setting[..].into()
}

fn paragraph_sentence(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    let variables = &vm.session.variables;
    Ok(if variables.paragraph_sentence.is_empty() { &variables.sentence } else { &variables.paragraph_sentence }[..]
        .into())
}

fn index_occasion(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Known::of(vm.session).indexing.as_ref().map_or(0, |(occasion, _)| *occasion as i64).into())
}

fn indexed_path(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Known::of(vm.session).indexing.as_ref().map_or(Value::EMPTY, |(_, path)| path_value(path)))
}
