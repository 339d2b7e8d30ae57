//! Client and server sockets.

use std::cell::{RefCell, RefMut};
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use rustix::event::PollFlags;
use rustls::Connection;

use super::security::SecurityContext;
use super::state::Outside;
use super::stream::{
    BAD_CONTEXT, INVALID, NO_SUCH_HOST, NOT_A_SOCKET, NOT_CONNECTED, STATUSES, Stream, WOULD_BLOCK, Wait,
};
use super::{Coded, Failure, OrCode, handle, interruptibly, log, patience, refuse, require, socket_options, text};
use crate::basic::Context;
use crate::basic::builtins::{Family, function};
use crate::value::{FM, Value, dynamic};

const BLOCKING: i64 = 1;
const NON_BLOCKING: i64 = 2;
const USUAL_READ: usize = 64 << 10;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Sockets",
    setup: "E = initServerSocket('127.0.0.1', 0, 5, SERVER); E = getSocketInformation(SERVER, 1, INFO); E = \
            openSocket('127.0.0.1', INFO<3>, 1, 9000, S)", builtins: &[
    function("openSocket(host, #port, #mode, #timeout, >socket)",
        "Connects to a server. Mode 2 makes a socket that never waits. A time-out is in milliseconds, and 0 is none.",
        "openSocket('127.0.0.1', INFO<3>, 1, 9000, T) => 0", coded!(open)),
    function("openSecureSocket(host, #port, #mode, #timeout, >socket, ?context)",
        "Connects with TLS, and checks the server's certificate as the security context says.",
        "openSecureSocket('127.0.0.1', INFO<3>, 1, 9000, T, 'no context') => 101", coded!(open)),
    function("initServerSocket(host, #port, #backlog, >server)",
        "Listens on an address, or on all if it is empty. With port 0 the system picks one.", "INFO<3> > 0 => 1",
        coded!(listen)),
    function("initSecureServerSocket(host, #port, #backlog, >server, ?context)",
        "Listens for TLS. The context needs a certificate and its private key.",
        "initSecureServerSocket('127.0.0.1', 0, 5, T, 'no context') => 101", coded!(listen)),
    function("acceptConnection(?server, #mode, #timeout, >address, >name, >socket [, ?context])",
        "Takes the next client of a server socket.",
        "E = acceptConnection(SERVER, 1, 9000, ADDRESS, NAME, T); PRINT ADDRESS => 127.0.0.1", coded!(accept)),
    function("readSocket(?socket, >data, #most, #timeout, #mode, >count)",
        "Reads what has arrived, up to so many bytes. Mode 1 waits for some, 2 does not, and 0 is the socket's own.",
        "readSocket(S, DATA, 100, 0, 2, N) => 12", coded!(read)),
    function("writeSocket(?socket, data, #timeout, #mode, >count)", "Sends data, and says how many bytes went.",
        "E = writeSocket(S, 'ping', 0, 0, N); PRINT N => 4", coded!(write)),
    function("closeSocket(?socket)", "Closes a socket of either kind.", "closeSocket(S):closeSocket(S) => 010",
        coded!(close_socket)),
    function("getSocketInformation(?socket, #own, >information)",
        "Five fields about the other end (0) or this one (1): open, address, port, secure and blocking.",
        "INFO<2> => 127.0.0.1", coded!(describe)),
    function("getSocketOptions(?socket, &options)",
        "A field for each option that the variable names, or else for all, with its name and value. A switch is 1 for \
         on and 2 for off, and LINGER has its milliseconds third.",
        "E = getSocketOptions(S, O); PRINT O<1, 1> => KEEPALIVE", coded!(get_options)),
    function("setSocketOptions(?socket, options)",
        "Sets KEEPALIVE, REUSEADDR, BROADCAST, OOBINLINE, NODELAY, LINGER, DONTROUTE, SNDBUF or RCVBUF, given in that \
         same form.",
        "E = setSocketOptions(S, 'KEEPALIVE':@VM:1); E = getSocketOptions(S, O); PRINT O<1, 2> => 1",
        coded!(set_options)),
    function("getSocketErrorMessage(#status, >message)", "Words a socket function's status.",
        "E = getSocketErrorMessage(20, M); PRINT M => The time ran out", coded!(get_socket_error_message)),
    function("protocolLogging(path, action, %level)",
        "ON adds each connection, and the reason for each failure of the network, security and queue functions, to a \
         file. OFF stops.", "protocolLogging('', 'OFF', 0) => 0", coded!(set_logging)),
]};

