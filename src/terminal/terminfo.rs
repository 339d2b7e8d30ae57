//! The capabilities that TERMINFO lists, with an ANSI terminal's strings, and the evaluation of their parameters
//! (TPARM).

use super::cursor::CLEAR_SCREEN;

/// The short name, the long name and the string of each capability.
#[rustfmt::skip]
pub const CAPABILITIES: &[(&str, &str, &str)] = &[
    ("bel", "bell", "\x07"), ("cr", "carriage_return", "\r"), ("clear", "clear_screen", CLEAR_SCREEN),
    ("el", "clr_eol", "\x1B[K"), ("el1", "clr_bol", "\x1B[1K"), ("ed", "clr_eos", "\x1B[J"),
    ("cup", "cursor_address", "\x1B[%i%p1%d;%p2%dH"), ("home", "cursor_home", "\x1B[H"),
    ("hpa", "column_address", "\x1B[%i%p1%dG"), ("vpa", "row_address", "\x1B[%i%p1%dd"),
    ("cub1", "cursor_left", "\x08"), ("cuf1", "cursor_right", "\x1B[C"),
    ("cuu1", "cursor_up", "\x1B[A"), ("cud1", "cursor_down", "\x1B[B"),
    ("cub", "parm_left_cursor", "\x1B[%p1%dD"), ("cuf", "parm_right_cursor", "\x1B[%p1%dC"),
    ("cuu", "parm_up_cursor", "\x1B[%p1%dA"), ("cud", "parm_down_cursor", "\x1B[%p1%dB"),
    ("civis", "cursor_invisible", "\x1B[?25l"), ("cnorm", "cursor_normal", "\x1B[?25h"),
    ("sc", "save_cursor", "\x1B7"), ("rc", "restore_cursor", "\x1B8"),
    ("csr", "change_scroll_region", "\x1B[%i%p1%d;%p2%dr"),
    ("ind", "scroll_forward", "\n"), ("ri", "scroll_reverse", "\x1BM"),
    ("il1", "insert_line", "\x1B[L"), ("dl1", "delete_line", "\x1B[M"),
    ("ich1", "insert_character", "\x1B[@"), ("dch1", "delete_character", "\x1B[P"),
    ("smir", "enter_insert_mode", "\x1B[4h"), ("rmir", "exit_insert_mode", "\x1B[4l"),
    ("blink", "enter_blink_mode", "\x1B[5m"), ("bold", "enter_bold_mode", "\x1B[1m"),
    ("dim", "enter_dim_mode", "\x1B[2m"), ("rev", "enter_reverse_mode", "\x1B[7m"),
    ("invis", "enter_secure_mode", "\x1B[8m"), ("sgr0", "exit_attribute_mode", "\x1B[m"),
    ("smso", "enter_standout_mode", "\x1B[7m"), ("rmso", "exit_standout_mode", "\x1B[27m"),
    ("smul", "enter_underline_mode", "\x1B[4m"), ("rmul", "exit_underline_mode", "\x1B[24m"),
    ("smacs", "enter_alt_charset_mode", "\x1B(0"), ("rmacs", "exit_alt_charset_mode", "\x1B(B"),
    ("setaf", "set_a_foreground", "\x1B[3%p1%dm"), ("setab", "set_a_background", "\x1B[4%p1%dm"),
    ("ht", "tab", "\t"), ("kbs", "key_backspace", "\x7F"), ("kcbt", "key_btab", "\x1B[Z"),
    ("kcuu1", "key_up", "\x1B[A"), ("kcud1", "key_down", "\x1B[B"),
    ("kcuf1", "key_right", "\x1B[C"), ("kcub1", "key_left", "\x1B[D"),
    ("khome", "key_home", "\x1B[H"), ("kend", "key_end", "\x1B[F"),
    ("kich1", "key_ic", "\x1B[2~"), ("kdch1", "key_dc", "\x1B[3~"),
    ("kpp", "key_ppage", "\x1B[5~"), ("knp", "key_npage", "\x1B[6~"),
    ("kf1", "key_f1", "\x1BOP"), ("kf2", "key_f2", "\x1BOQ"), ("kf3", "key_f3", "\x1BOR"),
    ("kf4", "key_f4", "\x1BOS"), ("kf5", "key_f5", "\x1B[15~"), ("kf6", "key_f6", "\x1B[17~"),
    ("kf7", "key_f7", "\x1B[18~"), ("kf8", "key_f8", "\x1B[19~"), ("kf9", "key_f9", "\x1B[20~"),
    ("kf10", "key_f10", "\x1B[21~"), ("kf11", "key_f11", "\x1B[23~"), ("kf12", "key_f12", "\x1B[24~"),
];

/// Fills in a capability's `%` codes. A parameter is text, read as a number where the code needs one.
pub fn tparm(template: &[u8], parameters: &[&[u8]]) -> Vec<u8> {
    let mut machine = Machine {
        rest: template,
        parameters: parameters.iter().map(|parameter| parameter.to_vec()).collect(),
        ..Machine::default()
    };
    machine.parameters.resize(9, Vec::new());
    while let Some(byte) = machine.next() {
        if byte == b'%' { machine.obey() } else { machine.result.push(byte) }
    }
    machine.result
}

#[derive(Default)]
struct Machine<'a> {
    rest: &'a [u8],
    parameters: Vec<Vec<u8>>,
    stack: Vec<Vec<u8>>,
    variables: std::collections::HashMap<u8, Vec<u8>>,
    result: Vec<u8>,
}

