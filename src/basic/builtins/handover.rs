//! R83's rules for what an EXECUTE hands to its sentence, and takes back.

use std::collections::VecDeque;

use crate::basic::state::Basic;
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::value::{Value, dynamic, number};

/// The VOC record in which :TASKINIT keeps the most levels of EXECUTE.
pub const EXECUTE_LEVELS: &[u8] = b"EXECUTE.LEVELS";

/// What the running program has made since it began, or since its last EXECUTE.
#[derive(Default)]
pub struct Own {
    /// Lines of DATA. Those before them are a PROC's stack.
    pub data: usize,
    /// Whether list 0 comes from its own SELECT.
    pub list: bool,
}

/// Runs an EXECUTE out of sight of any PROC. The program goes on only if it is still in its account.
pub fn around_execute(vm: &mut Context, execute: impl FnOnce(&mut Context) -> Run<Value>) -> Run<Value> {
    let setting = vm.session.files().entry(EXECUTE_LEVELS)?.unwrap_or_default();
    let most = number::parse(dynamic::field(&setting, 2)).map(number::Number::to_i64);
    if let Some(most) = most.filter(|most| vm.session.state::<Basic>().login.execute_levels >= *most) {
        return Err(Fault::new(ErrorKind::Limit, format!(":TASKINIT has limited EXECUTE to {most} levels.")));
    }
    let own = std::mem::take(&mut vm.session.state::<Basic>().login.own);
    let buffer = vm.session.variables.proc_input.take();
    let stacked = if buffer.is_some() { vm.session.data.len().saturating_sub(own.data) } else { 0 };
    let mut stack: VecDeque<Vec<u8>> = vm.session.data.drain(..stacked).collect();
    let account = vm.session.account_changes;
    vm.session.state::<Basic>().login.execute_levels += 1;
    let ended = execute(vm);
    vm.session.state::<Basic>().login.execute_levels -= 1;
    vm.session.state::<Basic>().login.own = Own { data: vm.session.data.len(), list: false };
    stack.append(&mut vm.session.data);
    (vm.session.data, vm.session.variables.proc_input) = (stack, buffer);
    if ended.is_ok() && vm.session.account_changes != account { Err(Fault::stop()) } else { ended }
}
