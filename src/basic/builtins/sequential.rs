//! Operating-system files, read and written a line or a block at a time.
//!
//! Writes are not buffered, so a program that is killed has lost none, and a command that it runs sees them all.

use std::cell::{Cell, RefCell};
use std::fs::{self, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::locks::{self, blocked};
use super::{DONE, Family, Stored, files, outcome, statement};
use crate::account::files::Part;
use crate::basic::vm::{Context, Fault, Run};
use crate::conv::map::Map;
use crate::conv::{Direction, Status};
use crate::error::{Error, ErrorKind, failure};
use crate::limits::STRING_BYTES;
use crate::store::locks::Mode;
use crate::store::{Directory, File, sharing};
use crate::terminal::signals;
use crate::value::Value;

const BUFFER_BYTES: usize = 64 * 1024;
/// STATUS() after a read that found nothing.
const AT_END: i64 = 1;
const TIMED_OUT: i64 = 2;
/// Holds no records: its ids are the ends of the paths that Caché has open.
const LOCKED_PATHS: &str = "paths";

pub struct Sequential {
    pub path: PathBuf,
    /// `None` until the file exists, and again once it is closed.
    stream: RefCell<Option<BufReader<fs::File>>>,
    is_device: bool,
    line: Cell<usize>,
    pub timeout: Cell<Option<Duration>>,
    /// The character set of the file, with its name, unless that is UTF-8.
    pub map: Option<(String, Map)>,
    /// The directory file and id whose lock this holds.
    lock: RefCell<Option<(File, Vec<u8>)>>,
}

impl Drop for Sequential {
    fn drop(&mut self) {
        self.close();
    }
}

impl Sequential {
    pub fn open(path: PathBuf) -> Sequential {
        let file = OpenOptions::new().read(true).write(true).open(&path).or_else(|_| fs::File::open(&path)).ok();
        let facts = file.as_ref().and_then(|file| file.metadata().ok());
        let stream = file
            .filter(|_| facts.as_ref().is_some_and(|facts| !facts.is_dir()))
            .map(|file| BufReader::with_capacity(BUFFER_BYTES, file));
        let is_device = facts.is_some_and(|facts| !facts.is_file());
        Sequential {
            path,
            stream: RefCell::new(stream),
            is_device,
            line: Cell::new(0),
            timeout: Cell::new(None),
            map: None,
            lock: RefCell::new(None),
        }
    }

    pub fn of(value: &Value) -> Run<&Sequential> {
        value
            .object()
            .ok_or_else(|| Fault::new(ErrorKind::Invalid, "This is not a file that OPENSEQ or OPENDEV has opened."))
    }

    pub fn exists(&self) -> bool {
        self.stream.borrow().is_some()
    }

    pub fn line(&self) -> usize {
        self.line.get() + 1
    }

    pub fn position(&self) -> u64 {
        self.stream.borrow_mut().as_mut().and_then(|stream| stream.stream_position().ok()).unwrap_or(0)
    }

    fn close(&self) {
        self.stream.take();
        self.unlock();
    }

    pub fn unlock(&self) {
        if let Some((file, id)) = self.lock.take() {
            file.release_record(&id);
        }
    }

    /// Warns of a character that the other side lacks.
    fn translate(&self, vm: &mut Context, direction: Direction, text: Vec<u8>) -> Vec<u8> {
        let Some((name, map)) = &self.map else { return text };
        let mut translated = Vec::new();
        if map.convert(direction, &text, &mut translated) != Status::Converted {
            vm.warn(&format!(
                "{} has a character that is not in the map {name}; it becomes \"?\".",
                self.path.display()
            ));
        }
        translated
    }

    fn failure(&self, action: &str, cause: &io::Error) -> Fault {
        Error::io(action, &self.path, cause).into()
    }

    /// Reads up to `most` bytes, or through the first byte in `ends`. The flag says that the time ran out.
    pub fn read(&self, most: usize, ends: &[u8], timeout: Option<Duration>) -> Run<(Vec<u8>, bool)> {
        let (mut bytes, mut stream) = (Vec::new(), self.stream.borrow_mut());
        let Some(stream) = stream.as_mut() else { return Ok((bytes, false)) };
        let deadline = timeout.map(|timeout| Instant::now() + timeout);
        while bytes.len() < most {
            if self.is_device && stream.buffer().is_empty() && !signals::wait(Some(stream.get_ref().as_fd()), deadline)?
            {
                return Ok((bytes, true));
            }
            let ready = stream.fill_buf().map_err(|cause| self.failure("read", &cause))?;
            let ready = &ready[..ready.len().min(most - bytes.len())];
            let end = bstr::ByteSlice::find_byteset(ready, ends).map(|end| end + 1);
            let taken = end.unwrap_or(ready.len());
            STRING_BYTES.check(bytes.len() + taken)?;
            bytes.extend_from_slice(&ready[..taken]);
            stream.consume(taken);
            if end.is_some() || taken == 0 {
                break;
            }
        }
        Ok((bytes, false))
    }

    /// Runs `work` on the file, which is created if need be, at the place that the program has read up to.
    fn change(&self, action: &str, work: impl FnOnce(&mut fs::File) -> io::Result<()>) -> Run {
        let mut stream = self.stream.borrow_mut();
        let changed = || -> io::Result<()> {
            let stream = match &mut *stream {
                Some(stream) => stream,
                none => none.insert(BufReader::new(sharing::open_or_create(
                    OpenOptions::new().read(true).write(true),
                    &self.path,
                )?)),
            };
            if !self.is_device && !stream.buffer().is_empty() {
                let position = stream.stream_position()?;
                stream.seek(SeekFrom::Start(position))?;
            }
            work(stream.get_mut())
        };
        ({ changed })().map_err(|cause| self.failure(action, &cause))
    }

    pub fn write(&self, bytes: &[u8]) -> Run {
        self.change("write", |file| file.write_all(bytes))
    }
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Sequential files",
    setup: "OPENSEQ 'NOTES', 'A' TO S ELSE STOP",
    builtins: &[
    statement("OPENSEQ name [, id] [READONLY] TO >stream [USING %options] [SETTING >code] +error +locked +then",
        "Opens and locks a record of a directory file, or a path. If it does not exist yet, ELSE is taken with \
         STATUS() 0, and the first write makes it.", "OPENSEQ 'NOTES', 'NEW' TO N ELSE PRINT STATUS() => 0", open),
    statement("CREATE %stream +then?", "Makes the file that OPENSEQ did not find, empty.",
        "OPENSEQ 'NOTES', 'NEW' TO N ELSE CREATE N THEN PRINT 'made' => made", create),
    statement("READSEQ >line FROM %stream +error +then", "Reads a line, without its line end.",
        "READSEQ L FROM S THEN PRINT L => one", read_line),
    statement("READBLK >block FROM %stream, #size +error +then", "Reads up to so many bytes.",
        "READBLK B FROM S, 2 THEN PRINT B => on", read_block),
    statement("<WRITESEQ|WRITESEQF|WRITEBLK> data [<APPEND>] {ON|TO} %stream +error +then? +else",
        "Writes a line or, with WRITEBLK, just the bytes, over whatever is there. WRITESEQF waits for the disk.",
        "WRITEBLK 'ON' ON S ELSE STOP\nSEEK S ELSE STOP\nREADSEQ L FROM S THEN PRINT L => ONe", write),
    statement("SEEK %stream [, #offset [, #origin]] +then?",
        "Moves by so many bytes from the start (0), the current place (1) or the end (2).",
        "SEEK S, -4, 2 THEN READSEQ L FROM S THEN PRINT L => two", seek),
    statement("WEOFSEQ %stream +error +then??", "Cuts the file off at the current place.",
        "WEOFSEQ S; READSEQ L FROM S ELSE PRINT 'empty' => empty", weofseq),
    statement("FLUSH %stream +then?", "Waits until the file is on disk.", "FLUSH S THEN PRINT 'safe' => safe", flush),
    statement("NOBUF %stream +then?",
        "Turns buffering off. Writes are never buffered here, so it only checks the variable.",
        "NOBUF S THEN PRINT 'direct' => direct", nobuf),
    statement("TIMEOUT %stream, #seconds",
        "Limits how long READSEQ and READBLK wait on a device or a pipe; 0 is for ever.",
        "TIMEOUT S, 5; PRINT 'set' => set", timeout),
    statement("CLOSESEQ &stream +error", "Closes the file and frees its lock.", "CLOSESEQ S; PRINT FILEINFO(S, 0) => 0",
        close),
    statement("DELETESEQ name [, id] [SETTING >code] +error +locked +then?",
        "Deletes a record of a directory file, or a path. STATUS() is 1 for no such file, 2 for no such folder, 3 for \
         no permission, 4 for a folder and 5 for a lock.", "DELETESEQ 'NOTES', 'NONE' ELSE PRINT 'absent' => absent",
        delete),
    statement("OSOPEN path [READONLY] TO >stream +error +then",
        "Opens an operating-system file that exists, for OSBREAD and OSBWRITE, as in UniData.",
        "OSOPEN 'NOTES/NONE' TO N ELSE PRINT 'absent' => absent", open_existing),
    statement("OSBREAD >block FROM %stream [AT #offset] LENGTH #size +error",
        "Reads up to so many bytes, from the current place or from that many bytes in.",
        "OSBREAD B FROM S AT 4 LENGTH 2; PRINT B => tw", read_at),
    statement("OSBWRITE block {ON|TO} %stream [AT #offset] +error",
        "Writes bytes over whatever is there, at the current place or that many bytes in.",
        "OSBWRITE 'W' ON S AT 5; OSBREAD B FROM S AT 4 LENGTH 3; PRINT B => tWo", write_at),
    statement("OSCLOSE &stream +error", "Closes a file that OSOPEN opened.", "OSCLOSE S; PRINT FILEINFO(S, 0) => 0",
        close),
    statement("OSREAD >text FROM path +error +then", "Reads a whole operating-system file, as in UniData.",
        "OSREAD T FROM 'NOTES/A' THEN PRINT LEN(T) => 8", read_whole),
    statement("OSWRITE text {ON|TO} path +error", "Replaces a whole operating-system file, as in UniData.",
        "OSWRITE 'x' ON 'NOTES/B'; OSREAD T FROM 'NOTES/B' THEN PRINT T => x", oswrite),
]};

fn weofseq(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Sequential::of(&args[0])?.change("shorten", |file| file.stream_position().and_then(|end| file.set_len(end)))?;
    DONE
}

fn nobuf(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].object::<Sequential>().is_some().into())
}

