//! The @variables that the shell and the languages share.

use crate::conv::locale::Locales;
use crate::conv::map::Map;

#[derive(Debug, Default)]
pub struct Variables {
    /// What a program's PROMPT last set, until a PROC takes it as its own.
    pub new_prompt: Option<Vec<u8>>,
    /// @COMMAND: the sentence typed at the prompt.
    pub command: Vec<u8>,
    /// @SENTENCE: the sentence that is running now.
    pub sentence: Vec<u8>,
    /// @PARASENTENCE: the sentence that started the current paragraph or stored sentence.
    pub paragraph_sentence: Vec<u8>,
    /// @OPTION: field 5 of the running verb's VOC entry.
    pub option: Vec<u8>,
    pub system_return_code: i64,
    /// What the sentence before left there, which a program finds until it sets the code or runs a sentence.
    pub earlier_return_code: Option<i64>,
    pub user_return_code: Vec<u8>,
    /// @SELECTED: the size of the last list made.
    pub selected: usize,
    pub abort_code: i64,
    /// The numbers of the messages that the last sentence ended with, for `RETURNING` and a PROC's `IF E`.
    pub message_numbers: Vec<u8>,
    /// The running PROC's primary input buffer as PROCREAD gives it and PROCWRITE sets it; `None` outside a PROC.
    pub proc_input: Option<Vec<u8>>,
    /// DATE.FORMAT ON: date conversions put the day first.
    pub day_first: bool,
    /// The conversion code that DATE.FORMAT gave for a bare `D`; empty for the usual one.
    pub date_format: Vec<u8>,
    /// CENTURY.PIVOT: the first of the hundred years that two digits can name.
    pub century_pivot: Option<i64>,
    pub locales: Locales,
    pub saved_locales: Locales,
    /// SET.SEQ.MAP's map, with its name.
    pub sequential_map: Option<(String, Map)>,
    /// Whether each typed sentence starts with paging on.
    pub pages_output: bool,
    /// BREAK MENU: the break key offers choices instead of ending the command.
    pub break_menu: bool,
    /// How many BREAK OFFs have had no BREAK ON.
    pub breaks_turned_off: u32,
    /// CONTROL.CHARS OFF: INPUT drops control characters, unless INPUTCTRL says otherwise.
    pub drops_controls: bool,
    /// The field that a dictionary item's CALL code is working on, for ACCESS(5).
    pub called_for_field: usize,
    /// In a phantom, its record in `&PH&`.
    pub phantom_output: Vec<u8>,
}
