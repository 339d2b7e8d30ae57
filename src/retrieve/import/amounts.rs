//! Reads amounts with a decimal point or a decimal comma, with or without signs of currency and groups.

const CURRENCIES: &str = "$€£¥";
const SPACERS: &str = " '\u{A0}\u{202F}\u{2019}";

/// The amount as a plain number, if `point` can be its decimal sign.
pub fn plain(text: &str, point: char) -> Option<String> {
    let is_decoration = |letter: char| CURRENCIES.contains(letter) || letter.is_whitespace();
    let text: &str = text.trim_matches(is_decoration);
    // A spreadsheet writes 1.2345E+03. With no sign after the E, it is more likely a code.
    if let Some((digits, power)) = text.split_once(['E', 'e']).filter(|(_, power)| power.starts_with(['+', '-'])) {
        let number: f64 = format!("{}e{power}", digits.replace(point, "."))
            .parse()
            .ok()
            .filter(|_| point == '.' || !digits.contains('.'))?;
        return number.is_finite().then(|| number.to_string());
    }
    let enclosed = |open: char, close: char| text.strip_prefix(open)?.strip_suffix(close);
    let negative: Option<&str> = (text.strip_prefix(['-', '−']).or(text.strip_suffix('-')).or(text.strip_suffix("CR")))
        .or(enclosed('(', ')'))
        .or(enclosed('<', '>'));
    let digits: &str = negative.or(text.strip_prefix('+')).unwrap_or(text).trim_matches(is_decoration);
    let (whole, fraction): (&str, &str) = digits.split_once(point).unwrap_or((digits, ""));
    let groups: Vec<&str> =
        whole.split(|letter: char| letter == ',' || letter == '.' || SPACERS.contains(letter)).collect();
    let is_grouped_well: bool = groups.len() == 1
        || (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
    let (whole, sign): (String, &str) = (groups.concat(), if negative.is_some() { "-" } else { "" });
    let is_number: bool =
        whole.len() + fraction.len() > 0 && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    (is_number && is_grouped_well)
        .then(|| format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." }))
}

pub fn decimals(plain: &str) -> &str {
    plain.split_once('.').map_or("", |(_, fraction)| fraction)
}

/// The decimal sign that reads every amount of a column. If both do and they disagree, `usual` decides. The error is
/// the index of an amount that cannot be settled, and why.
pub fn settle(amounts: &[&str], usual: Option<char>) -> Result<char, (usize, &'static str)> {
    let first_misfit = |point: char| amounts.iter().position(|amount| plain(amount, point).is_none());
    match (first_misfit('.'), first_misfit(',')) {
        (None, Some(_)) => Ok('.'),
        (Some(_), None) => Ok(','),
        (Some(one), Some(other)) if one == other => Err((one, "is not a number")),
        (Some(one), Some(other)) => Err((one.max(other), "is not a number spelled as the others are")),
        (None, None) => match amounts.iter().position(|amount| plain(amount, '.') != plain(amount, ',')) {
            Some(at) => usual.ok_or((at, "could hold a decimal sign or a thousands sign")),
            None => Ok('.'),
        },
    }
}
