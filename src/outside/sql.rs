//! The SQL client functions, for the PostgreSQL data sources that `uvsh.toml` names.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;
use std::rc::Rc;

use postgres::types::Type;

use super::sql_local::{icheck, set_diagnostics};
use super::sql_statement::{Connection, Diagnostic, LastError, Sql, Statement, problem};
use super::state::Outside;
use super::{sql_catalog, text};
use crate::basic::builtins::{Builtin, Family, Kind, Work, function};
use crate::basic::{Binding, Context, Run};
use crate::sql::Output;
use crate::sql::values::Type as OwnType;
use crate::store::postgres::Address;
use crate::value::Value;
use crate::value::display::visible;

/// States that have a status of their own.
const BAD_HANDLE: &str = "-2";
const NO_DATA: &str = "100";
const AUTOCOMMIT: i64 = 102;
const EMPTY_NULL: i64 = 1003;
const PRIVATE_TRANSACTIONS: i64 = 1004;
const NULLABLE_UNKNOWN: i64 = 2;
const VARCHAR: (i64, i64) = (12, 254);

macro_rules! sql {
    ($work:expr) => {
        |vm, args| answer(vm, args, $work)
    };
}

const fn variable(syntax: &'static str, help: &'static str, example: &'static str, work: Work) -> Builtin {
    Builtin::new(Kind::Variable, syntax, help, example, work)
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "SQL client",
    setup: "E = SQLAllocEnv(V); E = SQLAllocConnect(V, C); S = @HSTMT",
    builtins: &[
    variable("@HENV", "An SQL environment that is always there.", "SQLAllocConnect(@HENV, D) => 0", at_henv),
    variable("@HDBC", "The connection to the account's own SQL. It is always there.",
        "SQLDisconnect(@HDBC) => -1", at_hdbc),
    variable("@HSTMT", "A statement on that connection.",
        "SQLExecDirect(@HSTMT, 'SELECT NAME FROM PARTS') => 0", at_hstmt),
    function("SQLAllocEnv(>environment)",
        "Makes an environment. These functions give 0, -1 with a reason for SQLError, or -2 for a bad handle.",
        "SQLAllocEnv(W) => 0", sql_alloc_env),
    function("SQLAllocConnect(?environment, >connection)", "Makes a connection, not yet connected.",
        "SQLAllocConnect('none', D) => -2", sql!(sql_alloc_connect)),
    function("SQLConnect(?connection, source [, user] [, password])",
        "Connects to a data source that is named under [sql] in uvsh.toml.", "SQLConnect(C, 'NONE', '', '') => -1",
        sql!(connect_to)),
    function("SQLSetConnectOption(?connection, #option, value)",
        "Sets SQL.AUTOCOMMIT, SQL.EMPTY.NULL or SQL.TX.PRIVATE.", "SQLSetConnectOption(C, 102, 0) => 0",
        sql!(set_option)),
    function("SQLTransact(?environment, ?connection, #action)",
        "Commits (1) or rolls back (2), when SQL.AUTOCOMMIT is off.", "SQLTransact(V, C, 2) => 0", sql!(sql_transact)),
    function("SQLDisconnect(?connection)", "Disconnects. It fails while a transaction is open.",
        "SQLDisconnect(C) => -1", sql!(sql_disconnect)),
    function("SQLFreeConnect(!connection)", "Gives up a connection.", "SQLFreeConnect(C):SQLFreeConnect(C) => 0-2",
        sql!(free::<Shared>)),
    function("SQLFreeEnv(!environment)", "Gives up an environment.", "SQLFreeEnv(V) => 0", sql!(free::<Environment>)),
    function("SQLAllocStmt(?connection, >statement)", "Makes a statement.", "SQLAllocStmt(C, T) => 0",
        sql!(sql_alloc_stmt)),
    function("SQLFreeStmt(!statement, #option)",
        "Closes the result, drops the statement, or forgets its columns or parameters.",
        "SQLFreeStmt(S, 2):SQLFreeStmt(S, 2) => 0-2", sql!(free_statement)),
    function("SQLPrepare(?statement, sql)", "Readies a statement, in which each ? is a parameter.",
        "SQLPrepare(S, 'SELECT ?') => 0", sql!(sql_prepare)),
    function("SQLExecute(?statement)", "Runs the prepared statement with what its parameters' variables hold now.",
        "SQLExecute(S) => -1", sql!(sql_execute)),
    function("SQLExecDirect(?statement, sql)", "Prepares and runs a statement.", "SQLExecDirect(S, 'SELECT 1') => 0",
        sql!(sql_exec_direct)),
    function("SQLBindParameter|SQLSetParam(?statement, #number, #type, #sqltype, #precision, #scale, &variable [, \
         #direction])", "Ties a parameter to a variable.", "SQLSetParam(S, 1, 100, 12, 0, 0, X) => 0",
        sql!(sql_bind_parameter)),
    function("SQLBindCol(?statement, #number, #type, &variable)",
        "Ties a column to a variable, which each SQLFetch fills.", "SQLBindCol(S, 1, 99, X) => 0", sql!(sql_bind_col)),
    function("SQLFetch(?statement)", "Gets the next row. After the last it gives 100.", "SQLFetch(S) => -1",
        sql!(sql_fetch)),
    function("SQLCancel(?statement)", "Drops the rest of the result.", "SQLCancel(S) => 0", sql!(sql_cancel)),
    function("SQLRowCount(?statement, >count)", "How many rows the statement changed or found.",
        "E = SQLRowCount(S, N); PRINT N => 0", sql!(sql_row_count)),
    function("SQLNumResultCols(?statement, >count)", "How many columns its result has.", "SQLNumResultCols(S, N) => -1",
        sql!(sql_num_result_cols)),
    function("SQLNumParams(?statement, >count)", "How many parameters it has.", "SQLNumParams(S, N) => -1",
        sql!(sql_num_params)),
    function("SQLDescribeCol(?statement, #number, >name, >type, >precision, >scale, >nullable)",
        "Describes a column of the result.", "SQLDescribeCol(S, 1, N, T, P, L, U) => -1", sql!(sql_describe_col)),
    function("SQLColAttributes(?statement, #number, #attribute, >text, >value)",
        "One fact about a column, chosen by an SQL.COLUMN name of ODBC.H.", "SQLColAttributes(S, 1, 2, T, N) => -1",
        sql!(attribute)),
    function("SQLSetCursorName(?statement, name)", "Names a statement's cursor. The server does not learn the name.",
        "SQLSetCursorName(S, 'C1') => 0", sql!(sql_set_cursor_name)),
    function("SQLGetCursorName(?statement, >name)", "That name.",
        "E = SQLSetCursorName(S, 'C1'); E = SQLGetCursorName(S, N); PRINT N => C1", sql!(sql_get_cursor_name)),
    function("SQLTables(?statement, schema, owner, table, types)",
        "Gives the statement a row for each table that fits the patterns; an empty one fits all.",
        "SQLTables(S, '', '', '', '') => -1", sql!(sql_tables)),
    function("SQLColumns(?statement, schema, owner, table, column)", "The same, with a row for each column.",
        "SQLColumns(S, '', '', '', '') => -1", sql!(sql_columns)),
    function("SQLGetInfo(?connection, #type, >value)",
        "A fact about the data source, such as SQL.DBMS.NAME, SQL.DBMS.VER or SQL.USER.NAME.",
        "SQLGetInfo(C, 17, N) => -1", sql!(sql_get_info)),
    function("SQLError(?environment, ?connection, ?statement, >state, >code, >message)",
        "Takes the reason why the last call on the statement or the connection failed, or gives 100.",
        "E = SQLConnect(C, 'NONE'); E = SQLError(V, C, -1, STATE, N, M); PRINT STATE => IM002", sql_error),
    function("ICHECK(record [, ?file] [, id] [, #column])",
        "Tests a record against its table's constraints: empty, or the kind of fault and the column's field.",
        "OPEN 'PARTS' TO F THEN PRINT LEN(ICHECK('x', F, 'P1')) => 0", icheck),
    function("SetDiagnostics(text)", "In a trigger, refuses the change, and says why.", "SetDiagnostics('no') => 0",
        set_diagnostics),
]};

