//! The terminal types that are built in, as terminfo capabilities.
//!
//! Names that terminfo lacks are our own: `rmblink`, `rmprot`, `rmdim`, `rmbold` and `rminvis` end one attribute;
//! `cols80` and `cols132` set the width; `cupw` addresses a wide screen; `rmcsr` ends a scrolling region; `smstat` and
//! `rmstat` surround a status message; `smlock` and `rmlock` lock the keyboard; `smpm` and `rmpm` are protect mode.

use super::codes::Dialect;

pub type Strings = &'static [(&'static str, &'static str)];

pub struct Type {
    /// A name may be followed by a hyphen and more, as in `wy60-w`.
    pub names: &'static [&'static str],
    pub dialect: Dialect,
    /// A later table overrides an earlier one.
    pub tables: &'static [Strings],
}

#[rustfmt::skip]
pub const TYPES: &[Type] = &[
    Type { names: &["vt100", "vt102"], dialect: Dialect::Ansi, tables: &[TELETYPE, VT, VT100] },
    Type { names: &["vt220", "vt200", "vt320", "vt420"], dialect: Dialect::Ansi, tables: &[TELETYPE, VT, VT220] },
    Type { names: &["wy50", "wyse50"], dialect: Dialect::Wyse50, tables: &[TELETYPE, WYSE, WYSE50] },
    Type { names: &["wy60", "wyse60"], dialect: Dialect::Wyse60, tables: &[TELETYPE, WYSE, WYSE60] },
    Type { names: &["viewpoint", "addsviewpoint", "adds", "vp", "vpa2"], dialect: Dialect::Viewpoint,
           tables: &[TELETYPE, VIEWPOINT] },
    Type { names: &["dumb"], dialect: Dialect::Other, tables: &[TELETYPE] },
];

/// What a modern terminal has besides `terminfo::CAPABILITIES`. Protected fields show as half intensity.
#[rustfmt::skip]
pub const MODERN: Strings = &[
    ("il", "\x1B[%p1%dL"), ("dl", "\x1B[%p1%dM"), ("ich", "\x1B[%p1%d@"), ("dch", "\x1B[%p1%dP"),
    ("indn", "\x1B[%p1%dS"), ("rin", "\x1B[%p1%dT"), ("rmblink", "\x1B[25m"), ("prot", "\x1B[2m"),
    ("rmprot", "\x1B[22m"), ("rmdim", "\x1B[22m"), ("rmbold", "\x1B[22m"), ("rminvis", "\x1B[28m"),
    ("cols80", "\x1B[?3l"), ("cols132", "\x1B[?3h"), ("rmcsr", "\x1B[r"), ("smstat", "\x1B[7m"), ("rmstat", "\x1B[27m"),
    ("mc5", "\x1B[5i"), ("mc4", "\x1B[4i"), ("smlock", "\x1B[2h"), ("rmlock", "\x1B[2l"), ("smpm", "\x1B[6l"),
    ("rmpm", "\x1B[6h"), ("smkx", "\x1B[?1h\x1B="), ("rmkx", "\x1B[?1l\x1B>"), ("acsc", DEC_LINES),
];

const DEC_LINES: &str = "jjkkllmmnnqqttuuvvwwxx";

const TELETYPE: Strings = &[("bel", "\x07"), ("cr", "\r"), ("cud1", "\n"), ("ind", "\n")];

#[rustfmt::skip]
const VT: Strings = &[
    ("clear", "\x1B[H\x1B[J"), ("home", "\x1B[H"), ("ed", "\x1B[J"), ("el", "\x1B[K"), ("el1", "\x1B[1K"),
    ("cup", "\x1B[%i%p1%d;%p2%dH"), ("cub1", "\x08"), ("cuf1", "\x1B[C"), ("cuu1", "\x1B[A"), ("cub", "\x1B[%p1%dD"),
    ("cuf", "\x1B[%p1%dC"), ("cuu", "\x1B[%p1%dA"), ("cud", "\x1B[%p1%dB"), ("sc", "\x1B7"), ("rc", "\x1B8"),
    ("csr", "\x1B[%i%p1%d;%p2%dr"), ("rmcsr", "\x1B[r"), ("ri", "\x1BM"), ("ht", "\t"), ("blink", "\x1B[5m"),
    ("bold", "\x1B[1m"), ("rev", "\x1B[7m"), ("smso", "\x1B[7m"), ("smul", "\x1B[4m"), ("smstat", "\x1B[7m"),
    ("cols80", "\x1B[?3l"), ("cols132", "\x1B[?3h"), ("mc5", "\x1B[5i"), ("mc4", "\x1B[4i"), ("acsc", DEC_LINES),
    ("kbs", "\x08"), ("kcuu1", "\x1B[A"), ("kcud1", "\x1B[B"), ("kcuf1", "\x1B[C"), ("kcub1", "\x1B[D"),
    ("kf1", "\x1BOP"), ("kf2", "\x1BOQ"), ("kf3", "\x1BOR"), ("kf4", "\x1BOS"),
];

