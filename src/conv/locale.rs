//! The locales: how each country writes dates, times, numbers and money.

use super::calendar::{Date, MONTHS, WEEKDAYS};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Category {
    Time,
    Numeric,
    Monetary,
    Characters,
    Collation,
}

impl Category {
    /// In the order of their numbers in UVNLSLOC.H, which start at 1.
    pub const ALL: [Category; 5] =
        [Category::Time, Category::Numeric, Category::Monetary, Category::Characters, Category::Collation];

    pub fn name(self) -> &'static str {
        ["TIME", "NUMERIC", "MONETARY", "CTYPE", "COLLATE"][self as usize]
    }
}

#[derive(Debug)]
pub struct Language {
    pub months: [&'static str; 12],
    /// From Monday.
    pub weekdays: [&'static str; 7],
    /// How many characters of a month's and of a weekday's name make its short form.
    pub short: [usize; 2],
    /// Before and after noon.
    pub halves: [&'static str; 2],
    /// Zero to nine, for the NL code.
    pub digits: &'static str,
    /// Each era's name and first day, the latest first.
    pub eras: &'static [(&'static str, Date)],
}

pub const ENGLISH: Language = Language {
    months: MONTHS,
    weekdays: WEEKDAYS,
    short: [3, 3],
    halves: ["AM", "PM"],
    digits: "0123456789",
    eras: &[],
};

const fn language(months: [&'static str; 12], weekdays: [&'static str; 7]) -> Language {
    Language { months, weekdays, ..ENGLISH }
}

const fn era(name: &'static str, year: i64, month: u32, day: u32) -> (&'static str, Date) {
    (name, Date { year, month, day })
}

#[rustfmt::skip]
mod languages {
    use super::{Language, era, language};

    pub const DANISH: Language = language(
        ["januar", "februar", "marts", "april", "maj", "juni", "juli", "august", "september", "oktober", "november",
         "december"],
        ["mandag", "tirsdag", "onsdag", "torsdag", "fredag", "lørdag", "søndag"]);
    pub const DUTCH: Language = language(
        ["januari", "februari", "maart", "april", "mei", "juni", "juli", "augustus", "september", "oktober", "november",
         "december"],
        ["maandag", "dinsdag", "woensdag", "donderdag", "vrijdag", "zaterdag", "zondag"]);
    // Three letters would not tell juin from juillet.
    pub const FRENCH: Language = Language { short: [4, 3], ..language(
        ["janvier", "février", "mars", "avril", "mai", "juin", "juillet", "août", "septembre", "octobre", "novembre",
         "décembre"],
        ["lundi", "mardi", "mercredi", "jeudi", "vendredi", "samedi", "dimanche"]) };
    pub const GERMAN: Language = Language { short: [3, 2], ..language(
        ["Januar", "Februar", "März", "April", "Mai", "Juni", "Juli", "August", "September", "Oktober", "November",
         "Dezember"],
        ["Montag", "Dienstag", "Mittwoch", "Donnerstag", "Freitag", "Samstag", "Sonntag"]) };
    pub const ITALIAN: Language = language(
        ["gennaio", "febbraio", "marzo", "aprile", "maggio", "giugno", "luglio", "agosto", "settembre", "ottobre",
         "novembre", "dicembre"],
        ["lunedì", "martedì", "mercoledì", "giovedì", "venerdì", "sabato", "domenica"]);
    pub const NORWEGIAN: Language = language(
        ["januar", "februar", "mars", "april", "mai", "juni", "juli", "august", "september", "oktober", "november",
         "desember"],
        DANISH.weekdays);
    pub const PORTUGUESE: Language = language(
        ["janeiro", "fevereiro", "março", "abril", "maio", "junho", "julho", "agosto", "setembro", "outubro",
         "novembro", "dezembro"],
        ["segunda-feira", "terça-feira", "quarta-feira", "quinta-feira", "sexta-feira", "sábado", "domingo"]);
    pub const SPANISH: Language = language(
        ["enero", "febrero", "marzo", "abril", "mayo", "junio", "julio", "agosto", "septiembre", "octubre", "noviembre",
         "diciembre"],
        ["lunes", "martes", "miércoles", "jueves", "viernes", "sábado", "domingo"]);
    pub const SWEDISH: Language = language(
        ["januari", "februari", "mars", "april", "maj", "juni", "juli", "augusti", "september", "oktober", "november",
         "december"],
        ["måndag", "tisdag", "onsdag", "torsdag", "fredag", "lördag", "söndag"]);
    pub const JAPANESE: Language = Language {
        months: ["1月", "2月", "3月", "4月", "5月", "6月", "7月", "8月", "9月", "10月", "11月", "12月"],
        weekdays: ["月曜日", "火曜日", "水曜日", "木曜日", "金曜日", "土曜日", "日曜日"],
        short: [3, 1], halves: ["午前", "午後"], digits: "〇一二三四五六七八九",
        eras: &[
            era("令和", 2019, 5, 1),
            era("平成", 1989, 1, 8),
            era("昭和", 1926, 12, 25),
            era("大正", 1912, 7, 30),
            era("明治", 1868, 10, 23),
        ],
    };
    pub const CHINESE: Language = Language {
        weekdays: ["星期一", "星期二", "星期三", "星期四", "星期五", "星期六", "星期日"],
        short: [3, 3], halves: ["上午", "下午"], eras: &[], ..JAPANESE
    };
}
use languages::{CHINESE, DANISH, DUTCH, FRENCH, GERMAN, ITALIAN, JAPANESE, NORWEGIAN, PORTUGUESE, SPANISH, SWEDISH};

#[derive(Debug)]
pub struct Locale {
    pub name: &'static str,
    pub language: &'static Language,
    /// The D code that DI stands for.
    pub date: &'static str,
    pub point: &'static str,
    pub thousands: &'static str,
    /// A blank in it parts it from the amount; one that starts with the blank follows the amount.
    pub currency: &'static str,
    pub international_currency: &'static str,
}

impl Locale {
    pub fn is_day_first(&self) -> bool {
        self.date.ends_with("DMY")
    }