fn close_socket(_: &mut Context, args: &mut [Value]) -> Coded {
    socket(&args[0]).map(|mut open| *open = Socket::Closed)
}

fn get_socket_error_message(_: &mut Context, args: &mut [Value]) -> Coded {
    args[1] = STATUSES.iter().find(|status| status.0 == args[0].int()).ok_or("no such status").or_code(1)?.2.into();
    Ok(())
}

enum Socket {
    Listening(TcpListener, Option<Box<SecurityContext>>),
    Connected(Box<Stream>),
    Closed,
}

impl Socket {
    fn into_handle(self) -> Value {
        Value::holding(RefCell::new(self))
    }

    fn stream(&mut self) -> Coded<&mut Stream> {
        let Socket::Connected(stream) = self else { return refuse(NOT_CONNECTED, "a server socket carries no data") };
        Ok(stream)
    }

    fn descriptor(&self) -> Coded<BorrowedFd<'_>> {
        match self {
            Socket::Listening(listener, _) => Ok(listener.as_fd()),
            Socket::Connected(stream) => Ok(stream.socket.as_fd()),
            Socket::Closed => refuse(NOT_A_SOCKET, "the socket is closed"),
        }
    }
}

fn socket(value: &Value) -> Coded<RefMut<'_, Socket>> {
    let socket = handle::<RefCell<Socket>>(value, NOT_A_SOCKET)?.borrow_mut();
    socket.descriptor()?;
    Ok(socket)
}

fn context(value: Option<&Value>) -> Coded<Option<SecurityContext>> {
    value.and_then(Value::given).map(|value| Ok(SecurityContext::of(value, BAD_CONTEXT)?.clone())).transpose()
}

fn addresses(host: String, port: &Value) -> Coded<Vec<SocketAddr>> {
    let port = u16::try_from(port.int()).or_code(INVALID)?;
    interruptibly(move || (host, port).to_socket_addrs().map(Vec::from_iter))?.or_code(NO_SUCH_HOST)
}

pub fn connect(addresses: &[SocketAddr], time: Option<Duration>) -> io::Result<TcpStream> {
    let Some(time) = time else { return TcpStream::connect(addresses) };
    let nowhere = Err(io::ErrorKind::AddrNotAvailable.into());
    addresses.iter().fold(nowhere, |found, address| found.or_else(|_| TcpStream::connect_timeout(address, time)))
}

fn open(vm: &mut Context, args: &mut [Value]) -> Coded {
    let (host, time) = (text(&args[0]), patience(&args[3]));
    let tls = context(args.get(5))?.map(|context| context.client(&host).map(Connection::from)).transpose()?;
    log(vm, format_args!("connecting to {host} port {}", args[1].int()));
    let (wait, places) = (Wait::at_most(time), addresses(host, &args[1])?);
    let connected = interruptibly(move || connect(&places, time))??;
    args[4] = Socket::Connected(Stream::new(connected, tls, args[2].int() != NON_BLOCKING, wait)?.into()).into_handle();
    Ok(())
}

fn listen(_: &mut Context, args: &mut [Value]) -> Coded {
    let context = context(args.get(4))?;
    context.as_ref().map(SecurityContext::server).transpose()?;
    let host = if args[0].bytes().is_empty() { "0.0.0.0".into() } else { text(&args[0]) };
    let listener = TcpListener::bind(&addresses(host, &args[1])?[..])?;
    rustix::net::listen(&listener, args[2].int().clamp(1, 4096) as i32).map_err(io::Error::from)?;
    listener.set_nonblocking(true)?;
    args[3] = Socket::Listening(listener, context.map(Box::new)).into_handle();
    Ok(())
}