#[rustfmt::skip]
const VT100: Strings = &[
    ("sgr0", "\x1B[m\x0F"), ("rmso", "\x1B[m"), ("rmul", "\x1B[m"), ("rmblink", "\x1B[m"), ("rmbold", "\x1B[m"),
    ("rmstat", "\x1B[m"), ("enacs", "\x1B(B\x1B)0"), ("smacs", "\x0E"), ("rmacs", "\x0F"), ("smkx", "\x1B[?1h\x1B="),
    ("rmkx", "\x1B[?1l\x1B>"), ("kf5", "\x1BOt"), ("kf6", "\x1BOu"), ("kf7", "\x1BOv"), ("kf8", "\x1BOl"),
    ("kf9", "\x1BOw"), ("kf10", "\x1BOx"),
];

#[rustfmt::skip]
const VT220: Strings = &[
    ("sgr0", "\x1B[m\x1B(B"), ("rmso", "\x1B[27m"), ("rmul", "\x1B[24m"), ("rmblink", "\x1B[25m"),
    ("rmbold", "\x1B[22m"), ("rmstat", "\x1B[27m"), ("smacs", "\x1B(0"), ("rmacs", "\x1B(B"), ("ind", "\x1BD"),
    ("il", "\x1B[%p1%dL"), ("dl", "\x1B[%p1%dM"), ("ich", "\x1B[%p1%d@"), ("dch", "\x1B[%p1%dP"), ("il1", "\x1B[L"),
    ("dl1", "\x1B[M"), ("dch1", "\x1B[P"), ("smir", "\x1B[4h"), ("rmir", "\x1B[4l"), ("civis", "\x1B[?25l"),
    ("cnorm", "\x1B[?25h"), ("smlock", "\x1B[2h"), ("rmlock", "\x1B[2l"), ("khome", "\x1B[1~"), ("kend", "\x1B[4~"),
    ("kich1", "\x1B[2~"), ("kdch1", "\x1B[3~"), ("kpp", "\x1B[5~"), ("knp", "\x1B[6~"), ("kf6", "\x1B[17~"),
    ("kf7", "\x1B[18~"), ("kf8", "\x1B[19~"), ("kf9", "\x1B[20~"), ("kf10", "\x1B[21~"), ("kf11", "\x1B[23~"),
    ("kf12", "\x1B[24~"), ("kf13", "\x1B[25~"), ("kf14", "\x1B[26~"), ("kf15", "\x1B[28~"), ("kf16", "\x1B[29~"),
];

#[rustfmt::skip]
const WYSE: Strings = &[
    ("clear", "\x1B+"), ("ed", "\x1BY"), ("el", "\x1BT"), ("cup", "\x1B=%p1%' '%+%c%p2%' '%+%c"),
    ("cupw", "\x1Ba%i%p1%dR%p2%dC"), ("cub1", "\x08"), ("cuf1", "\x0C"), ("cuu1", "\x0B"), ("ri", "\x1Bj"),
    ("ht", "\t"), ("blink", "\x1BG2"), ("rmblink", "\x1BG0"), ("smul", "\x1BG8"), ("rmul", "\x1BG0"),
    ("invis", "\x1BG1"), ("rminvis", "\x1BG0"), ("prot", "\x1B)"), ("rmprot", "\x1B("), ("il1", "\x1BE"),
    ("dl1", "\x1BR"), ("ich1", "\x1BQ"), ("dch1", "\x1BW"), ("smir", "\x1Bq"), ("rmir", "\x1Br"), ("cols80", "\x1B`:"),
    ("cols132", "\x1B`;"), ("cnorm", "\x1B`1"), ("civis", "\x1B`0"), ("smlock", "\x1B#"), ("rmlock", "\x1B\""),
    ("tsl", "\x1BF"), ("fsl", "\r"), ("smstat", "\x1BF"), ("rmstat", "\r"), ("smpm", "\x1B&"), ("rmpm", "\x1B'"),
    ("mc4", "\x14"), ("kbs", "\x08"), ("kcuu1", "\x0B"), ("kcud1", "\n"), ("kcuf1", "\x0C"), ("kcub1", "\x08"),
    ("khome", "\x1E"), ("kend", "\x1BT"), ("kpp", "\x1BJ"), ("knp", "\x1BK"), ("kich1", "\x1BQ"), ("kdch1", "\x1BW"),
    ("kcbt", "\x1BI"), ("kf1", "\x01@\r"), ("kf2", "\x01A\r"), ("kf3", "\x01B\r"), ("kf4", "\x01C\r"),
    ("kf5", "\x01D\r"), ("kf6", "\x01E\r"), ("kf7", "\x01F\r"), ("kf8", "\x01G\r"), ("kf9", "\x01H\r"),
    ("kf10", "\x01I\r"), ("kf11", "\x01J\r"), ("kf12", "\x01K\r"), ("kf13", "\x01L\r"), ("kf14", "\x01M\r"),
    ("kf15", "\x01N\r"), ("kf16", "\x01O\r"),
];

