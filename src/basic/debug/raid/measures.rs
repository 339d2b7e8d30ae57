//! RAID's `$` and `#`, which count instructions and time programs until the next stop, and then write a record.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::basic::vm::Machine;
use crate::error::Result;
use crate::session::Session;
use crate::store::write_atomically;

#[derive(Default)]
pub struct Measures {
    /// How often each kind of instruction ran.
    counts: Option<BTreeMap<String, u64>>,
    timing: Option<Timing>,
}

#[derive(Default)]
struct Timing {
    /// How often each program was entered, and the time spent in it.
    programs: BTreeMap<String, (u64, Duration)>,
    /// The program that has been running, at what depth of calls, and since when.
    running: Option<(String, usize, Instant)>,
}

impl Timing {
    fn charge(&mut self) {
        if let Some((name, _, since)) = self.running.take() {
            self.programs.entry(name).or_default().1 += since.elapsed();
        }
    }
}

impl Measures {
    pub fn start_counting(&mut self) {
        self.counts = Some(BTreeMap::new());
    }

    pub fn start_timing(&mut self) {
        self.timing = Some(Timing::default());
    }

    /// Notes the instruction that is about to run.
    pub fn note(&mut self, vm: &Machine) {
        if let Some(counts) = &mut self.counts {
            *counts
                .entry(format!("{:?}", vm.routine().code.instructions[vm.instruction_number()].opcode))
                .or_default() += 1;
        }
        let Some(timing) = &mut self.timing else { return };
        let last_depth = timing.running.as_ref().map_or(0, |(_, depth, _)| *depth);
        if last_depth != vm.call_depth() {
            timing.charge();
            timing.programs.entry(vm.program().name()).or_default().0 += u64::from(vm.call_depth() > last_depth);
            timing.running = Some((vm.program().name(), vm.call_depth(), Instant::now()));
        }
    }

    /// Ends the measuring, and writes `profile` and `timings` in the account's folder, which is the file `&UFD&`.
    pub fn write(&mut self, session: &Session) -> Result<()> {
        if let Some(counts) = self.counts.take() {
            let lines: String = counts.iter().map(|(name, count)| format!("{name:<20}{count:>12}\n")).collect();
            write_atomically(&session.account.path.join("profile"), lines.as_bytes())?;
        }
        if let Some(mut timing) = self.timing.take() {
            timing.charge();
            let line = |(name, (calls, time)): (&String, &(u64, Duration))| {
                format!("{name:<32}{calls:>10}{:>12.6}\n", time.as_secs_f64())
            };
            write_atomically(
                &session.account.path.join("timings"),
                timing.programs.iter().map(line).collect::<String>().as_bytes(),
            )?;
        }
        Ok(())
    }
}