fn accept(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [server, mode, timeout, address, name, client, own_context] = args else { return Ok(()) };
    let Socket::Listening(listener, usual) = &*socket(server)? else { return refuse(INVALID, "not a server socket") };
    let blocks = mode.int() != NON_BLOCKING;
    let wait = if blocks { Wait::at_most(patience(timeout)) } else { Wait::No };
    let own = context(Some(own_context))?;
    let tls = own.as_ref().or(usual.as_deref()).map(SecurityContext::server).transpose()?;
    let (accepted, peer) = wait.retry(listener.as_fd(), PollFlags::IN, || listener.accept())?;
    log(vm, format_args!("accepted {peer}"));
    let stream = Stream::new(accepted, tls, blocks, Wait::at_most(patience(timeout)))?;
    if let (Some(context), Some(tls)) = (own.as_ref().or(usual.as_deref()), &stream.tls) {
        context.check_client(tls)?;
    }
    *address = peer.ip().to_string().into();
    *name = address.clone();
    *client = Socket::Connected(stream.into()).into_handle();
    Ok(())
}

fn wait_for(stream: &Stream, timeout: &Value, mode: &Value) -> Wait {
    let blocks = mode.int() == BLOCKING || mode.int() != NON_BLOCKING && stream.blocks;
    if blocks { Wait::at_most(patience(timeout)) } else { Wait::No }
}

fn read(_: &mut Context, args: &mut [Value]) -> Coded {
    let [source, data, most, timeout, mode, count] = args else { return Ok(()) };
    (*data, *count) = (Value::EMPTY, Value::Int(0));
    let mut source = socket(source)?;
    let stream = source.stream()?;
    let most = if most.count() == 0 { USUAL_READ } else { most.count() };
    let bytes = stream.read(most, wait_for(stream, timeout, mode))?;
    require(!bytes.is_empty(), NOT_CONNECTED, "the other end has closed the connection")?;
    (*count, *data) = (bytes.len().into(), bytes.into());
    Ok(())
}

fn write(_: &mut Context, args: &mut [Value]) -> Coded {
    let [target, data, timeout, mode, count] = args else { return Ok(()) };
    *count = Value::Int(0);
    let mut target = socket(target)?;
    let stream = target.stream()?;
    let wait = wait_for(stream, timeout, mode);
    while count.count() < data.byte_length() {
        match stream.write(&data.bytes()[count.count()..], wait) {
            // The count tells the program what is left to send.
            Err(Failure::Status(WOULD_BLOCK, _)) if count.count() > 0 => break,
            sent => *count = (count.count() + sent?).into(),
        }
    }
    Ok(())
}

fn describe(_: &mut Context, args: &mut [Value]) -> Coded {
    let (address, is_secure, blocks) = match &*socket(&args[0])? {
        Socket::Listening(listener, context) => (listener.local_addr()?, context.is_some(), true),
        Socket::Connected(stream) => {
            let address = if args[1].int() == 0 { stream.socket.peer_addr() } else { stream.socket.local_addr() };
            (address?, stream.tls.is_some(), stream.blocks)
        }
        Socket::Closed => return refuse(NOT_A_SOCKET, "the socket is closed"),
    };
    let security = if is_secure { "secure" } else { "nonsecure" };
    let mode = if blocks { "blocking" } else { "non-blocking" };
    args[2] =
        dynamic::join(["open", &address.ip().to_string(), &address.port().to_string(), security, mode], FM).into();
    Ok(())
}

fn get_options(_: &mut Context, args: &mut [Value]) -> Coded {
    let found = socket_options::read(socket(&args[0])?.descriptor()?, args[1].bytes())?;
    args[1] = found.into();
    Ok(())
}

fn set_options(_: &mut Context, args: &mut [Value]) -> Coded {
    socket_options::set(socket(&args[0])?.descriptor()?, args[1].bytes())
}

fn set_logging(vm: &mut Context, args: &mut [Value]) -> Coded {
    let path = vm.session.files().path_of(args[0].bytes());
    vm.session.state::<Outside>().login.protocol_log = match &args[1].bytes().to_ascii_uppercase()[..] {
        b"ON" => Some(std::fs::File::options().append(true).create(true).open(path).or_code(1)?),
        b"OFF" => None,
        _ => refuse(1, "the action is ON or OFF")?,
    };
    Ok(())
}
