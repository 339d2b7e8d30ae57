//! Caché MVBasic: what CACHE.RUNTIME changes. `rules` says what each rule means.
//!
//! A built-in that differs as a whole names the switch in its own row, with `or_in`.

use super::rules::{Range, Reading, Rules, Style, TaskLocks};

pub(super) const fn over(mut rules: Rules) -> Rules {
    rules.unassigned.reading = Reading::Error;
    rules.unassigned.counts_as_empty_array = true;
    rules.unassigned.fills_common = true;

    rules.numbers.range = Range::Decimal;
    rules.numbers.show_all_digits = true;
    rules.numbers.undefined_is_error = true;
    rules.numbers.refuse_bad_arguments = true;
    rules.numbers.zero_to_the_zero = 0.0;
    rules.numbers.quotient_decimals = Some(9);
    rules.numbers.fix_zero_is_precision = true;
    rules.numbers.words_are_zero = true;

    rules.statuses.are_zero_or_negative = true;
    rules.statuses.fill_io_variables = true;
    rules.statuses.name_processes = true;
    rules.statuses.outlive_programs = true;
    rules.statuses.on_error_takes_misuse = true;
    rules.statuses.system_codes_differ = true;

    rules.messages.style = Style::Named;
    rules.messages.warn_of_bad_codes = true;

    rules.syntax.significant_bytes = 31;
    rules.syntax.predefined = &["INTERSYSTEMS", "UVSH"];
    rules.syntax.ends_at_final_end = true;
    rules.syntax.has_object_script_forms = true;
    rules.syntax.pairs_commas = true;
    rules.syntax.has_open_transactions = true;

    rules.arrays.can_be_sparse = true;
    rules.arrays.largest_dimension = Some(65_535);
    rules.arrays.have_element_zero = true;
    rules.arrays.have_one_empty_part = true;
    rules.arrays.locate_inside = true;
    rules.arrays.walk_back_from_the_end = true;
    rules.arrays.field_stops_at_the_end = true;
    rules.arrays.build_with_one_character = true;
    rules.arrays.trim_tabs = true;
    rules.arrays.refuse_bad_codes = true;
    rules.arrays.correlate_by_position = true;
    rules.arrays.lowest_mark = 0xFA;

    rules.files.md_is_voc = true;
    rules.files.read_ids_unseen = true;
    rules.files.lock_for_transactions = true;
    rules.files.release_by_level = true;
    rules.files.lock_paths = true;
    rules.files.stay_within = true;
    rules.files.scan_clears_record = true;
    rules.files.task_locks = TaskLocks::Named;

    rules.lists.follow_files = true;
    rules.lists.keep_their_total = true;
    rules.lists.outlast_later_ones = true;
    rules.lists.end_at_either_end = true;
    rules.lists.need_a_variable = true;

    rules.programs.debug_aborts = true;
    rules.programs.share_user_variables = true;
    rules.programs.answer_in_ans = true;
    rules.programs.ignore_case_in_environment = true;
    rules.programs.rest_a_second = true;

    rules.screen.heading_date = "%d %b %Y";
    rules.screen.heading_time = "%-I:%M:%S%P %d %b %Y";
    rules.screen.headings_start_pages = true;
    rules.screen.unit_zero_is_screen = true;
    rules.screen.out_passes_captures = true;
    rules.screen.has_no_dim_effects = true;
    rules.screen.names_held_paths = true;
    rules.screen.has_wide_bytes = true;
    rules.screen.checks_input_masks = true;
    rules.screen.keeps_settings = true;

    rules.shell.has_object_script = true;
    rules
}
