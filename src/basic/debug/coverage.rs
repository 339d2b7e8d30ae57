//! Counts the lines that run, for `uvsh test --coverage`.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Lines;
use crate::basic::preprocess::Place;
use crate::basic::vm::{Machine, Program, Run, Tracer};
use crate::sandbox;

#[derive(Default)]
struct Counter {
    lines: Lines,
    counts: FxHashMap<(*const Program, Place), (Rc<Program>, u64)>,
}

/// A tracer, if this process is a test whose lines are counted.
pub fn tracer() -> Option<Box<dyn Tracer>> {
    sandbox::current().filter(|sandbox| sandbox.counts_lines).map(|_| Box::<Counter>::default() as _)
}

impl Tracer for Counter {
    fn before(&mut self, vm: &mut Machine) -> Run {
        if self.lines.arrives(vm) {
            let key = (Rc::as_ptr(vm.program()), vm.place());
            self.counts.entry(key).or_insert_with(|| (Rc::clone(vm.program()), 0)).1 += 1;
        }
        Ok(())
    }
}

impl Drop for Counter {
    fn drop(&mut self) {
        let row = |((_, place), (program, count)): (&(_, Place), &(Rc<Program>, u64))| {
            format!("{count} {} {}\n", place.line, program.source_of(*place).path)
        };
        let rows: String = self.counts.iter().map(row).collect();
        sandbox::current().inspect(|sandbox| drop(sandbox.append(sandbox::COVERAGE, &rows)));
    }
}