fn timeout(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Sequential::of(&args[0])?.timeout.set(seconds(&args[1]));
    DONE
}

fn oswrite(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    crate::store::write_atomically(&vm.session.files().path_of(args[1].bytes()), args[0].bytes())?;
    DONE
}

pub fn seconds(value: &Value) -> Option<Duration> {
    Some(value.real()).filter(|seconds| *seconds > 0.0).map(|seconds| Duration::from_secs_f64(seconds.min(1e9)))
}

/// The path that `name [, id]` means, and the directory file that it is in. The error is what STATUS() says.
fn locate(vm: &mut Context, name: &[u8], id: &Value) -> Run<Result<(PathBuf, Option<File>), i64>> {
    let Some(id) = id.given() else { return Ok(Ok((vm.session.files().path_of(name), None))) };
    let folder = vm.session.files().path_of(name);
    let file =
        files::find(vm, Part::Data, name)?.or_else(|| folder.is_dir().then(|| vm.session.store.open(&folder).ok())?);
    Ok(match file {
        Some(file) if file.file_type().is_directory() => {
            Ok((Directory::open(file.path())?.place_for(id.bytes())?, Some(file)))
        }
        Some(_) => Err(1),
        None => Err(2),
    })
}

/// The file and id whose lock stands for a path. Only Caché locks one that is not named as a record.
fn lock_for(vm: &Context, path: &Path, file: Option<File>, id: &[u8]) -> Run<Option<(File, Vec<u8>)>> {
    let name = path.as_os_str().as_bytes();
    Ok(match file {
        None if vm.rules().files.lock_paths => {
            Some((vm.session.store.table(LOCKED_PATHS)?, name[name.len().saturating_sub(255)..].to_vec()))
        }
        file => file.map(|file| (file, id.to_vec())),
    })
}