    pub fn money_places(&self) -> u8 {
        if self.international_currency == "JPY" { 0 } else { 2 }
    }
}

const fn locale(name: &'static str, language: &'static Language, facts: [&'static str; 5]) -> Locale {
    let [date, point, thousands, currency, international_currency] = facts;
    Locale { name, language, date, point, thousands, currency, international_currency }
}

/// The first is what conversions do with no locale.
pub static LOCALES: &[Locale] = &[
    locale("OFF", &ENGLISH, ["D", ".", ",", "$", "USD"]),
    locale("DEFAULT", &ENGLISH, ["D", ".", ",", "$", "USD"]),
    locale("AR-SPANISH", &SPANISH, ["D4/DMY", ",", ".", "$", "ARS"]),
    locale("AT-GERMAN", &GERMAN, ["D4.DMY", ",", ".", "€ ", "EUR"]),
    locale("AU-ENGLISH", &ENGLISH, ["D4/DMY", ".", ",", "$", "AUD"]),
    locale("BE-DUTCH", &DUTCH, ["D4/DMY", ",", ".", "€ ", "EUR"]),
    locale("BE-FRENCH", &FRENCH, ["D4/DMY", ",", " ", " €", "EUR"]),
    locale("BR-PORTUGUESE", &PORTUGUESE, ["D4/DMY", ",", ".", "R$ ", "BRL"]),
    locale("CA-ENGLISH", &ENGLISH, ["D4/DMY", ".", ",", "$", "CAD"]),
    locale("CA-FRENCH", &FRENCH, ["D4-YMD", ",", " ", " $", "CAD"]),
    locale("CH-FRENCH", &FRENCH, ["D4.DMY", ".", "'", " CHF", "CHF"]),
    locale("CH-GERMAN", &GERMAN, ["D4.DMY", ".", "'", "CHF ", "CHF"]),
    locale("CN-CHINESE", &CHINESE, ["D4/YMD", ".", ",", "¥", "CNY"]),
    locale("DE-GERMAN", &GERMAN, ["D4.DMY", ",", ".", " €", "EUR"]),
    locale("DK-DANISH", &DANISH, ["D4.DMY", ",", ".", " kr", "DKK"]),
    locale("ES-SPANISH", &SPANISH, ["D4/DMY", ",", ".", " €", "EUR"]),
    locale("FR-FRENCH", &FRENCH, ["D4/DMY", ",", " ", " €", "EUR"]),
    locale("GB-ENGLISH", &ENGLISH, ["D4/DMY", ".", ",", "£", "GBP"]),
    locale("IE-ENGLISH", &ENGLISH, ["D4/DMY", ".", ",", "€", "EUR"]),
    locale("IT-ITALIAN", &ITALIAN, ["D4/DMY", ",", ".", " €", "EUR"]),
    locale("JP-JAPANESE", &JAPANESE, ["D4/YMD", ".", ",", "¥", "JPY"]),
    locale("MX-SPANISH", &SPANISH, ["D4/DMY", ".", ",", "$", "MXN"]),
    locale("NL-DUTCH", &DUTCH, ["D4-DMY", ",", ".", "€ ", "EUR"]),
    locale("NO-NORWEGIAN", &NORWEGIAN, ["D4.DMY", ",", " ", " kr", "NOK"]),
    locale("NZ-ENGLISH", &ENGLISH, ["D4/DMY", ".", ",", "$", "NZD"]),
    locale("PT-PORTUGUESE", &PORTUGUESE, ["D4/DMY", ",", " ", " €", "EUR"]),
    locale("SE-SWEDISH", &SWEDISH, ["D4-YMD", ",", " ", " kr", "SEK"]),
    locale("US-ENGLISH", &ENGLISH, ["D4/MDY", ".", ",", "$", "USD"]),
    locale("ZA-ENGLISH", &ENGLISH, ["D4/YMD", ".", " ", "R", "ZAR"]),
];

/// The locale of each category, as its place in `LOCALES`. It is small, because each conversion copies it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Locales([u8; Category::ALL.len()]);

impl Locales {
    pub fn get(self, category: Category) -> &'static Locale {
        &LOCALES[usize::from(self.0[category as usize])]
    }

    pub fn is_on(self, category: Category) -> bool {
        self.0[category as usize] != 0
    }

    /// Says whether there is such a locale.
    pub fn set(&mut self, categories: &[Category], name: &[u8]) -> bool {
        let Some(found) = LOCALES.iter().position(|locale| locale.name.as_bytes().eq_ignore_ascii_case(name)) else {
            return false;
        };
        categories.iter().for_each(|category| self.0[*category as usize] = found as u8);
        true
    }

    /// The language of dates and times.
    pub fn language(self) -> &'static Language {
        self.get(Category::Time).language
    }

    /// Amounts follow a locale only while both numbers and money have one.
    pub fn for_amounts(self, category: Category) -> &'static Locale {
        if self.is_on(Category::Numeric) && self.is_on(Category::Monetary) { self.get(category) } else { &LOCALES[0] }
    }
}

impl Language {
    /// The era's name, and the year within it.
    pub fn era_of(&self, date: Date) -> (&'static str, i64) {
        let era = self.eras.iter().find(|(_, first)| first.number() <= date.number());
        era.map_or(("", date.year), |(name, first)| (name, date.year - first.year + 1))
    }
}

/// NL: appends the digits of one set as those of another. `None` if the text has anything else.
pub(super) fn change_digits(text: &[u8], from: &str, to: &str, out: &mut Vec<u8>) -> Option<()> {
    for digit in str::from_utf8(text).ok()?.chars() {
        let changed = to.chars().nth(from.chars().position(|known| known == digit)?)?;
        out.extend_from_slice(changed.encode_utf8(&mut [0; 4]).as_bytes());
    }
    Some(())
}