fn at_henv(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Value::holding(Environment))
}

fn at_hdbc(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    let own = at_hstmt(vm, &mut [])?;
    Ok(Value::holding(statement(&own).map_or_else(|_| Connection::local(), |own| Rc::clone(&own.connection))))
}

fn at_hstmt(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    let made = || holding(Statement { connection: Connection::local(), ..Statement::default() });
    Ok(vm.session.state::<Outside>().login.own_statement.get_or_insert_with(made).clone())
}

fn sql_alloc_env(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = Value::holding(Environment);
    Ok(Value::Int(0))
}

fn sql_alloc_connect(_: &mut Context, args: &mut [Value]) -> Sql {
    handle::<Environment>(&args[0]).map(drop).map(|()| args[1] = Value::holding(Shared::default()))
}

fn sql_transact(_: &mut Context, args: &mut [Value]) -> Sql {
    match args[2].int() {
        action @ (1 | 2) => connection(&args[1])?.end_transaction(action == 1),
        _ => Err(problem("S1012", "The action is SQL.COMMIT or SQL.ROLLBACK.")),
    }
}

fn sql_disconnect(_: &mut Context, args: &mut [Value]) -> Sql {
    let mut connection = connection(&args[0])?;
    connection.client()?;
    (!connection.in_transaction)
        .then(|| connection.client = None)
        .ok_or_else(|| problem("25000", "A transaction is open."))
}