fn open(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (path, file) = match locate(vm, args[0].bytes(), &args[1])? {
        Ok(found) => found,
        Err(status) => {
            (vm.status, args[4]) = (status, status.into());
            return Ok(outcome::ELSE);
        }
    };
    // Opening again into the same variable must not free the new lock along with the old.
    let lock =
        lock_for(vm, &path, file, args[1].bytes())?.filter(|(file, id)| matches!(file.own_lock(Some(id)), Ok(None)));
    if let Some((file, id)) = &lock
        && let Some(holder) = file.lock_record(id, Mode::Update, locks::wait(args))?
    {
        return Ok(blocked(vm, holder));
    }
    let mut sequential = Sequential::open(path);
    sequential.map.clone_from(&vm.session.variables.sequential_map);
    sequential.lock.replace(lock);
    let (exists, could_exist) =
        (sequential.exists(), !sequential.path.exists() && sequential.path.parent().is_some_and(Path::is_dir));
    vm.status = if exists || (could_exist && !vm.rules().statuses.are_zero_or_negative) { 0 } else { -1 };
    if vm.rules().statuses.fill_io_variables {
        Stored::FileName.set(vm.session, sequential.path.as_os_str().as_bytes().into());
    }
    (args[2], args[4]) = (Value::holding(sequential), vm.status.into());
    Ok(exists.into())
}