#[rustfmt::skip]
const WYSE50: Strings = &[
    ("home", "\x1E"), ("dim", "\x1B`7\x1B)"), ("rmdim", "\x1B("), ("rev", "\x1B`6\x1B)"), ("smso", "\x1B`6\x1B)"),
    ("rmso", "\x1B("), ("sgr0", "\x1B(\x1BH\x03"), ("smacs", "\x1BH\x02"), ("rmacs", "\x1BH\x03"), ("mc5", "\x18"),
    ("acsc", "j5k3l2m1n8q:t4u9v=w0x6"),
];

#[rustfmt::skip]
const WYSE60: Strings = &[
    ("home", "\x1B{"), ("dim", "\x1BGp"), ("rmdim", "\x1BG0"), ("rev", "\x1BG4"), ("smso", "\x1BGt"),
    ("rmso", "\x1BG0"), ("sgr0", "\x1B(\x1BH\x03\x1BG0\x1BcD"), ("smacs", "\x1BcE"), ("rmacs", "\x1BcD"),
    ("mc5", "\x1Bd#"), ("acsc", "jYk?lZm@nEqDtCu4vAwBx3"),
];

#[rustfmt::skip]
const VIEWPOINT: Strings = &[
    ("clear", "\x0C"), ("home", "\x1BY  "), ("ed", "\x1Bk"), ("el", "\x1BK"), ("cup", "\x1BY%p1%' '%+%c%p2%' '%+%c"),
    ("cub1", "\x08"), ("cuf1", "\x06"), ("cuu1", "\x1A"), ("blink", "\x0E\x1B0B"), ("rmblink", "\x0F"),
    ("dim", "\x0E\x1B0A"), ("rmdim", "\x0F"), ("rev", "\x0E\x1B0P"), ("smso", "\x0E"), ("rmso", "\x0F"),
    ("smul", "\x0E\x1B0`"), ("rmul", "\x0F"), ("invis", "\x0E\x1B0d"), ("rminvis", "\x0F"), ("sgr0", "\x0F"),
    ("il1", "\x1BM"), ("dl1", "\x1Bl"), ("ich1", "\x1BQ"), ("dch1", "\x1BW"), ("cnorm", "\x18"), ("civis", "\x17"),
    ("mc5", "\x1B3"), ("mc4", "\x1B4"), ("kbs", "\x08"), ("kcuu1", "\x1A"), ("kcud1", "\n"), ("kcuf1", "\x06"),
    ("kcub1", "\x15"), ("khome", "\x01"), ("kend", "\x1BK"), ("kpp", "\x1BJ"), ("knp", "\x1B|"), ("kich1", "\x1BQ"),
    ("kdch1", "\x1BW"), ("kcbt", "\x1BO"), ("kf1", "\x021\r"), ("kf2", "\x022\r"), ("kf3", "\x023\r"),
    ("kf4", "\x024\r"), ("kf5", "\x025\r"), ("kf6", "\x026\r"), ("kf7", "\x027\r"), ("kf8", "\x028\r"),
    ("kf9", "\x029\r"), ("kf10", "\x02:\r"), ("kf11", "\x02;\r"), ("kf12", "\x02<\r"), ("kf13", "\x02=\r"),
    ("kf14", "\x02>\r"),
];
