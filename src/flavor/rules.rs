//! The rules in which whole dialects differ, as a few typed policies. Each field starts with UniVerse's value.
//!
//! `cache` and `r83` say what those dialects change. Code reads a field, and never asks which dialect set it.

const UNIVERSE_NAMES: &[&str] =
    &["U2__UNIVERSE", "U2__UNIVERSEv11", "U2__UNIVERSEv11.2", "U2__UNIVERSEv11.3", "U2__LOCALCALL", "UVSH"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// A warning, and the empty string.
    Empty,
    /// A warning, and 0.
    Zero,
    Error,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Range {
    Float,
    /// Nineteen digits and a power of ten.
    Decimal,
    /// Six bytes, scaled by PRECISION. A larger result is 0.
    Scaled,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Plain,
    /// The name of its kind, such as `<DIVIDE>`.
    Named,
    /// A number, under which the account's ERRMSG file words it.
    Numbered,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TaskLocks {
    /// Any number, modulo 64.
    Wrapping,
    /// Any name.
    Named,
    /// 0 to 47, until the outermost program ends.
    ForTheProgram,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Debugger {
    Raid,
    /// R83's, which a fatal error and the break key enter too.
    Pick,
}

macro_rules! policies {
    ($($(#[$about:meta])* $policy:ident: $Policy:ident {
        $($(#[$meaning:meta])* $rule:ident: $Rule:ty = $usual:expr,)*
    })*) => {
        $($(#[$about])* pub struct $Policy { $($(#[$meaning])* pub $rule: $Rule),* })*

        pub struct Rules { $(pub $policy: $Policy),* }

        pub(super) const UNIVERSE: Rules = Rules { $($policy: $Policy { $($rule: $usual),* }),* };
    };
}

impl Messages {
    pub fn are_named(&self) -> bool {
        self.style == Style::Named
    }

    pub fn are_numbered(&self) -> bool {
        self.style == Style::Numbered
    }
}

policies! {
    /// What becomes of a variable that has no value.
    unassigned: Unassigned {
        /// What using one gives.
        reading: Reading = Reading::Empty,
        /// Changing an element of one, or selecting it, starts from the empty string.
        counts_as_empty_array: bool = false,
        /// All COMMON starts unassigned, named or not.
        fills_common: bool = false,
    }

    /// Arithmetic, and how its results are shown.
    numbers: Numbers {
        /// How large a function's result may be.
        range: Range = Range::Float,
        /// A fraction keeps its digits whatever PRECISION says, and has no 0 before its point.
        show_all_digits: bool = false,
        /// A division by zero or an overflow is an error, not a warning and 0.
        undefined_is_error: bool = false,
        /// A function refuses an argument that the other dialects make the best of.
        refuse_bad_arguments: bool = false,
        /// 0 ^ 0.
        zero_to_the_zero: f64 = 1.0,
        /// 0 ^ -1.
        zero_to_a_negative: f64 = f64::NAN,
        /// The decimals of SDIV, if the program has no say in them.
        quotient_decimals: Option<i64> = None,
        /// FIX to 0 decimals means to PRECISION.
        fix_zero_is_precision: bool = false,
        /// Element by element, what is no number counts as 0, and an element with no match equals nothing.
        words_are_zero: bool = false,
    }

    /// What STATUS(), INMAT() and their kin say.
    statuses: Statuses {
        /// Files give 0 or a small negative number, never a file type, a modulo or an error number.
        are_zero_or_negative: bool = false,
        /// Each open, read and write sets @IO.STATUS, and OPENSEQ sets @FILENAME.
        fill_io_variables: bool = false,
        /// A lock's holder is a process id, not a port.
        name_processes: bool = false,
        /// A program starts with the STATUS() that the last one left.
        outlive_programs: bool = false,
        /// ON ERROR, or else ELSE, also takes a file that is not open and a list that is none.
        on_error_takes_misuse: bool = false,
        /// SYSTEM() follows the Caché manual where the two disagree.
        system_codes_differ: bool = false,
    }

    /// How errors and warnings are worded.
    messages: Messages {
        /// What marks a message.
        style: Style = Style::Plain,
        /// OCONV warns of a conversion code that is none.
        warn_of_bad_codes: bool = false,
    }

    /// What the compiler takes.
    syntax: Syntax {
        /// How much of a name tells it from others.
        significant_bytes: usize = 64,
        /// The names that `$IFDEF` knows from the start.
        predefined: &'static [&'static str] = UNIVERSE_NAMES,
        /// Nothing may follow the final END.
        ends_at_final_end: bool = false,
        /// There are `++x`, `$name` variables, NULL, labels such as `10A`, and a number after SETTING.
        has_object_script_forms: bool = false,
        /// In PRINT every second comma stands for an empty item, and a comma continues the line.
        pairs_commas: bool = false,
        /// A transaction needs no COMMIT or ROLLBACK of its own.
        has_open_transactions: bool = false,
        /// A name may not be used before its EQUATE or COMMON.
        declares_before_use: bool = false,
        /// What the compiler of 1985 refused gets a numbered warning.
        warns_beyond_1985: bool = false,
        /// A label is found by its value, so 010 is 10.
        has_numeric_labels: bool = false,
        /// A lone argument of RELEASE is an id in the default file.
        releases_by_id: bool = false,
    }

    /// Dimensioned and dynamic arrays, and strings.
    arrays: Arrays {
        /// An array may have no DIM, or no size in it.
        can_be_sparse: bool = false,
        /// If there is one, a DIM outside 1 to that is an error when it is reached.
        largest_dimension: Option<usize> = None,
        /// Even a static array has an element 0.
        have_element_zero: bool = false,
        /// MAT and CALL need arrays of one size, and MATREAD warns of surplus fields.
        match_in_size: bool = false,
        /// A field number below -1 is an error.
        refuse_negative_fields: bool = false,
        /// The empty string has one part, for MATPARSE and LOCATE.
        have_one_empty_part: bool = false,
        /// The position after the array in LOCATE() says what to look inside.
        locate_inside: bool = false,
        /// REVREMOVE starts at the end of a fresh array.
        walk_back_from_the_end: bool = false,
        /// COL2() after a FIELD that took the whole string is its length.
        field_stops_at_the_end: bool = false,
        /// MATBUILD takes only its delimiter's first character.
        build_with_one_character: bool = false,
        /// TRIM takes a tab for a blank.
        trim_tabs: bool = false,
        /// SEQ of nothing, and the code of what is no number, are -1.
        refuse_bad_codes: bool = false,
        /// An A code sees only the value and subvalue that @NV and @NS name.
        correlate_by_position: bool = false,
        /// The last of the marks that RAISE and LOWER shift.
        lowest_mark: u8 = 0xF8,
    }

    /// Records, sequential files and locks.
    files: Files {
        /// OPEN takes MD for the VOC.
        md_is_voc: bool = false,
        /// READV of field 0 gives the id without looking for the record.
        read_ids_unseen: bool = false,
        /// CLEARFILE leaves a dictionary alone.
        keep_dictionaries: bool = false,
        /// A WRITE in a transaction takes the lock that it needs by itself.
        lock_for_transactions: bool = false,
        /// A bare RELEASE frees only the locks of this EXECUTE level.
        release_by_level: bool = false,
        /// OPENSEQ locks any path, and RELEASE frees it.
        lock_paths: bool = false,
        /// SEEK cannot pass the end of a file, and WRITEBLK cannot make one.
        stay_within: bool = false,
        /// BSCAN empties its record variable first.
        scan_clears_record: bool = false,
        /// WRITET fills each block with blanks.
        pad_tape_blocks: bool = false,
        /// WRITEU keeps a lock that is held, and takes none.
        writes_take_no_lock: bool = false,
        /// What LOCK takes, and for how long.
        task_locks: TaskLocks = TaskLocks::Wrapping,
    }

    /// Select lists.
    lists: Lists {
        /// A SELECT of a hashed file follows the file as it changes, in collation order, and is not counted.
        follow_files: bool = false,
        /// A count includes the entries that have been read.
        keep_their_total: bool = false,
        /// A program goes on with its own list when a command leaves another.
        outlast_later_ones: bool = false,
        /// A list that is read backwards ends at its start.
        end_at_either_end: bool = false,
        /// Under VAR.SELECT, TO refuses a list's number.
        need_a_variable: bool = false,
        /// The default list belongs to the latest SELECT.
        go_to_the_latest: bool = false,
    }

    /// Calling, executing and debugging.
    programs: Programs {
        /// What DEBUG enters.
        debugger: Debugger = Debugger::Raid,
        /// ABORT stops in a debugger that is running, and RAID's bare G goes on.
        debug_aborts: bool = false,
        /// RETURN in a main program with no GOSUB is an error.
        return_strictly: bool = false,
        /// A subroutine's PRECISION must be its caller's.
        share_precision: bool = false,
        /// EXECUTE hides a PROC and obeys :TASKINIT, and CHAIN passes on all variables.
        hand_over: bool = false,
        /// CAPTURING leaves out the code that clears the screen.
        capture_no_clearing: bool = false,
        /// EXECUTE shares the user's @variables, and sets INPUTCTRL and HUSH aside.
        share_user_variables: bool = false,
        /// ITYPE leaves its result in @ANS.
        answer_in_ans: bool = false,
        /// GETENV tries a name in any letter case.
        ignore_case_in_environment: bool = false,
        /// A bare RQM sleeps for a second.
        rest_a_second: bool = false,
    }

    /// Printing and input.
    screen: Screen {
        /// The columns between the stops of a comma.
        tab_stop: usize = 10,
        /// In bytes.
        longest_heading: usize = usize::MAX,
        /// How 'D' and 'T' show in a heading.
        heading_date: &'static str = "%d %^b %Y",
        heading_time: &'static str = "%H:%M:%S  %d %^b %Y",
        /// A second HEADING starts a page, and 'R' in one shows @ID.
        headings_start_pages: bool = false,
        /// PRINT ON 0 goes to the screen.
        unit_zero_is_screen: bool = false,
        /// OUT reaches the screen under CAPTURING.
        out_passes_captures: bool = false,
        /// None of Reality's effects shows as dim.
        has_no_dim_effects: bool = false,
        /// GETPU gives a held record's path.
        names_held_paths: bool = false,
        /// With NLS on, BYTE and its kin count in 16 bits.
        has_wide_bytes: bool = false,
        /// INPUT checks its mask, a blank empties INPUT @, and INPUTIF shows no prompt.
        checks_input_masks: bool = false,
        /// BREAK OFF is counted, and it and INPUTNULL last for the login.
        keeps_settings: bool = false,
    }

    /// What verbs do differently.
    shell: Shell {
        /// A line of ObjectScript is refused by name, and a line of BASIC may hold inline prompts.
        has_object_script: bool = false,
        /// BASIC, FORMAT and queries take the options of 1985.
        has_1985_verbs: bool = false,
    }
}