fn open_existing(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let sequential = Sequential::open(vm.session.files().path_of(args[0].bytes()));
    vm.status = (!sequential.exists()).into();
    if sequential.exists() {
        args[1] = Value::holding(sequential);
    }
    Ok((vm.status == 0).into())
}

/// The file, moved to the offset if one is given.
fn placed<'v>(stream: &'v Value, offset: &Value) -> Run<&'v Sequential> {
    let sequential = Sequential::of(stream)?;
    if offset.given().is_some() {
        let start = u64::try_from(offset.int()).map_err(|_| failure!(Invalid, "AT cannot be negative."))?;
        sequential.change("move in", |file| file.seek(SeekFrom::Start(start)).map(drop))?;
    }
    Ok(sequential)
}

fn read_at(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let sequential = Sequential::of(&args[1])?;
    // Moving would make a file that OPENSEQ did not find.
    if sequential.exists() {
        placed(&args[1], &args[2])?;
    }
    (args[0], vm.status) = (sequential.read(args[3].count(), b"", None)?.0.into(), 0);
    DONE
}

fn write_at(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    placed(&args[1], &args[2])?.write(args[0].bytes())?;
    vm.status = 0;
    DONE
}

fn create(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Some(sequential) = args[0].object::<Sequential>() else { return Ok(outcome::ELSE) };
    let made = !sequential.exists() && sequential.change("create", |_| Ok(())).is_ok();
    vm.status = -i64::from(!made);
    Ok(made.into())
}

fn deliver(vm: &mut Context, variable: &mut Value, bytes: Vec<u8>, found: bool, timed_out: bool) -> Run<Value> {
    vm.status = if found {
        0
    } else if timed_out {
        TIMED_OUT
    } else {
        AT_END
    };
    *variable = bytes.into();
    Ok(found.into())
}

fn read_line(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let sequential = Sequential::of(&args[1])?;
    let (mut line, timed_out) = sequential.read(usize::MAX, b"\n", sequential.timeout.get())?;
    let found = !line.is_empty();
    line.pop_if(|last| *last == b'\n');
    sequential.line.set(sequential.line.get() + usize::from(found));
    let line = sequential.translate(vm, Direction::Input, line);
    deliver(vm, &mut args[0], line, found, timed_out)
}

fn read_block(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let sequential = Sequential::of(&args[1])?;
    let (mut block, timed_out) = sequential.read(args[2].count(), b"", sequential.timeout.get())?;
    // A character has at most four bytes.
    for _ in 1..4 {
        if sequential.map.as_ref().is_some_and(|(_, map)| map.is_cut_short(&block)) {
            block.extend(sequential.read(1, b"", sequential.timeout.get())?.0);
        }
    }
    let (found, block) = (!block.is_empty(), sequential.translate(vm, Direction::Input, block));
    deliver(vm, &mut args[0], block, found, timed_out)
}