fn number(text: &[u8]) -> i64 {
    str::from_utf8(text).ok().and_then(|text| text.trim().parse().ok()).unwrap_or(0)
}

impl<'a> Machine<'a> {
    fn next(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().take_while(|byte| wanted(byte)).count();
        self.rest.split_off(..length).unwrap_or_default()
    }

    fn pop(&mut self) -> Vec<u8> {
        self.stack.pop().unwrap_or_default()
    }

    fn pop_number(&mut self) -> i64 {
        number(&self.pop())
    }

    fn push_number(&mut self, number: i64) {
        self.stack.push(number.to_string().into());
    }

    fn obey(&mut self) {
        if self.rest.first().is_some_and(|byte| b":.# 0123456789doxXs".contains(byte)) {
            return self.print();
        }
        let Some(code) = self.next() else { return };
        let operand = if b"pPg'".contains(&code) { self.next().unwrap_or(0) } else { 0 };
        let top = if b"cPl!~t".contains(&code) { self.pop() } else { Vec::new() };
        match code {
            b'%' => self.result.push(b'%'),
            b'c' => self.result.push(number(&top) as u8),
            b'p' => {
                let parameter = self.parameters.get(usize::from(operand.wrapping_sub(b'1')));
                self.stack.push(parameter.cloned().unwrap_or_default());
            }
            b'P' => drop(self.variables.insert(operand, top)),
            b'g' => self.stack.push(self.variables.get(&operand).cloned().unwrap_or_default()),
            b'\'' => {
                self.push_number(operand.into());
                self.next();
            }
            b'{' => {
                let digits = self.take_while(|byte| *byte != b'}');
                self.push_number(number(digits));
                self.next();
            }
            b'l' => self.push_number(top.len() as i64),
            b'!' => self.push_number((number(&top) == 0).into()),
            b'~' => self.push_number(!number(&top)),
            b'i' => {
                for parameter in &mut self.parameters[..2] {
                    *parameter = number(parameter).wrapping_add(1).to_string().into();
                }
            }
            b't' if number(&top) == 0 => self.skip_to(b"e;"),
            b'e' => self.skip_to(b";"),
            b't' | b'?' | b';' => {}
            operator => self.calculate(operator),
        }
    }

    fn calculate(&mut self, operator: u8) {
        let (right, left) = (self.pop_number(), self.pop_number());
        self.push_number(match operator {
            b'+' => left.wrapping_add(right),
            b'-' => left.wrapping_sub(right),
            b'*' => left.wrapping_mul(right),
            b'/' => left.checked_div(right).unwrap_or(0),
            b'm' => left.checked_rem(right).unwrap_or(0),
            b'&' => left & right,
            b'|' => left | right,
            b'^' => left ^ right,
            b'=' => (left == right).into(),
            b'<' => (left < right).into(),
            b'>' => (left > right).into(),
            b'A' => (left != 0 && right != 0).into(),
            b'O' => (left != 0 || right != 0).into(),
            _ => 0,
        });
    }

    /// Passes over the rest of a branch, and any conditions nested in it.
    fn skip_to(&mut self, ends: &[u8]) {
        let mut depth: usize = 0;
        while let Some(byte) = self.next() {
            match (byte == b'%').then(|| self.next()).flatten() {
                Some(end) if depth == 0 && ends.contains(&end) => return,
                Some(b'?') => depth += 1,
                Some(b';') => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
    }

    /// `%[[:]flags][width[.precision]][doxXs]`, as in printf.
    fn print(&mut self) {
        let flags = self.take_while(|byte| b":-+# 0".contains(byte));
        let size = |digits: &[u8]| -> usize { number(digits).clamp(0, 255) as usize };
        let width = size(self.take_while(u8::is_ascii_digit));
        self.take_while(|byte| *byte == b'.');
        let precision = size(self.take_while(u8::is_ascii_digit));
        let digits = if flags.contains(&b'0') { width.max(precision) } else { precision };
        let text = match self.next() {
            Some(b'o') => format!("{:0digits$o}", self.pop_number()).into(),
            Some(b'x') => format!("{:0digits$x}", self.pop_number()).into(),
            Some(b'X') => format!("{:0digits$X}", self.pop_number()).into(),
            Some(b's') => self.pop(),
            _ => format!("{:0digits$}", self.pop_number()).into(),
        };
        let padding = vec![b' '; width.saturating_sub(text.len())];
        self.result.extend(if flags.contains(&b'-') { [text, padding] } else { [padding, text] }.concat());
    }
}

#[cfg(test)]
pub fn capability(name: &str) -> Option<&'static str> {
    let name = name.to_ascii_lowercase().replace('.', "_");
    CAPABILITIES.iter().find(|(short, long, _)| name == *short || name == *long).map(|row| row.2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evaluates_parameters() {
        for (template, expected) in [
            (capability("CURSOR.ADDRESS").unwrap(), "\x1B[4;11H"),
            ("%p1%' '%+%c%p2%03d%%", "#010%"),
            ("%?%p1%{8}%<%tlow%ehigh%;/%?%p2%{8}%<%tlow%ehigh%;", "low/high"),
            ("%p2%Pa%ga%ga%*%x|%p1%:-3d|", "64|3  |"),
            ("%p1%{0}%/%d%", "0"),
        ] {
            assert_eq!(tparm(template.as_bytes(), &[b"3", b"10"]), expected.as_bytes(), "{template}");
        }
    }
}
