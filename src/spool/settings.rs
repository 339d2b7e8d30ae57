//! What SETPTR sets for one print unit.

use super::layout::PageSize;

/// SETPTR's mode number for the print queue.
pub const MODE_QUEUE: u8 = 1;
/// SETPTR's mode number for a record in `&HOLD&`.
pub const MODE_HOLD_FILE: u8 = 3;

/// Whether a record in `&HOLD&` gets a number after its name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Numbering {
    #[default]
    None,
    /// A new number for each job.
    EachJob,
    /// The number that SETPTR drew.
    Fixed(u64),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings {
    pub size: PageSize,
    /// 1 to 5. Modes 2, 4 and 5 write to `device`.
    pub mode: u8,
    pub device: Option<std::path::PathBuf>,
    /// The job's name, or its id in `&HOLD&`.
    pub banner: Vec<u8>,
    pub numbering: Numbering,
    /// Empty for the default printer.
    pub printer: String,
    pub form: String,
    pub copies: u32,
    pub priority: u8,
    /// Seconds since 1970 before which jobs must not print.
    pub defer_until: Option<i64>,
    pub hold: bool,
    pub retain: bool,
    /// Keeps the job open from one command to the next.
    pub keep_open: bool,
    /// Shows each new job's number.
    pub inform: bool,
    pub banner_page: bool,
    pub final_eject: bool,
    /// Off when the program counts its own lines: no margins and no page breaks are added.
    pub paginate: bool,
    pub line_numbers: bool,
    /// The first character of each line is FORTRAN carriage control.
    pub fortran: bool,
    /// STARTPAGE and ENDPAGE: the first and last page that go to the printer.
    pub pages: [Option<u32>; 2],
    /// USEROPTS, for the printer's command.
    pub user_options: String,
    /// FORMAT.MAP: the character map in which the printer takes text.
    pub map: String,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            size: PageSize { width: 132, depth: 66, top: 3, bottom: 3 },
            mode: MODE_QUEUE,
            device: None,
            banner: Vec::new(),
            numbering: Numbering::None,
            printer: String::new(),
            form: String::new(),
            copies: 1,
            priority: 255,
            defer_until: None,
            hold: false,
            retain: false,
            keep_open: false,
            inform: false,
            banner_page: false,
            final_eject: true,
            paginate: true,
            line_numbers: false,
            fortran: false,
            pages: [None; 2],
            user_options: String::new(),
            map: String::new(),
        }
    }
}