/// A failure takes the ELSE clause, with a warning that says why; without one, it is an error.
fn write(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (keyword, sequential) = (args[0].bytes(), Sequential::of(&args[3])?);
    if keyword == b"WRITEBLK" && !sequential.exists() && vm.rules().files.stay_within {
        return Err(Fault::new(ErrorKind::Invalid, "WRITEBLK needs a file that exists: CREATE it first."));
    }
    let mut bytes = sequential.translate(vm, Direction::Output, args[1].bytes().to_vec());
    bytes.extend((keyword != b"WRITEBLK").then_some(b'\n'));
    let written = sequential.change("write", |file| {
        if args[2].given().is_some() {
            file.seek(SeekFrom::End(0))?;
        }
        file.write_all(&bytes)?;
        if keyword == b"WRITESEQF" && !sequential.is_device { file.sync_data() } else { Ok(()) }
    });
    sequential.line.set(sequential.line.get() + 1);
    vm.status = -i64::from(written.is_err());
    match written {
        Err(fault) if args[4].int() == 1 && !vm.has_on_error() => {
            vm.warn(fault.message());
            Ok(outcome::ELSE)
        }
        written => written.map(|()| outcome::THEN),
    }
}

fn seek(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (sequential, offset) = (Sequential::of(&args[0])?, args[1].int());
    let place = match args[2].int() {
        0 => u64::try_from(offset).ok().map(SeekFrom::Start),
        1 => Some(SeekFrom::Current(offset)),
        2 => Some(SeekFrom::End(offset)),
        _ => None,
    };
    let moved = match (sequential.stream.borrow_mut().as_mut(), place) {
        (Some(stream), Some(place)) if vm.rules().files.stay_within => seek_within(stream, place).unwrap_or(false),
        (Some(stream), Some(place)) => stream.seek(place).is_ok(),
        (None, Some(_)) => offset == 0,
        (_, None) => false,
    };
    vm.status = -i64::from(!moved);
    Ok(moved.into())
}

/// A place past the end is refused.
fn seek_within(stream: &mut BufReader<fs::File>, place: SeekFrom) -> io::Result<bool> {
    let old = stream.stream_position()?;
    let is_within = stream.seek(place)? <= stream.get_ref().metadata()?.len();
    if !is_within {
        stream.seek(SeekFrom::Start(old))?;
    }
    Ok(is_within)
}

fn flush(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Some(sequential) = args[0].object::<Sequential>() else { return Ok(outcome::ELSE) };
    Ok((sequential.is_device || !sequential.exists() || sequential.change("write", |file| file.sync_data()).is_ok())
        .into())
}

fn close(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if let Some(sequential) = args[0].object::<Sequential>() {
        sequential.close();
    }
    files::closed(vm, &mut args[0])
}

fn delete(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let found = locate(vm, args[0].bytes(), &args[1])?.ok();
    if let Some((path, file)) = &found
        && let Some((file, id)) = lock_for(vm, path, file.clone(), args[1].bytes())?
        && let Some(holder) = file.other_holder(&id)?
    {
        vm.status = 5;
        return Ok(if args[3].int() == 1 { blocked(vm, holder) } else { outcome::ELSE });
    }
    vm.status = found.map_or(2, |(path, _)| match fs::remove_file(&path).map_err(|cause| cause.kind()) {
        Ok(()) => 0,
        Err(_) if path.is_dir() => 4,
        Err(io::ErrorKind::NotFound) if path.parent().is_some_and(Path::is_dir) => 1,
        Err(io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => 2,
        Err(io::ErrorKind::PermissionDenied) => 3,
        Err(_) => -2,
    });
    args[2] = vm.status.into();
    Ok((vm.status == 0).into())
}

fn read_whole(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let path = vm.session.files().path_of(args[1].bytes());
    if rustix::fs::access(&path, rustix::fs::Access::READ_OK).is_err() {
        return Ok(files::nothing_read(vm, &mut args[0]));
    }
    args[0] = contents(&path)?.into();
    Ok(outcome::THEN)
}

/// A whole file, as long as it fits in a string.
pub fn contents(path: &Path) -> crate::error::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(STRING_BYTES.most as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::io("read", path, &cause))?;
    STRING_BYTES.check(bytes.len())?;
    Ok(bytes)
}
