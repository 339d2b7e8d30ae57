//! The options of a socket, as a dynamic array: a field for each, with its name and its value.

use std::io;
use std::os::fd::BorrowedFd;

use nix::sys::socket::{getsockopt, setsockopt, sockopt::DontRoute};
use rustix::net::sockopt;

use super::stream::INVALID;
use super::{Coded, patience, refuse, require};
use crate::value::{FM, VM, Value, dynamic};

const NAMES: [&str; 10] =
    ["KEEPALIVE", "REUSEADDR", "BROADCAST", "OOBINLINE", "NODELAY", "LINGER", "SNDBUF", "RCVBUF", "DONTROUTE", "DEBUG"];

fn name_in(field: &[u8]) -> String {
    String::from_utf8_lossy(dynamic::part(field, VM, 1)).to_ascii_uppercase()
}

/// The options that `asked` names. A variable that names none gets them all.
pub fn read(socket: BorrowedFd, asked: &[u8]) -> Coded<Vec<u8>> {
    let mut names: Vec<String> = dynamic::fields(asked).map(name_in).filter(|name| NAMES.contains(&&**name)).collect();
    if names.is_empty() {
        names = NAMES.map(String::from).into();
    }
    let rows = names.iter().map(|name| Ok([name.as_bytes(), &[VM], &value_of(socket, name)?].concat()));
    Ok(dynamic::join(rows.collect::<io::Result<Vec<_>>>()?, FM))
}

fn value_of(socket: BorrowedFd, name: &str) -> io::Result<Vec<u8>> {
    let state = |is_on: bool| if is_on { "1" } else { "2" };
    Ok(match name {
        "KEEPALIVE" => state(sockopt::socket_keepalive(socket)?).into(),
        "REUSEADDR" => state(sockopt::socket_reuseaddr(socket)?).into(),
        "BROADCAST" => state(sockopt::socket_broadcast(socket)?).into(),
        "OOBINLINE" => state(sockopt::socket_oobinline(socket)?).into(),
        "NODELAY" => state(sockopt::tcp_nodelay(socket)?).into(),
        "DONTROUTE" => state(getsockopt(&socket, DontRoute)?).into(),
        "SNDBUF" => sockopt::socket_send_buffer_size(socket)?.to_string().into(),
        "RCVBUF" => sockopt::socket_recv_buffer_size(socket)?.to_string().into(),
        "LINGER" => {
            let linger = sockopt::socket_linger(socket)?;
            dynamic::join([state(linger.is_some()), &linger.unwrap_or_default().as_millis().to_string()], VM)
        }
        _ => state(false).into(),
    })
}

pub fn set(socket: BorrowedFd, options: &[u8]) -> Coded {
    for field in dynamic::fields(options).filter(|field| !field.is_empty()) {
        let (name, [value, time]) = (name_in(field), [2, 3].map(|at| Value::from(dynamic::part(field, VM, at))));
        let is_on = || match &value.bytes().to_ascii_uppercase()[..] {
            b"1" | b"ON" => Ok(true),
            b"2" | b"0" | b"OFF" => Ok(false),
            _ => refuse(INVALID, format_args!("{name} is 1 for on or 2 for off")),
        };
        let done = match name.as_str() {
            "KEEPALIVE" => sockopt::set_socket_keepalive(socket, is_on()?),
            "REUSEADDR" => sockopt::set_socket_reuseaddr(socket, is_on()?),
            "BROADCAST" => sockopt::set_socket_broadcast(socket, is_on()?),
            "OOBINLINE" => sockopt::set_socket_oobinline(socket, is_on()?),
            "NODELAY" => sockopt::set_tcp_nodelay(socket, is_on()?),
            "DONTROUTE" => Ok(setsockopt(&socket, DontRoute, &is_on()?).map_err(io::Error::from)?),
            "SNDBUF" => sockopt::set_socket_send_buffer_size(socket, value.count()),
            "RCVBUF" => sockopt::set_socket_recv_buffer_size(socket, value.count()),
            "LINGER" => sockopt::set_socket_linger(socket, is_on()?.then(|| patience(&time).unwrap_or_default())),
            "DEBUG" => Ok(require(!is_on()?, INVALID, "DEBUG stays off: protocolLogging logs a socket's work")?),
            _ => return refuse(INVALID, format_args!("there is no socket option {name}")),
        };
        done.map_err(io::Error::from)?;
    }
    Ok(())
}