fn sql_alloc_stmt(_: &mut Context, args: &mut [Value]) -> Sql {
    args[1] = holding(Statement { connection: Rc::clone(handle::<Shared>(&args[0])?), ..Statement::default() });
    Ok(())
}

fn sql_prepare(vm: &mut Context, args: &mut [Value]) -> Sql {
    statement(&args[0])?.prepare(vm, args[1].bytes())
}

fn sql_execute(vm: &mut Context, args: &mut [Value]) -> Sql {
    statement(&args[0])?.execute(vm)
}

fn sql_exec_direct(vm: &mut Context, args: &mut [Value]) -> Sql {
    statement(&args[0]).and_then(|mut own| own.prepare(vm, args[1].bytes()).and_then(|()| own.execute(vm)))
}

fn sql_bind_parameter(vm: &mut Context, args: &mut [Value]) -> Sql {
    if args[7].int_or(1) != 1 {
        return Err(problem("S1C00", "Only input parameters are supported."));
    }
    bind(vm, args, 6, |own| &mut own.parameters)
}

fn sql_bind_col(vm: &mut Context, args: &mut [Value]) -> Sql {
    bind(vm, args, 3, |own| &mut own.columns)
}

fn sql_fetch(vm: &mut Context, args: &mut [Value]) -> Sql {
    if statement(&args[0])?.fetch(vm)? { Ok(()) } else { Err(problem(NO_DATA, "")) }
}

fn sql_cancel(_: &mut Context, args: &mut [Value]) -> Sql {
    statement(&args[0]).map(|mut own| own.rows = None)
}

fn sql_row_count(_: &mut Context, args: &mut [Value]) -> Sql {
    report(args, |own| Ok(own.count.into()))
}

fn sql_num_result_cols(_: &mut Context, args: &mut [Value]) -> Sql {
    report(args, |own| Ok(own.width()?.into()))
}

fn sql_num_params(_: &mut Context, args: &mut [Value]) -> Sql {
    report(args, |own| Ok(own.parameter_count()?.into()))
}

fn sql_describe_col(_: &mut Context, args: &mut [Value]) -> Sql {
    let Described { name, number, precision, scale, .. } = described(&args[0], &args[1])?;
    args[2..].clone_from_slice(&[name.into(), number.into(), precision.into(), scale.into(), NULLABLE_UNKNOWN.into()]);
    Ok(())
}

fn sql_set_cursor_name(_: &mut Context, args: &mut [Value]) -> Sql {
    statement(&args[0]).map(|mut own| own.cursor_name = text(&args[1]))
}

fn sql_get_cursor_name(_: &mut Context, args: &mut [Value]) -> Sql {
    report(args, |own| Ok(own.cursor_name.as_str().into()))
}

fn sql_tables(_: &mut Context, args: &mut [Value]) -> Sql {
    statement(&args[0])?.ask(sql_catalog::TABLES, &args[1..])
}

fn sql_columns(_: &mut Context, args: &mut [Value]) -> Sql {
    statement(&args[0])?.ask(sql_catalog::COLUMNS, &args[1..])
}

fn sql_get_info(_: &mut Context, args: &mut [Value]) -> Sql {
    let mut question = Statement { connection: Rc::clone(handle::<Shared>(&args[0])?), ..Statement::default() };
    question.ask(&format!("SELECT {}::text", sql_catalog::fact(args[1].int())?), &[])?;
    args[2] = question.rows.into_iter().flatten().flatten().flatten().next().unwrap_or_default().into();
    Ok(())
}

