//! Locks and transactions.

use super::files::{self, file_in};
use super::{DONE, Family, function, operator, outcome, statement};
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::flavor::rules::TaskLocks;
use crate::store::locks::{Holder, Mode, TASK_LOCKS, Wait};
use crate::store::{File, StoreError};
use crate::value::Value;

const ISOLATION_LEVELS: [&[u8]; 5] =
    [b"NO.ISOLATION", b"READ.UNCOMMITTED", b"READ.COMMITTED", b"REPEATABLE.READ", b"SERIALIZABLE"];
const R83_TASK_LOCKS: i64 = 48;

/// The login whose lock last sent a statement to its LOCKED clause.
#[derive(Default)]
pub struct LastBlocker {
    pub port: i64,
    pub pid: i64,
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Locks and transactions", setup: files::SETUP, builtins: &[
    statement("<RECORDLOCKL|RECORDLOCKU> ?file, id +error +locked +then??",
        "Takes a shared or an update lock on a record without reading it.",
        "RECORDLOCKU F, 'P1'; PRINT RECORDLOCKED(F, 'P1') => 2", lock_record),
    function("RECORDLOCKED(?file, id)",
        "0 for no lock; 1 shared, 2 update, 3 to 5 for a file lock. Another login's lock is negative, and STATUS() is \
         its port.", "RECORDLOCKED(F, 'P1') => 0", record_locked),
    statement("RELEASE [?file.variable [, id]] +error",
        "Frees one record's lock, or the locks in one file, or all locks.",
        "RECORDLOCKU F, 'P1'; RELEASE F, 'P1'; PRINT RECORDLOCKED(F, 'P1') => 0", release),
    statement("FILELOCK [?file] [, <SHARED|EXCLUSIVE>] [, kind] +error +locked +then??",
        "Locks a whole file: 'SHARED', 'INTENT' or, by default, 'EXCLUSIVE'.",
        "FILELOCK F; PRINT RECORDLOCKED(F, 'any') => 3", lock_file),
    statement("FILEUNLOCK [?file] +error +then??", "Frees a file lock.",
        "FILELOCK F; FILEUNLOCK F; PRINT RECORDLOCKED(F, 'any') => 0", fileunlock),
    statement("LOCK name +then? +else",
        "Takes one of the task locks 0 to 63, or in Caché a lock of any name. With an ELSE clause it does not wait.",
        "LOCK 7 THEN PRINT 'mine' => mine", lock_task),
    statement("UNLOCK [name] +then??", "Frees a task lock, or all of them.", "LOCK 7; UNLOCK 7; PRINT 'free' => free",
        unlock_task),
    statement("BEGIN TRANSACTION [ISOLATION LEVEL \
         [<NO.ISOLATION|READ.UNCOMMITTED|READ.COMMITTED|REPEATABLE.READ|SERIALIZABLE>] [#level]]",
        "Starts a transaction, which runs to END TRANSACTION and may nest. Its writes are kept at COMMIT, all or none; \
         each needs an update lock.",
        "BEGIN TRANSACTION\nRECORDLOCKU F, 'P1'; DELETE F, 'P1'\nROLLBACK\nEND TRANSACTION\nREADV N FROM F, 'P1', 1 \
         THEN PRINT N => bolt", begin_statement),
    statement("COMMIT [{WORK|TRANSACTION}] +then?? +else +leaves",
        "Keeps the transaction's writes, and goes on at END TRANSACTION. The outermost is on disk by then.",
        "BEGIN TRANSACTION\nCOMMIT THEN PRINT 'kept'\nEND TRANSACTION => kept", commit),
    statement("ROLLBACK [{WORK|TRANSACTION}] +then?? +leaves",
        "Drops the transaction's writes, and goes on at END TRANSACTION.",
        "BEGIN TRANSACTION\nROLLBACK\nPRINT 'skipped'\nEND TRANSACTION\nPRINT @TRANSACTION => 0", rollback),
    operator("release(?file.or.id, ?default)", release_in_default_file),
        operator("abandon()", abandon),
    statement("TRANSACTION START +then?", "Starts a transaction that has no END TRANSACTION.",
        "TRANSACTION START THEN PRINT @TRANSACTION.LEVEL\nTRANSACTION ABORT => 1", transaction_statement),
    statement("TRANSACTION COMMIT +then? +else", "Commits it.",
        "TRANSACTION START\nTRANSACTION COMMIT THEN PRINT 'kept' => kept", transaction_statement_again),
    statement("TRANSACTION ABORT +then??", "Rolls it back.",
        "TRANSACTION START\nTRANSACTION ABORT; PRINT @TRANSACTION => 0", transaction_statement_again_again),
    statement("SET TRANSACTION ISOLATION LEVEL \
         [<NO.ISOLATION|READ.UNCOMMITTED|READ.COMMITTED|REPEATABLE.READ|SERIALIZABLE>] [#level]",
        "Sets the isolation level, 0 to 4, of later transactions.",
        "SET TRANSACTION ISOLATION LEVEL 2; PRINT @ISOLATION => 2", set),
]};

