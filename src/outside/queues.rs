//! Message queues in the account's database, and the remote calls that need UniRPC.
//!
//! A message's id is its queue's name and a number that rises, so that a queue is a range of one ordered table.

use std::cell::RefCell;
use std::ops::Bound;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::{Coded, Failure, OrCode, handle, log, refuse, require, text};
use crate::basic::builtins::{Family, function};
use crate::basic::{Context, Run};
use crate::store::locks::{Mode, Wait};
use crate::store::{File, Order};
use crate::terminal::signals;
use crate::value::{FM, Value};

const FAILED: i64 = 2;
const BAD_SESSION: i64 = 9;
const NO_MESSAGE: i64 = 26;
const TOO_LONG: i64 = 37;
const NO_REQUEST: i64 = 47;
const TABLE: &str = "queues 1";
const DEFAULT_QUEUE: &[u8] = b"SYSTEM.DEFAULT";
const POLL: Duration = Duration::from_millis(10);
const NO_SERVICE: i64 = 81_005;
const NO_CONNECTION: i64 = 81_001;

macro_rules! queued {
    ($work:expr) => {
        |vm, args| answer(vm, args, $work)
    };
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Message queues and remote calls",
    setup: "E = amInitialize(S, 'SHOP', '', R)",
    builtins: &[
    function("amInitialize(>session, name, policy, >reason)",
        "Opens a session on the account's queues. Each of these functions gives 0, or 2 with a reason.",
        "amInitialize(T, 'SHOP', '', R) => 0", queued!(am_initialize)),
    function("amTerminate(!session, policy, >reason)", "Closes a session. Messages stay.",
        "amTerminate(S, '', R):amTerminate(S, '', R) => 02", queued!(am_terminate)),
    function("amSendMsg(?session, queue, policy, data, name, >reason)", "Puts a message on a queue.",
        "amSendMsg(S, 'OUT', '', 'hello', '', R) => 0", queued!(am_send_msg)),
    function("amReceiveMsg(?session, queue, policy, selector, #most, >length, >data, name, >reason [, option])",
        "Takes a queue's oldest message. A policy that is a number is the milliseconds to wait for one.",
        "E = amSendMsg(S, 'Q', '', 'hello', '', R); E = amReceiveMsg(S, 'Q', '', '', 99, N, D, '', R); PRINT D => \
         hello", am_receive_msg),
    function("amSendRequest(?session, queue, policy, replies, data, name, >reason)",
        "Sends a message that names the queue for its response.",
        "amSendRequest(S, 'ASK', '', 'ANSWERS', 'price?', '', R) => 0", queued!(am_send_request)),
    function("amReceiveRequest(?session, queue, policy, #most, >length, >data, name, sender, >reason [, option])",
        "Takes a request, and remembers under the sender's name where to respond.",
        "amReceiveRequest(S, 'EMPTY', '', 99, N, D, '', '', R):' ':R => 2 26", am_receive_request),
    function("amSendResponse(?session, sender, policy, request, data, name, >reason)",
        "Answers the last request that was taken under that sender's name.",
        "amSendResponse(S, '', '', '', '12.50', '', R) => 2", queued!(am_send_response)),
    function("RPC.CONNECT(host, server)", "Always 0, with 81005 in STATUS(): there is no UniRPC.",
        "RPC.CONNECT('localhost', 'uvserver'):' ':STATUS() => 0 81005", rpc_connect),
    function("RPC.CALL(%connection, %procedure, %count, ?arguments, ?results, ?values)",
        "Always 0, with 81001 in STATUS(), since no connection is open.",
        "RPC.CALL(1, 1, 0, A, N, B):' ':STATUS() => 0 81001", rpc_call),
    function("RPC.DISCONNECT(%connection)", "The same.", "RPC.DISCONNECT(1):' ':STATUS() => 0 81001", rpc_call),
]};

fn am_initialize(vm: &mut Context, args: &mut [Value]) -> Coded {
    args[0] = Value::holding(Queues { table: vm.session.store.table(TABLE)?, replies_to: RefCell::default() });
    Ok(())
}

fn am_terminate(_: &mut Context, args: &mut [Value]) -> Coded {
    queues(&args[0]).map(drop).map(|()| args[0] = Value::EMPTY)
}

fn am_send_msg(_: &mut Context, args: &mut [Value]) -> Coded {
    queues(&args[0])?.send(args[1].bytes(), b"", args[3].bytes())
}

fn am_receive_msg(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    answer(vm, &mut args[..9], |_, args| {
        let message = queues(&args[0])?.receive(args[1].bytes(), &args[2], &args[4])?.1;
        (args[5], args[6]) = (message.len().into(), message.into());
        Ok(())
    })
}

fn am_send_request(_: &mut Context, args: &mut [Value]) -> Coded {
    queues(&args[0])?.send(args[1].bytes(), named(args[3].bytes()), args[4].bytes())
}