fn sql_error(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let own = args[..3].iter().rev().find_map(|handle| with_last_error(handle, |last| last.take())?);
    let Some(Diagnostic { state, message }) = own.or_else(|| vm.session.state::<Outside>().login.sql_error.take())
    else {
        args[3..].clone_from_slice(&["00000".into(), Value::Int(0), Value::EMPTY]);
        return Ok(Value::Int(100));
    };
    args[3..].clone_from_slice(&[state.into(), Value::Int(0), message.into()]);
    Ok(Value::Int(0))
}

struct Environment;

type Shared = Rc<RefCell<Connection>>;

fn answer(vm: &mut Context, args: &mut [Value], work: fn(&mut Context, &mut [Value]) -> Sql) -> Run<Value> {
    let (status, diagnostic) = match work(vm, args) {
        Ok(()) => (0, None),
        Err(diagnostic) if diagnostic.state == BAD_HANDLE => (-2, None),
        Err(diagnostic) if diagnostic.state == NO_DATA => (100, None),
        Err(diagnostic) => (-1, Some(diagnostic)),
    };
    if let Some(unwinding) = vm.session.state::<Outside>().login.unwinding.take() {
        return Err(unwinding.into());
    }
    let last = LastError::new(diagnostic.into());
    args.iter().find_map(|handle| with_last_error(handle, |own| *own = Rc::clone(&last)));
    vm.session.state::<Outside>().login.sql_error = last;
    Ok(Value::Int(status))
}

fn with_last_error<T>(handle: &Value, work: impl FnOnce(&mut LastError) -> T) -> Option<T> {
    match statement(handle) {
        Ok(mut own) => Some(work(&mut own.last_error)),
        Err(_) => Some(work(&mut connection(handle).ok()?.last_error)),
    }
}

fn holding(statement: Statement) -> Value {
    Value::holding(RefCell::new(statement))
}

fn handle<T: 'static>(value: &Value) -> Sql<&T> {
    value.object().ok_or_else(|| problem(BAD_HANDLE, ""))
}

fn connection(value: &Value) -> Sql<RefMut<'_, Connection>> {
    Ok(handle::<Shared>(value)?.borrow_mut())
}

fn statement(value: &Value) -> Sql<RefMut<'_, Statement>> {
    handle::<RefCell<Statement>>(value)?.try_borrow_mut().map_err(|_| problem("S1010", "The statement is running."))
}

fn free<T: 'static>(_: &mut Context, args: &mut [Value]) -> Sql {
    handle::<T>(&args[0])?;
    args[0] = Value::EMPTY;
    Ok(())
}

fn report(args: &mut [Value], fact: fn(&Statement) -> Sql<Value>) -> Sql {
    let found = fact(&*statement(&args[0])?)?;
    args[1] = found;
    Ok(())
}

fn connect_to(vm: &mut Context, args: &mut [Value]) -> Sql {
    let (mut connection, name) = (connection(&args[0])?, text(&args[1]));
    if connection.client.is_some() {
        return Err(problem("08002", "The connection is in use."));
    }
    // The parser's message could quote a URL.
    let sources: BTreeMap<String, String> = vm.session.account.config.section("sql").ok().flatten().unwrap_or_default();
    let missing = || problem("IM002", format!("uvsh.toml has no line {name} = \"URL\" under [sql]."));
    let mut address = Address::parse(sources.get(&name).ok_or_else(missing)?).map_err(|why| problem("IM002", why))?;
    if args[2].byte_length() > 0 {
        address.config.user(&text(&args[2]));
    }
    if args[3].byte_length() > 0 {
        address.config.password(args[3].bytes());
    }
    let client = connection.client.insert(address.connect().map_err(|why| problem("08001", why))?);
    Ok(client.batch_execute("SET datestyle = ISO; SET bytea_output = hex")?)
}

fn set_option(_: &mut Context, args: &mut [Value]) -> Sql {
    let (mut connection, is_on) = (connection(&args[0])?, args[2].int() != 0);
    match args[1].int() {
        AUTOCOMMIT if is_on => connection.end_transaction(true).map(|()| connection.commits_by_hand = false)?,
        AUTOCOMMIT => connection.commits_by_hand = true,
        EMPTY_NULL => connection.empty_is_null = is_on,
        PRIVATE_TRANSACTIONS => connection.is_private = is_on,
        option => return Err(problem("S1C00", format!("Option {option} is not supported."))),
    }
    Ok(())
}