fn fileunlock(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    file_in(&args[0])?.release_file();
    vm.status = 0;
    DONE
}

fn begin_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.store.begin(isolation(args))?;
    DONE
}

fn rollback(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.session.store.roll_back()?;
    DONE
}

fn abandon(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.session.store.roll_back_to(vm.session.store.transaction_level().saturating_sub(1));
    DONE
}

fn transaction_statement(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.session.store.begin(None)?;
    DONE
}

fn transaction_statement_again(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if vm.session.store.in_transaction() { commit(vm, args) } else { Ok(outcome::ELSE) }
}

fn transaction_statement_again_again(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.session.store.roll_back_to(vm.session.store.transaction_level().saturating_sub(1)).into())
}

fn set(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.store.set_default_isolation(isolation(args).unwrap_or(0))?;
    DONE
}

/// The last argument says whether the statement has a clause for a lock that is taken.
#[inline]
pub fn wait(args: &[Value]) -> Wait {
    if matches!(args.last(), Some(Value::Int(1 | 3))) { Wait::No } else { Wait::Forever }
}

/// Takes a record's lock. Before it waits for one, it tells the users' view where the program is.
pub fn take(vm: &mut Context, file: &File, id: &[u8], mode: Mode, wait: Wait) -> Run<Option<Holder>> {
    let holder = file.lock_record(id, mode, Wait::No)?;
    if holder.is_none() || matches!(wait, Wait::No) {
        return Ok(holder);
    }
    vm.publish_activity();
    Ok(file.lock_record(id, mode, wait)?)
}

pub fn blocked(vm: &mut Context, holder: Holder) -> Value {
    vm.session.state::<Basic>().login.last_blocker = LastBlocker { port: holder.port.into(), pid: holder.pid.into() };
    vm.status = if vm.rules().statuses.name_processes { holder.pid } else { holder.port }.into();
    outcome::LOCKED
}

fn granted(vm: &mut Context, holder: Option<Holder>) -> Run<Value> {
    vm.status = 0;
    Ok(holder.map_or(outcome::THEN, |holder| blocked(vm, holder)))
}

fn lock_record(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let mode = if args[0].bytes().ends_with(b"U") { Mode::Update } else { Mode::Shared };
    granted(vm, file_in(&args[1])?.lock_record(args[2].bytes(), mode, wait(args))?)
}

fn record_locked(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (state, holder) = file_in(&args[0])?.record_locked(args[1].bytes())?;
    if vm.rules().statuses.name_processes {
        let own = file_in(&args[0])?.own_lock(Some(args[1].bytes()))?;
        vm.status = holder.map_or(if state > 0 { std::process::id().into() } else { 0 }, |holder| holder.pid.into());
        return Ok(Value::Int(match own {
            Some(Mode::Shared) => 1,
            Some(Mode::Update) => 2,
            _ => state.clamp(-3, 3),
        }));
    }
    vm.status = holder.map_or(if state > 0 { vm.session.port() as i64 } else { 0 }, |holder| holder.port.into());
    Ok(state.into())
}

