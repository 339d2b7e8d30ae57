//! Presents a statement's tables to SQLite. All of SQL's unsafe code is here.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_int};
use std::panic::RefUnwindSafe;
use std::rc::Rc;

use rusqlite::Connection;
use rusqlite::vtab::{
    Context, Filters, IndexConstraintOp, IndexInfo, Module, VTab, VTabConnection, VTabCursor, sqlite3_vtab,
    sqlite3_vtab_cursor,
};

use super::reader::{Reader, Scan};
use super::rows::Page;
use crate::error::{Error, Result};
use crate::session::Session;

pub struct Tables {
    pub readers: Vec<Reader>,
    /// Null except while SQLite works out a row.
    session: Cell<*mut Session>,
    error: RefCell<Option<Error>>,
}

impl Tables {
    pub fn new(readers: Vec<Reader>) -> Tables {
        Tables { readers, session: Cell::new(std::ptr::null_mut()), error: RefCell::default() }
    }

    pub fn register(tables: &Rc<Tables>, connection: &Connection) -> rusqlite::Result<()> {
        const MODULE: Module<Table> = Module::eponymous_only_module();
        (0..tables.readers.len()).try_for_each(|number| {
            connection.create_module(format!("t{number}").as_str(), &MODULE, Some(Handle(Rc::clone(tables), number)))
        })
    }

    /// Lets the tables use the session while `step` runs.
    pub fn lending<T>(&self, session: &mut Session, step: impl FnOnce() -> T) -> T {
        struct Loan<'a>(&'a Cell<*mut Session>);
        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                self.0.set(std::ptr::null_mut());
            }
        }
        self.session.set(session);
        let _loan = Loan(&self.session);
        step()
    }

    fn borrowing<T>(&self, work: impl FnOnce(&mut Session) -> Result<T>) -> rusqlite::Result<T> {
        let pointer = self.session.replace(std::ptr::null_mut());
        // SAFETY: the pointer is not null only inside `lending`, which holds the session's one mutable borrow and does
        // not use it. It is taken out of the cell here, so no second reference can be made from it.
        let session = unsafe { pointer.as_mut() }.ok_or(rusqlite::Error::InvalidQuery)?;
        let result = work(session);
        self.session.set(pointer);
        result.map_err(|error| {
            self.error.replace(Some(error));
            rusqlite::Error::InvalidQuery
        })
    }

    pub fn take_error(&self) -> Option<Error> {
        self.error.take()
    }
}

#[derive(Clone)]
struct Handle(Rc<Tables>, usize);

// SAFETY: rusqlite asks for these because a connection may move between threads. Ours is owned by an `Engine`, which
// holds an `Rc` and so stays on its thread, and SQLite's own threads are off.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Sync for Handle {}
impl RefUnwindSafe for Handle {}

impl Handle {
    fn reader(&self) -> &Reader {
        &self.0.readers[self.1]
    }
}

#[repr(C)]
struct Table {
    base: sqlite3_vtab,
    handle: Handle,
}

// SAFETY: as for `Handle`.
unsafe impl Send for Table {}

// SAFETY: the struct is `repr(C)`, and starts with SQLite's own.
unsafe impl VTab for Table {
    type Aux = Handle;
    type Cursor<'a> = Cursor<'a>;

    fn connect(
        _: &mut VTabConnection,
        handle: Option<&Handle>,
        _: &str,
        _: &str,
        _: &str,
        _: &[&str],
    ) -> rusqlite::Result<(Cow<'static, CStr>, Table)> {
        let handle = handle.ok_or(rusqlite::Error::InvalidQuery)?.clone();
        let columns: Vec<_> = (0..handle.reader().width().max(1)).map(|at| format!("c{at}")).collect();
        let schema = CString::new(format!("CREATE TABLE x({})", columns.join(", ")))?;
        Ok((Cow::Owned(schema), Table { base: sqlite3_vtab::default(), handle }))
    }

    /// The plan's number is 0 for a scan, or one more than that of the column to look up. SQLite tests each row again.
    fn best_index(&self, info: &mut IndexInfo) -> rusqlite::Result<bool> {
        let reader = self.handle.reader();
        let equalities = info.constraints().enumerate().filter(|(_, constraint)| {
            constraint.is_usable() && constraint.operator() == IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_EQ
        });
        let columns = equalities.filter_map(|(at, constraint)| Some((at, usize::try_from(constraint.column()).ok()?)));
        let best = columns.min_by_key(|(_, column)| reader.estimate(Some(*column)));
        let (cost, rows) = reader.estimate(best.map(|(_, column)| column));
        if let Some((at, column)) = best {
            info.constraint_usage(at).set_argv_index(1);
            info.set_idx_num(column as c_int + 1);
        }
        info.set_estimated_cost(cost as f64);
        info.set_estimated_rows(rows as i64);
        Ok(true)
    }

    fn open(&self) -> rusqlite::Result<Cursor<'_>> {
        Ok(Cursor {
            base: sqlite3_vtab_cursor::default(),
            handle: &self.handle,
            page: Rc::default(),
            row: 0,
            scan: None,
        })
    }
}

#[repr(C)]
struct Cursor<'a> {
    base: sqlite3_vtab_cursor,
    handle: &'a Handle,
    page: Rc<Page>,
    row: usize,
    /// What gives the next page.
    scan: Option<Scan>,
}

impl Cursor<'_> {
    fn turn_page(&mut self) -> rusqlite::Result<()> {
        let Some(scan) = &mut self.scan else { return Ok(()) };
        let page = self.handle.0.borrowing(|session| self.handle.reader().next_page(session, scan))?;
        (self.page, self.row) = (Rc::new(page), 0);
        Ok(())
    }
}

// SAFETY: the struct is `repr(C)`, and starts with SQLite's own.
unsafe impl VTabCursor for Cursor<'_> {
    fn filter(&mut self, plan: c_int, _: Option<&CStr>, arguments: &Filters<'_>) -> rusqlite::Result<()> {
        let (Handle(tables, _), reader) = (self.handle, self.handle.reader());
        if let (Some(column), Some(key)) = ((plan as usize).checked_sub(1), arguments.iter().next()) {
            (self.page, self.row, self.scan) =
                (tables.borrowing(|session| reader.look_up(session, column, key))?, 0, None);
            return Ok(());
        }
        self.scan = Some(tables.borrowing(|_| reader.scan())?);
        self.turn_page()
    }

    fn next(&mut self) -> rusqlite::Result<()> {
        self.row += 1;
        if self.eof() { self.turn_page() } else { Ok(()) }
    }

    fn eof(&self) -> bool {
        self.row >= self.page.len()
    }

    fn column(&self, context: &mut Context, column: c_int) -> rusqlite::Result<()> {
        context.set_result(self.page.value(self.row, column as usize))
    }

    fn rowid(&self) -> rusqlite::Result<i64> {
        Ok(self.page.identity(self.row))
    }
}