fn free_statement(vm: &mut Context, args: &mut [Value]) -> Sql {
    match args[1].int() {
        0 | 1 => statement(&args[0])?.rows = None,
        2 => free::<RefCell<Statement>>(vm, args)?,
        3 => statement(&args[0])?.columns.clear(),
        4 => statement(&args[0])?.parameters.clear(),
        _ => return Err(problem("S1092", "The options are SQL.CLOSE, SQL.DROP, SQL.UNBIND and SQL.RESET.PARAMS.")),
    }
    Ok(())
}

fn bind(
    vm: &Context,
    args: &[Value],
    variable: usize,
    list: fn(&mut Statement) -> &mut BTreeMap<usize, (i64, Binding)>,
) -> Sql {
    let mut own = statement(&args[0])?;
    let binding =
        vm.bind(variable).ok_or_else(|| problem("S1009", "Only a variable or an array's element can be bound."))?;
    if args[1].count() == 0 {
        return Err(problem("S1002", "Columns and parameters count from 1."));
    }
    list(&mut own).insert(args[1].count(), (args[2].int(), binding));
    Ok(())
}

struct Described {
    name: String,
    type_name: String,
    number: i64,
    precision: i64,
    scale: i64,
}

fn of_output(Output { name, value, .. }: &Output) -> Described {
    let (number, type_name) = match value.kind {
        OwnType::Text | OwnType::Unknown => (VARCHAR.0, "VARCHAR"),
        OwnType::Number(0) => (4, "INTEGER"),
        OwnType::Number(_) => (3, "DECIMAL"),
        OwnType::Date => (9, "DATE"),
        OwnType::Time => (10, "TIME"),
    };
    let (precision, scale) = (value.width as i64, value.kind.scale().into());
    Described { name: visible(name), type_name: type_name.into(), number, precision, scale }
}

fn described(source: &Value, number: &Value) -> Sql<Described> {
    let own = statement(source)?;
    if let Some(local) = &own.local {
        let column = local.columns.get(number.count().wrapping_sub(1));
        return column.map(of_output).ok_or_else(|| problem("S1002", "The result has no such column."));
    }
    let column = own.prepared()?.columns().get(number.count().wrapping_sub(1));
    let column = column.ok_or_else(|| problem("S1002", "The result has no such column."))?;
    // The declared size follows a header of four bytes.
    let declared = Some(i64::from(column.type_modifier()) - 4).filter(|size| *size >= 0);
    let (number, precision): (i64, i64) = match *column.type_() {
        Type::BPCHAR => (1, declared.unwrap_or(1)),
        Type::VARCHAR => (VARCHAR.0, declared.unwrap_or(VARCHAR.1)),
        Type::NUMERIC => (2, declared.map_or(15, |size| size >> 16)),
        Type::INT4 => (4, 10),
        Type::INT2 => (5, 5),
        Type::INT8 => (-5, 19),
        Type::FLOAT4 => (7, 7),
        Type::FLOAT8 => (8, 15),
        Type::DATE => (9, 10),
        Type::TIME => (10, 8),
        Type::TIMESTAMP | Type::TIMESTAMPTZ => (11, 26),
        Type::BYTEA => (-3, VARCHAR.1),
        Type::BOOL => (-7, 1),
        _ => VARCHAR,
    };
    let scale = declared.filter(|_| *column.type_() == Type::NUMERIC).map_or(0, |size| size & 0xFFFF);
    Ok(Described { name: column.name().into(), type_name: column.type_().name().into(), number, precision, scale })
}

fn attribute(_: &mut Context, args: &mut [Value]) -> Sql {
    let column = || described(&args[0], &args[1]);
    let (words, number) = match args[2].int() {
        1 => (String::new(), statement(&args[0])?.width()? as i64),
        2 | 19 => (column()?.name, 0),
        3 => (String::new(), column()?.number),
        4 | 5 | 7 => (String::new(), column()?.precision),
        6 => (String::new(), column()?.scale),
        8 => (String::new(), column().map(|_| NULLABLE_UNKNOWN)?),
        15 => (column()?.type_name, 0),
        other => return Err(problem("S1C00", format!("Attribute {other} is not supported."))),
    };
    (args[3], args[4]) = (words.into(), number.into());
    Ok(())
}
