//! Reads amounts with a decimal point or a decimal comma, with or without signs of currency and groups.

use super::survey::{Example, Misfit};

const POINTS: [char; 2] = ['.', ','];
const MOST_DECIMALS: usize = 9;
const MOST_DIGITS: usize = 18;
pub const CURRENCIES: &str = "$€£¥";
const SPACERS: &str = " '\u{A0}\u{202F}\u{2019}";

/// The amount as a plain number, if `point` can be its decimal sign.
pub fn plain(text: &str, point: char) -> Option<String> {
    let is_decoration = |letter: char| CURRENCIES.contains(letter) || letter.is_whitespace();
    let text = text.trim_matches(is_decoration);
    // A spreadsheet writes 1.2345E+03. With no sign after the E, it is more likely a code.
    if let Some((digits, power)) = text.split_once(['E', 'e']).filter(|(_, power)| power.starts_with(['+', '-'])) {
        let number: f64 = format!("{}e{power}", digits.replace(point, "."))
            .parse()
            .ok()
            .filter(|_| point == '.' || !digits.contains('.'))?;
        return number.is_finite().then(|| number.to_string());
    }
    let enclosed = |open: char, close: char| text.strip_prefix(open)?.strip_suffix(close);
    let negative = (text.strip_prefix(['-', '−']).or(text.strip_suffix('-')).or(text.strip_suffix("CR")))
        .or(enclosed('(', ')'))
        .or(enclosed('<', '>'));
    let digits = negative.or(text.strip_prefix('+')).unwrap_or(text).trim_matches(is_decoration);
    let (whole, fraction) = digits.split_once(point).unwrap_or((digits, ""));
    let groups: Vec<&str> =
        whole.split(|letter: char| letter == ',' || letter == '.' || SPACERS.contains(letter)).collect();
    let is_grouped_well = groups.len() == 1
        || (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
    let (whole, sign) = (groups.concat(), if negative.is_some() { "-" } else { "" });
    let is_number =
        whole.len() + fraction.len() > 0 && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    (is_number && is_grouped_well)
        .then(|| format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." }))
}

/// A column's values, read with one of the decimal signs.
#[derive(Default)]
struct Reading {
    misfit: Option<Example>,
    /// The most characters before the sign, and after it.
    whole: usize,
    decimals: usize,
    has_fractions: bool,
    /// Leading zeros, or more digits than an amount has.
    has_codes: bool,
    /// The fewest decimals of a value that has any, and a value such as 1.10, whose last zero may be part of a code.
    fewest_decimals: Option<usize>,
    ending_in_zero: Option<Example>,
}

/// What a column's values show, if they are amounts.
#[derive(Default)]
pub struct Amounts {
    /// One for each of `POINTS`.
    readings: [Reading; 2],
    /// The first value that the two signs read differently.
    ambiguous: Option<Example>,
    /// Blanks, apostrophes and brackets do not count: around whole numbers they may be those of telephone numbers.
    has_signs: bool,
    /// The first value with a currency's sign, and the first with another one.
    currency: Option<char>,
    foreign: Option<Example>,
    has_commas: bool,
    /// The first value with several dots, which an address or a version has too.
    dotted: Option<Example>,
}

impl Reading {
    fn add(&mut self, row: usize, text: &str, point: char) -> Option<String> {
        let Some(amount) = self.misfit.is_none().then(|| plain(text, point)).flatten() else {
            Example::note(&mut self.misfit, row, text);
            return None;
        };
        let (whole, fraction) = amount.split_once('.').unwrap_or((&amount, ""));
        (self.whole, self.decimals) = (self.whole.max(whole.len()), self.decimals.max(fraction.len()));
        if !fraction.is_empty() {
            self.fewest_decimals =
                Some(self.fewest_decimals.map_or(fraction.len(), |fewest| fewest.min(fraction.len())));
        }
        if fraction.ends_with('0') && fraction.bytes().any(|digit| digit != b'0') {
            Example::note(&mut self.ending_in_zero, row, text);
        }
        self.has_fractions |= !matches!(fraction, "" | "0");
        self.has_codes |= matches!(amount.as_bytes(), [b'0', b'0'..=b'9', ..]) || amount.len() > MOST_DIGITS;
        Some(amount)
    }
}

impl Amounts {
    pub fn add(&mut self, row: usize, text: &str) {
        let [by_point, by_comma] = [0, 1].map(|at| self.readings[at].add(row, text, POINTS[at]));
        if by_point != by_comma {
            Example::note(&mut self.ambiguous, row, text);
        }
        if by_point.or(by_comma).is_some() {
            self.has_signs |= text.contains(['.', ',', '$', '€', '£']) || text.contains("E+");
            self.has_commas |= text.contains(',');
            let sign = text.chars().find(|letter| CURRENCIES.contains(*letter));
            if sign.is_some_and(|sign| *self.currency.get_or_insert(sign) != sign) {
                Example::note(&mut self.foreign, row, text);
            }
            if text.matches('.').nth(1).is_some() {
                Example::note(&mut self.dotted, row, text);
            }
        }
    }

    /// The decimal sign that reads every amount. If both do and they disagree, `usual` decides.
    pub fn point(&self, usual: Option<char>) -> Result<char, Misfit<'_>> {
        match (&self.readings[0].misfit, &self.readings[1].misfit) {
            (None, _) | (_, None) if let Some(foreign) = &self.foreign => {
                Err((foreign, "is not in the currency of the amounts above it"))
            }
            (None, Some(_)) => Ok('.'),
            (Some(_), None) => Ok(','),
            (Some(one), Some(other)) if one == other => Err((one, "is not a number")),
            (Some(one), Some(other)) => Err((one.max(other), "is not a number spelled as the others are")),
            (None, None) => match &self.ambiguous {
                Some(example) => usual.ok_or((example, "could hold a decimal sign or a thousands sign")),
                None => Ok('.'),
            },
        }
    }

    /// The decimal sign, if only one reads every amount.
    pub fn certain_point(&self) -> Option<char> {
        let is_certain = self.has_signs && self.readings[0].misfit.is_some() != self.readings[1].misfit.is_some();
        self.point(None).ok().filter(|point| is_certain && self.as_code(*point).is_none())
    }

    pub fn has_several_currencies(&self) -> bool {
        self.foreign.is_some()
    }

    /// A value that would lose its meaning as an amount, if the column holds codes and not amounts.
    pub fn as_code(&self, point: char) -> Option<Misfit<'_>> {
        let reading = &self.readings[usize::from(point == POINTS[1])];
        let is_ragged = reading.fewest_decimals.is_some_and(|fewest| fewest < reading.decimals);
        let ending_in_zero = reading.ending_in_zero.as_ref().filter(|_| is_ragged);
        let dotted = self.dotted.as_ref().filter(|_| !self.has_commas);
        (ending_in_zero.map(|example| (example, "may be a code, since its last zero is not there to line it up")))
            .or(dotted.map(|example| (example, "may be an address or a code, and not thousands")))
            .filter(|_| self.currency.is_none())
    }

    /// The decimals to store and the width to show, unless the values are whole numbers or codes.
    pub fn layout(&self, point: char) -> Option<(usize, usize)> {
        let reading = &self.readings[usize::from(point == POINTS[1])];
        let decimals = if reading.has_fractions { reading.decimals } else { 0 };
        (self.has_signs && decimals <= MOST_DECIMALS && !reading.has_codes)
            .then_some((decimals, reading.whole + usize::from(decimals > 0) + decimals + 3))
    }
}
