//! Charges the time between lines to the line that was running, and reports the costliest.

use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::Lines;
use crate::basic::preprocess::Place;
use crate::basic::vm::{Machine, Program, Run, Tracer};
use crate::error::Result;
use crate::session::Session;
use crate::value::display::{truncate, visible};

const LINES_SHOWN: usize = 20;

type Line = (*const Program, Place);

struct Cost {
    program: Rc<Program>,
    visits: u64,
    time: Duration,
}

#[derive(Default)]
pub struct Profiler {
    lines: Lines,
    costs: FxHashMap<Line, Cost>,
    running: Option<(Line, Instant)>,
}

impl Profiler {
    fn charge(&mut self, next: Option<Line>) {
        let now = Instant::now();
        if let Some((line, since)) = std::mem::replace(&mut self.running, next.map(|line| (line, now))) {
            self.costs.entry(line).and_modify(|cost| cost.time += now - since);
        }
    }
}

impl Tracer for Profiler {
    fn before(&mut self, vm: &mut Machine) -> Run {
        let (line, arrives) = ((Rc::as_ptr(vm.program()), vm.place()), self.lines.arrives(vm));
        if arrives || self.running.is_none_or(|(running, _)| running != line) {
            self.charge(Some(line));
            self.costs
                .entry(line)
                .or_insert_with(|| Cost { program: Rc::clone(vm.program()), visits: 0, time: Duration::ZERO })
                .visits += u64::from(arrives);
        }
        Ok(())
    }

    fn finish(&mut self, session: &mut Session) -> Result<()> {
        self.charge(None);
        let total = self.costs.values().map(|cost| cost.time.as_secs_f64()).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut costs: Vec<(&Line, &Cost)> = self.costs.iter().collect();
        costs.sort_by_key(|(line, cost)| (std::cmp::Reverse(cost.time), line.1));
        session.terminal.complain(format!("{:>6} {:>10} {:>10}  Line", "Share", "ms", "Count"));
        for ((_, place), Cost { program, visits, time }) in costs.into_iter().take(LINES_SHOWN) {
            let text = if program.recipe.secret {
                String::new()
            } else {
                visible(truncate(program.line_at(*place).trim_ascii(), 40))
            };
            let seconds = time.as_secs_f64();
            session.terminal.complain(format!(
                "{:>5.1}% {:>10.2} {visits:>10}  {}:{}  {text}",
                100.0 * seconds / total,
                seconds * 1e3,
                program.name(),
                place.line
            ));
        }
        Ok(())
    }
}
