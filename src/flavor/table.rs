//! Every switch: its `$OPTIONS` name, the flavors that turn it on, and what it does.
//!
//! Object code stores switches by position, so a change of order needs a new bytecode version.

use super::Flavor;

const fn bit(flavor: Flavor) -> u32 {
    1 << flavor as u32
}

const NONE: u32 = 0;
const ALL: u32 = (1 << 16) - 1;
/// Marks a switch that `$OPTIONS flavor` leaves as the account has it.
const ACCOUNT: u32 = 1 << 31;
const IDEAL: u32 = bit(Flavor::Ideal) | VSI;
const INFO: u32 = bit(Flavor::Information);
const PIOPEN: u32 = bit(Flavor::Piopen);
const PICK: u32 = bit(Flavor::Pick);
const REALITY: u32 = bit(Flavor::Reality);
const IN2: u32 = bit(Flavor::In2);
const R83: u32 = bit(Flavor::R83);
const CACHE: u32 = bit(Flavor::Cache);
const VSI: u32 = bit(Flavor::Vsi);
const D3: u32 = bit(Flavor::D3);
const JBASE: u32 = bit(Flavor::Jbase);
const MVBASE: u32 = bit(Flavor::Mvbase);
const POWER95: u32 = bit(Flavor::Power95);
const UDPICK: u32 = bit(Flavor::Udpick);
const ULTIMATE: u32 = bit(Flavor::Ultimate);
const UNIDATA: u32 = bit(Flavor::Unidata) | UDPICK;
/// UniVerse's three Pick-like flavors.
const PICKISH: u32 = PICK | REALITY | IN2;
/// The systems that descend from Pick's own code.
const LICENSEES: u32 = D3 | MVBASE | POWER95 | R83;
const UNIVERSE: u32 = IDEAL | INFO | PIOPEN | PICKISH;

macro_rules! switches {
    ($($switch:ident $name:literal $flavors:expr, $meaning:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Switch { $(#[doc = $meaning] $switch),* }

        impl Switch {
            pub const ALL: &[Switch] = &[$(Switch::$switch),*];
        }

        const ROWS: &[(&str, u32, &str)] = &[$(($name, $flavors, $meaning)),*];
    };
}

const _: () = assert!(ROWS.len() <= u128::BITS as usize);

impl Switch {
    pub fn named(name: &str) -> Option<Switch> {
        Switch::ALL.iter().copied().find(|switch| switch.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        ROWS[self as usize].0
    }

    pub fn meaning(self) -> &'static str {
        ROWS[self as usize].2
    }

    pub fn is_preset_in(self, flavor: Flavor) -> bool {
        ROWS[self as usize].1 & bit(flavor) != 0
    }

    pub fn follows_account(self) -> bool {
        ROWS[self as usize].1 & ACCOUNT != 0
    }
}

switches! {
    // The shell
    PickVerbs "PICK.VERBS" ACCOUNT | PICKISH | LICENSEES | ULTIMATE | JBASE | UDPICK, "COPY, CREATE.FILE and queries take Pick's syntax, and MD names the VOC";
    VsiBasic "VSI.BASIC" ACCOUNT | VSI, "Programs are VSI BASIC, whatever their names end in";
    // Conversions
    FormatKeepsEmpty "FMT.KEEP.EMPTY" CACHE | JBASE | UNIDATA, "FMT of the empty string with decimals gives no digits";
    MaskKeepsEmpty "MASK.KEEP.EMPTY" LICENSEES | JBASE | ULTIMATE | UNIDATA, "OCONV of the empty string with ML or MR gives no digits";
    DateNamesMixedCase "DATE.MIXED.CASE" LICENSEES | ULTIMATE | UNIDATA, "DMA and DWA give August, not AUGUST";
    SixDigitDateMonthFirst "DATE.MMDDYY" UNIDATA, "ICONV reads a six-digit date as MMDDYY, not YYMMDD";
    DateRollsOver "DATE.ROLLOVER" IDEAL | INFO | PIOPEN, "ICONV moves 30 February into March, with status 3";
    IconvKeepsBadInput "ICONV.KEEP.BAD" UNIDATA, "ICONV returns input that it cannot convert";
    IconvNonNumberZero "ICONV.ZERO" CACHE | LICENSEES & !R83 | JBASE | ULTIMATE, "ICONV of a non-number with MD, ML or MR gives 0";
    MidnightIs86400 "MIDNIGHT.86400" PICKISH, "ICONV of midnight gives 86400";
    ReverseCorrelative "F.REVERSE" REALITY, "An F correlative takes the second stack entry from the top one";
    IconvFranc "ICONV.FRANC" IN2, "ICONV accepts a franc sign without the F option";
    TranslateStarIsDict "T.STAR.DICT" REALITY, "T*file translates through the dictionary";
    FewFillCharacters "ULT.FORMAT" ULTIMATE, "FMT fills only with #, % and *";
    TitleAfterSigns "MCT.AFTER.SIGNS" CACHE | LICENSEES | JBASE | ULTIMATE, "MCT starts a word after punctuation, not only after a blank";
    CacheConversions "CACHE.CONVERSIONS" ACCOUNT | CACHE, "Conversion codes and masks follow the Caché manual where it differs from UniVerse's";
    R83Masks "R83.MASKS" R83, "Format masks follow the 1985 manual: the scale counts from PRECISION";
    // Printing
    HeadingAtOnce "HEADER.NOW" PICKISH | LICENSEES | JBASE | ULTIMATE, "HEADING starts its page at once";
    HeadingEjects "HEADER.EJECT" INFO | PIOPEN, "HEADING ends the current page";
    HeadingPassesToPrinter "HEADER.TO.PRINTER" REALITY | D3 | MVBASE, "The terminal's heading passes to print unit 0";
    BarePageNumber "HEADER.BARE.PAGE" REALITY, "'P' in a heading is not padded, and 'PP' is four wide";
    DoublePageNumberOnce "HEADER.PP.ONCE" JBASE, "'PP' in a heading gives the page number once";
    UnitsNeedPrinterOn "PRINT.ON.SCREEN" REALITY | D3 | JBASE, "PRINT ON n goes to the screen until PRINTER ON";
    CloseAllUnits "PCLOSE.ALL" PICKISH, "PRINTER CLOSE closes every print unit";
    // Queries and PROCs
    QueriesIgnoreSubvalues "QUERY.NO.SUBVALUES" ACCOUNT | REALITY | D3 | JBASE, "Queries explode and limit by value, not by subvalue";
    ProcWriteBlanks "PROCWRITE.BLANKS" ULTIMATE, "PROCWRITE turns field marks into blanks";
}