fn am_receive_request(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    answer(vm, &mut args[..9], |_, args| {
        let (reply_to, message) = queues(&args[0])?.receive(args[1].bytes(), &args[2], &args[3])?;
        queues(&args[0])?.replies_to.borrow_mut().insert(text(&args[7]), reply_to);
        (args[4], args[5]) = (message.len().into(), message.into());
        Ok(())
    })
}

fn am_send_response(_: &mut Context, args: &mut [Value]) -> Coded {
    let queue = queues(&args[0])?.replies_to.borrow().get(&text(&args[1])).filter(|queue| !queue.is_empty()).cloned();
    queues(&args[0])?.send(&queue.ok_or("no request waits for a response").or_code(NO_REQUEST)?, b"", args[4].bytes())
}

fn rpc_connect(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    no_rpc(vm, NO_SERVICE)
}

fn rpc_call(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    no_rpc(vm, NO_CONNECTION)
}

fn no_rpc(vm: &mut Context, status: i64) -> Run<Value> {
    vm.status = status;
    Ok(Value::Int(0))
}

/// The last argument gets the reason.
fn answer(vm: &mut Context, args: &mut [Value], work: fn(&mut Context, &mut [Value]) -> Coded) -> Run<Value> {
    let reason = match work(vm, args) {
        Ok(()) => 0,
        Err(Failure::Status(reason, why)) => {
            log(vm, format_args!("reason {reason}: {why}"));
            reason
        }
        Err(Failure::Fault(fault)) => return Err(fault),
    };
    args[args.len() - 1] = reason.into();
    Ok(Value::Int(if reason == 0 { 0 } else { FAILED }))
}

/// A record is the queue for responses, a field mark, and the message.
struct Queues {
    table: File,
    replies_to: RefCell<FxHashMap<String, Vec<u8>>>,
}

fn queues(value: &Value) -> Coded<&Queues> {
    handle(value, BAD_SESSION)
}

fn named(queue: &[u8]) -> &[u8] {
    if queue.is_empty() { DEFAULT_QUEUE } else { queue }
}

impl Queues {
    /// Works on a queue under its lock, in a transaction: the program's own, or one that is on disk at once.
    fn with<T>(&self, queue: &[u8], work: impl FnOnce(&[u8]) -> Coded<T>) -> Coded<T> {
        require(!queue.contains(&FM), BAD_SESSION, "a queue's name cannot hold a field mark")?;
        let prefix = [named(queue), &[FM]].concat();
        self.table.store().begin(Some(0))?;
        let outcome = self
            .table
            .lock_record(&prefix, Mode::Update, Wait::Forever)
            .map_err(Failure::from)
            .and_then(|_| work(&prefix));
        if outcome.is_ok() { self.table.store().commit() } else { self.table.store().roll_back() }?;
        outcome
    }

    fn end(&self, prefix: &[u8], order: Order) -> Coded<Option<Vec<u8>>> {
        let from = [prefix, if order == Order::Ascending { b"" } else { b"~" }].concat();
        Ok(self.table.page(Bound::Excluded(&from), order, 1)?.pop().filter(|id| id.starts_with(prefix)))
    }

    fn send(&self, queue: &[u8], reply_to: &[u8], message: &[u8]) -> Coded {
        require(!reply_to.contains(&FM), BAD_SESSION, "a queue's name cannot hold a field mark")?;
        self.with(queue, |prefix| {
            let last = self.end(prefix, Order::Descending)?.map_or(0, |id| Value::from(&id[prefix.len()..]).int());
            let id = [prefix, format!("{:015}", last + 1).as_bytes()].concat();
            Ok(self.table.write(&id, &[reply_to, &[FM], message].concat())?)
        })
    }

    /// The queue for responses, and the message. One that is too long stays where it is.
    fn receive(&self, queue: &[u8], policy: &Value, most: &Value) -> Coded<(Vec<u8>, Vec<u8>)> {
        let deadline = Instant::now() + super::patience(policy).unwrap_or_default();
        let take = |prefix: &[u8]| {
            let Some(id) = self.end(prefix, Order::Ascending)? else { return refuse(NO_MESSAGE, "the queue is empty") };
            let record = self.table.read(&id)?.unwrap_or_default();
            let (reply_to, message) = bstr::ByteSlice::split_once_str(&record[..], &[FM]).unwrap_or_default();
            require(
                most.count() == 0 || message.len() <= most.count(),
                TOO_LONG,
                "the message is longer than allowed",
            )?;
            self.table.delete(&id)?;
            Ok((reply_to.to_vec(), message.to_vec()))
        };
        loop {
            match self.with(queue, take) {
                Err(Failure::Status(NO_MESSAGE, _)) if Instant::now() < deadline => {
                    signals::wait(None, Some(Instant::now() + POLL))?
                }
                outcome => return outcome,
            };
        }
    }
}