fn release(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match (args[0].given(), args[1].given()) {
        // Caché frees only the locks of this EXECUTE level.
        (None, _) => {
            vm.session.store.release_since(if vm.rules().files.release_by_level { vm.first_lock() } else { 0 })
        }
        (Some(file), Some(id)) => file_in(file)?.release_record(id.bytes()),
        (Some(file), None) if let Some(sequential) = file.object::<super::sequential::Sequential>() => {
            if vm.rules().files.lock_paths {
                sequential.unlock();
            }
        }
        (Some(file), None) => file_in(file)?.release_all(),
    }
    vm.status = 0;
    DONE
}

/// R83's `RELEASE id`.
fn release_in_default_file(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match args[0].take() {
        file @ Value::Object(_) => release(vm, &mut [file, Value::Omitted]),
        id => {
            let id = vm.text(id)?;
            release(vm, &mut [args[1].take(), id])
        }
    }
}

fn lock_file(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let mode = match args[1].given().unwrap_or(&args[2]).bytes().first().map(u8::to_ascii_uppercase) {
        Some(b'S') => Mode::FileShared,
        Some(b'I') => Mode::FileIntent,
        _ => Mode::FileExclusive,
    };
    granted(vm, file_in(&args[0])?.lock_file(mode, wait(args))?)
}

/// `None` for a Caché lock that is not one of the numbered ones.
fn task_number(vm: &mut Context, name: &Value) -> Run<Option<usize>> {
    if vm.rules().files.task_locks == TaskLocks::Named {
        return Ok(Some(name.count()).filter(|number| {
            *number < TASK_LOCKS && number.to_string().as_bytes() == name.bytes() || name.bytes().is_empty()
        }));
    }
    match vm.number(name)?.to_i64() {
        R83_TASK_LOCKS.. if vm.rules().files.task_locks == TaskLocks::ForTheProgram => {
            Err(Fault::worded(ErrorKind::LockNumber, &[]))
        }
        number => Ok(Some(number.rem_euclid(TASK_LOCKS as i64) as usize)),
    }
}

fn task_name(vm: &mut Context, given: &Value) -> Run<Vec<u8>> {
    Ok(task_number(vm, given)?.map_or_else(|| given.bytes().to_vec(), |number| number.to_string().into()))
}

fn lock_task(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let name = task_name(vm, &args[0])?;
    let is_counted = vm.rules().files.task_locks == TaskLocks::Named;
    let is_repeated = is_counted && vm.session.store.holds_named(&name)?;
    let holder = vm.session.store.lock_named(&name, wait(args))?;
    if is_counted {
        let repeats = &mut vm.session.state::<Basic>().login.repeated_locks;
        repeats.retain(|repeat| is_repeated || *repeat != name);
        repeats.extend(is_repeated.then_some(name));
    }
    granted(vm, holder).map(|_| holder.is_none().into())
}

fn unlock_task(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if vm.rules().files.task_locks == TaskLocks::ForTheProgram && args[0].int() >= R83_TASK_LOCKS {
        return DONE;
    }
    let Some(name) = args[0].given().map(|given| task_name(vm, given)).transpose()? else {
        return vm.session.store.release_tasks().map_err(Fault::from).and(DONE);
    };
    let repeats = &mut vm.session.state::<Basic>().login.repeated_locks;
    match repeats.iter().position(|repeat| *repeat == name) {
        Some(at) => drop(repeats.swap_remove(at)),
        None => vm.session.store.release_named(&name)?,
    }
    DONE
}

fn isolation(args: &[Value]) -> Option<i64> {
    ISOLATION_LEVELS
        .iter()
        .position(|name| *name == args[0].bytes())
        .map(|level| level as i64)
        .or(args[1].given().map(Value::int))
}

/// A commit that fails has been rolled back. Without an ELSE clause, that stops the program.
fn commit(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match vm.session.store.commit() {
        Ok(()) => DONE,
        Err(error @ (StoreError::Rule(_) | StoreError::Stopped(_))) => Err(error.into()),
        Err(error) if args[0].int() == 0 => Err(error.into()),
        Err(error) => {
            vm.warn(&format!("The transaction was rolled back. {error}"));
            files::note_failure(vm, ErrorKind::Io, &error.to_string());
            Ok(outcome::ELSE)
        }
    }
}
