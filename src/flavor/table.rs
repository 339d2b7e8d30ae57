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
/// Those whose programs name messages by their ids in ERRMSG, as Pick's did.
const NUMBERED_MESSAGES: u32 = PICKISH | CACHE | LICENSEES | JBASE | ULTIMATE;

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
    PickVerbs "PICK.VERBS" ACCOUNT | PICKISH | LICENSEES | ULTIMATE | JBASE | UDPICK,
        "COPY, CREATE.FILE and queries take Pick's syntax, and MD names the VOC";
    VsiBasic "VSI.BASIC" ACCOUNT | VSI, "Programs are VSI BASIC, whatever their names end in";
    // Conversions
    FormatKeepsEmpty "FMT.KEEP.EMPTY" CACHE | JBASE | UNIDATA, "FMT of the empty string with decimals gives no digits";
    MaskKeepsEmpty "MASK.KEEP.EMPTY" LICENSEES | JBASE | ULTIMATE | UNIDATA,
        "OCONV of the empty string with ML or MR gives no digits";
    DateNamesMixedCase "DATE.MIXED.CASE" LICENSEES | ULTIMATE | UNIDATA, "DMA and DWA give August, not AUGUST";
    SixDigitDateMonthFirst "DATE.MMDDYY" UNIDATA, "ICONV reads a six-digit date as MMDDYY, not YYMMDD";
    DateRollsOver "DATE.ROLLOVER" IDEAL | INFO | PIOPEN, "ICONV moves 30 February into March, with status 3";
    IconvKeepsBadInput "ICONV.KEEP.BAD" UNIDATA, "ICONV returns input that it cannot convert";
    IconvNonNumberZero "ICONV.ZERO" CACHE | LICENSEES & !R83 | JBASE | ULTIMATE,
        "ICONV of a non-number with MD, ML or MR gives 0";
    MidnightIs86400 "MIDNIGHT.86400" PICKISH, "ICONV of midnight gives 86400";
    ReverseCorrelative "F.REVERSE" REALITY, "An F correlative takes the second stack entry from the top one";
    IconvFranc "ICONV.FRANC" IN2, "ICONV accepts a franc sign without the F option";
    TranslateStarIsDict "T.STAR.DICT" REALITY, "T*file translates through the dictionary";
    FewFillCharacters "ULT.FORMAT" ULTIMATE, "FMT fills only with #, % and *";
    TitleAfterSigns "MCT.AFTER.SIGNS" CACHE | LICENSEES | JBASE | ULTIMATE,
        "MCT starts a word after punctuation, not only after a blank";
    CacheConversions "CACHE.CONVERSIONS" ACCOUNT | CACHE,
        "Conversion codes and masks follow the Caché manual where it differs from UniVerse's";
    R83Masks "R83.MASKS" R83, "Format masks follow the 1985 manual: the scale counts from PRECISION";
    // Printing
    HeadingAtOnce "HEADER.NOW" PICKISH | LICENSEES | JBASE | ULTIMATE, "HEADING starts its page at once";
    HeadingEjects "HEADER.EJECT" INFO | PIOPEN, "HEADING ends the current page";
    SecondHeadingWaits "HEADER.WAITS" D3,
        "In a CACHE account, a second HEADING waits for the next page instead of starting one";
    HeadingPassesToPrinter "HEADER.TO.PRINTER" REALITY | D3 | MVBASE, "The terminal's heading passes to print unit 0";
    BarePageNumber "HEADER.BARE.PAGE" REALITY, "'P' in a heading is not padded, and 'PP' is four wide";
    DoublePageNumberOnce "HEADER.PP.ONCE" JBASE, "'PP' in a heading gives the page number once";
    UnitsNeedPrinterOn "PRINT.ON.SCREEN" R83 | REALITY | D3 | JBASE, "PRINT ON n goes to the screen until PRINTER ON";
    CloseAllUnits "PCLOSE.ALL" PICKISH, "PRINTER CLOSE closes every print unit";
    // Queries and PROCs
    QueriesIgnoreSubvalues "QUERY.NO.SUBVALUES" ACCOUNT | REALITY | D3 | JBASE,
        "Queries explode and limit by value, not by subvalue";
    ProcWriteBlanks "PROCWRITE.BLANKS" ULTIMATE, "PROCWRITE turns field marks into blanks";
    // Source text
    CaseSensitive "CASE" ALL & !D3, "x and X are two variables";
    BackslashContinues "LINE.CONT.BSLASH" JBASE, "A backslash at the end of a line continues it";
    BarContinues "LINE.CONT.VBAR" UNIDATA, "A vertical bar at the end of a line continues it";
    IgnoreExtraLines "IGNORE.EXTRA.LINES" NONE, "Lines after the final END are ignored";
    WarnMissingEnd "END.WARN" NONE, "A missing final END gets a warning";
    NoImplicitFormat "NO.IMPLICIT.FMT" NONE, "An operand after an operand is not a format mask";
    BreakLeavesLoop "BREAK.LEAVES.LOOP" JBASE, "A bare BREAK leaves a loop, and EXIT(n) ends the program";
    OptionalClauses "OPTIONAL.THEN" ACCOUNT | CACHE | D3 | JBASE,
        "THEN and ELSE may both be left off OPEN, READ, LOCATE and their kin";
    NoOptimizing "NO.OPTIMIZE" NONE, "The compiler emits only its general instructions; results are the same";
    // Expressions and control
    WholeNumbersOnly "PICK.CONVERT" ALL & !CACHE,
        "A string is a number as a whole or counts as 0; off, its leading number counts";
    UnassignedIsEmpty "UNASSIGNED.EMPTY" NONE,
        "An unassigned variable is the empty string, with no message, as under Caché's MVUndefined setting";
    VectorMath "VEC.MATH" INFO | PIOPEN | JBASE | UNIDATA, "Arithmetic works element by element";
    FullLogic "FULL.LOGICAL.EVALUATION" REALITY | LICENSEES, "AND and OR always evaluate both sides";
    ForStepsFirst "FOR.INCR.BEF" ALL & !(INFO | PIOPEN),
        "FOR adds the step and then tests, so the counter ends past the limit";
    OnFallsThrough "ONGO.RANGE" PICK | IN2 | JBASE | LICENSEES,
        "ON n GOTO or GOSUB out of range goes on; off, it takes the first or last label";
    Radians "RADIANS" IN2, "Angles are radians, not degrees";
    OneCharacterSubstring "IN2.SUBSTR" IN2, "S[n] is character n, not the last n";
    SubstringFromEnd "REAL.SUBSTR" REALITY | JBASE, "A negative number in S[a,b] is a position from the end";
    ConvertStringFirst "CONVERT.STRING.FIRST" REALITY | IN2 | LICENSEES | JBASE | ULTIMATE,
        "CONVERT() takes the string as its first argument";
    FullDelimiter "FULL.DELIM" JBASE, "FIELD and GROUP take a delimiter of several characters";
    FoldWithValueMarks "FOLD.DELIM.VM" D3, "FOLD joins with value marks";
    FoldAtLeastOne "FOLD.LEN.1" JBASE, "FOLD takes a length under 1 as 1";
    CountOverlaps "COUNT.OVLP" PICKISH | LICENSEES, "COUNT and INDEX count matches that overlap";
    EmptySeqIs255 "SEQ.255" PICKISH, "SEQ of the empty string is 255";
    TimeInMilliseconds "TIME.MILLISECOND" NUMBERED_MESSAGES, "SYSTEM(12) gives milliseconds, not seconds";
    // Arrays
    StaticArrays "STATIC.DIM" PICKISH | LICENSEES & !D3 | ULTIMATE,
        "Arrays are fixed: surplus fields join the last element, and COMMON overlays element by element";
    BuildNeedsAssigned "MATBUILD.UNASSIGNED.ERROR" REALITY | LICENSEES | JBASE | ULTIMATE,
        "An unassigned element stops MATBUILD and MATWRITE";
    BuildKeepsEmpties "MATBUILD.KEEP.EMPTY" UNIDATA, "MATBUILD keeps trailing empty elements";
    CommonStartsUnassigned "COMMON.UNASSIGNED" CACHE | PICKISH, "Unnamed COMMON starts unassigned, not 0";
    LateUndimensioned "UNDIMENSIONED.LATE" IDEAL | INFO | PIOPEN | IN2 | UNIDATA,
        "In a CACHE account, an array with no DIM is an error when reached, not when compiled";
    InformationLocate "INFO.LOCATE" INFO | PIOPEN | UNIDATA,
        "LOCATE's last position says where the search starts, not what it looks inside";
    ZeroIsOne "ATTR.0IS1" UNIDATA,
        "Field 0 is field 1, and a negative value or subvalue position is ignored when reading";
    ZeroPrepends "ATTR.0.PREPENDS" CACHE | LICENSEES | JBASE | ULTIMATE, "Assigning to field 0 inserts a first field";
    ExtraMark "EXTRA.DELIM" INFO | PIOPEN | IN2 | CACHE | JBASE | UNIDATA,
        "Appending with -1 after a trailing mark adds another mark";
    // Select lists
    SelectToVariable "VAR.SELECT" PICKISH | LICENSEES | ULTIMATE,
        "SELECT ... TO x makes x a list, even if x holds a number";
    OwnDefaultList "PICK.SELECT" REALITY | IN2 | LICENSEES,
        "READNEXT moves list 0 to list 10, the program's own, where EXECUTE leaves it alone";
    NoReselect "NO.RESELECT" PICK | IN2 | LICENSEES | JBASE | ULTIMATE,
        "SELECT does nothing while its numbered list is active";
    ArrayReselects "ARRAY.RESELECT" LICENSEES | JBASE | ULTIMATE,
        "SELECT of a dynamic array replaces an active list despite NO.RESELECT";
    SelectCounts "FSELECT" UNIDATA,
        "In a CACHE account, SELECT of a file copies and counts its ids; off, the list follows the file as it changes";
    SystemCountsList "SYSTEM.11.COUNT" REALITY | CACHE | UNIDATA | D3,
        "SYSTEM(11) gives the size of list 0, not 0 or 1";
    ReadsExplodedEntry "RNEXT.EXPL" INFO,
        "READNEXT with one variable gives an exploded entry whole: its id, value and subvalue";
    ChainDropsList "CHAIN.NO.LIST" JBASE, "CHAIN does not pass list 0 on";
    ListsAreStrings "RTNLIST.STRING" JBASE, "RTNLIST gives a dynamic array, and WRITELIST to 0 activates list 0";
    // Programs and files
    DataOutlivesExecute "STACK.GLOBAL" UNIVERSE & !REALITY | CACHE | UNIDATA, "Unused DATA outlives an EXECUTE";
    ExecuteRunsData "EXEC.RUNS.DATA" REALITY, "EXECUTE runs DATA that is left over as commands";
    PerformIsExecute "PERF.EQ.EXEC" REALITY | D3, "PERFORM is EXECUTE";
    ExecuteIsPerform "EXEC.EQ.PERF" INFO | PIOPEN, "EXECUTE without clauses is PERFORM";
    ReturningGivesCode "RETURNING.CODE" ALL & !NUMBERED_MESSAGES,
        "RETURNING gives @SYSTEM.RETURN.CODE, not message numbers";
    StopTakesMessageId "STOP.MSG" NUMBERED_MESSAGES,
        "STOP and ABORT take an ERRMSG id, not a text";
    StarIsDropped "CALL.DROP.STAR" UNIDATA,
        "After CEMU, CALL, EXECUTE and CHAIN of *NAME also find a program cataloged as NAME";
    FailedReadKeeps "READ.RETAIN" PICKISH | LICENSEES, "A failed read leaves its variable alone";
    // Input
    QuietData "SUPP.DATA.ECHO" PICKISH | CACHE, "INPUT from DATA shows neither prompt nor answer";
    KeyinEchoes "KEYIN.ECHO" REALITY | IN2 | LICENSEES | JBASE | ULTIMATE, "KEYIN() echoes";
    InEchoes "IN.ECHO" D3, "IN echoes, even under ECHO OFF";
    PlainInputAt "INPUTAT" PIOPEN, "INPUT @ shows neither the prompt nor the old value";
    InputAtIgnoresEcho "INPUTAT.ECHO" NONE,
        "Under ECHO OFF, INPUT @ shows what the next three switches say; off, it shows nothing";
    InputAtShowsOld "INPUTAT.ECHO.OLD" CACHE | IDEAL, "With INPUTAT.ECHO, the old value is shown";
    InputAtShowsTyping "INPUTAT.ECHO.KEYS" CACHE | UNIVERSE & !REALITY, "With INPUTAT.ECHO, each key is shown";
    InputAtShowsNew "INPUTAT.ECHO.NEW" ALL & !(PIOPEN | JBASE | UNIDATA),
        "With INPUTAT.ECHO, the new value is shown at the end";
    InputErrorClears "INPUTERR.CLEARS" CACHE | IDEAL, "In a CACHE account, INPUTERR drops what was typed ahead";
    BreakDoesNotCount "BREAK.NO.COUNT" JBASE, "One BREAK ON undoes any number of BREAK OFF";
    // Whole systems
    CacheRuntime "CACHE.RUNTIME" ACCOUNT | CACHE,
        "Caché's own rules: an unassigned variable and a division by zero are errors, numbers keep all their digits, \
         and statuses are Caché's";
    ScaledArithmetic "SCALED.ARITHMETIC" ACCOUNT | R83,
        "Results are cut to PRECISION decimals, and concatenation binds tighter than arithmetic";
    R83Runtime "R83.RUNTIME" ACCOUNT | R83,
        "The 1985 rules: its messages, debugger, 18-column tabs, 48 locks and strict RETURN";
}
