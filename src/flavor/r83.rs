//! PICK BASIC of 1985: what R83.RUNTIME changes. `rules` says what each rule means.
//!
//! A built-in that differs as a whole names the switch in its own row, with `or_in`.

use super::rules::{Debugger, Range, Reading, Rules, Style, TaskLocks};

pub(super) const fn over(mut rules: Rules) -> Rules {
    rules.unassigned.reading = Reading::Zero;

    rules.numbers.range = Range::Scaled;
    rules.numbers.zero_to_a_negative = 0.0;

    rules.messages.style = Style::Numbered;

    rules.syntax.declares_before_use = true;
    rules.syntax.warns_beyond_1985 = true;
    rules.syntax.has_numeric_labels = true;
    rules.syntax.releases_by_id = true;

    rules.arrays.match_in_size = true;
    rules.arrays.refuse_negative_fields = true;

    rules.files.keep_dictionaries = true;
    rules.files.pad_tape_blocks = true;
    rules.files.writes_take_no_lock = true;
    rules.files.task_locks = TaskLocks::ForTheProgram;

    rules.lists.go_to_the_latest = true;

    rules.programs.debugger = Debugger::Pick;
    rules.programs.return_strictly = true;
    rules.programs.share_precision = true;
    rules.programs.hand_over = true;
    rules.programs.capture_no_clearing = true;

    rules.screen.tab_stop = 18;
    rules.screen.longest_heading = 1400;

    rules.shell.has_1985_verbs = true;
    rules
}
