//! Every keyword of a query, with its spellings and its help.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

macro_rules! keywords {
    ($($keyword:ident $names:literal $help:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Keyword { $(#[doc = $help] $keyword),* }

        /// Each keyword with its spellings, between blanks, and its help.
        const ROWS: &[(Keyword, &str, &str)] = &[$((Keyword::$keyword, $names, $help)),*];
    };
}

keywords! {
    With "WITH WHERE IF WHOSE" "Starts a test: WITH field [operator values]. A field alone must not be empty.";
    Not "NOT NO" "Reverses a test or an operator. Between a field and a value it means \"differs from\".";
    Every "EVERY EACH" "All the field's values must pass, not just one.";
    When "WHEN" "A test that also hides the values that fail it, and those associated with them.";
    Associated "ASSOCIATED" "After WHEN: all the tests must pass at one position.";
    And "AND &" "Both tests must pass.";
    Or "OR" "Either test must pass.";
    Open "(" "Starts a group of tests, or the option letters that end a sentence.";
    Close ")" "Ends a group of tests.";
    Equal "EQ = EQUAL EQUALS IS" "Equals any of the values.";
    Unequal "NE # <> ><" "Equals none of the values.";
    Less "LT < LESS BEFORE" "Is less than the value.";
    Greater "GT > GREATER AFTER" "Is greater than the value.";
    AtMost "LE <= =<" "Is not greater than the value.";
    AtLeast "GE >= =>" "Is not less than the value.";
    Between "BETWEEN" "Lies between two values, or equals one of them.";
    Like "LIKE MATCHES MATCHING" "Fits a pattern, such as ...son or 3N.";
    Unlike "UNLIKE NOT.MATCHING" "Does not fit the pattern.";
    Said "SAID SPOKEN ~" "Sounds like the value.";
    IsNull "IS.NULL" "Is the null value, which is not the empty string.";
    IsNotNull "IS.NOT.NULL" "Is not the null value.";
    Sample "SAMPLE FIRST" "Stops after n records (10 if no number follows), before sorting.";
    Sampled "SAMPLED" "Takes every nth record.";
    From "FROM" "Reads the ids from select list n.";
    RequireSelect "REQUIRE.SELECT SELECT.ONLY" "Fails unless a select list is active.";
    Dict "DICT" "Before the file's name: its dictionary.";
    Using "USING TEMPL" "Takes the field definitions from another file: USING DICT name.";
    Inquiring "INQUIRING" "Asks for the ids.";
    Within "WITHIN" "Before the file's name: follows the ids in the field that V;;n names, in field 8 of @ID.";
    By "BY" "Sorts by a field.";
    ByDescending "BY.DSND BY-DSND" "Sorts by a field, largest first.";
    ByExploded "BY.EXP BY-EXP" "Makes a row of each value, and sorts those.";
    ByExplodedDescending "BY.EXP.DSND BY-EXP-DSND" "As BY.EXP, largest first.";
    ByExplodedSubvalues "BY.EXP.SUB BY-EXP-SUB" "As BY.EXP, with a row for each subvalue in every flavor.";
    Total "TOTAL" "Adds up a column.";
    Average "AVG AVERAGE" "Gives a column's mean.";
    Largest "MAX" "Gives a column's largest value.";
    Smallest "MIN" "Gives a column's smallest value.";
    Enumerate "ENUM ENUMERATE" "Counts a column's values.";
    Percent "PCT PERCENT PERCENTAGE %" "Shows each value as a share of the total, to n decimals (2 if no number \
                                        follows).";
    Calculate "CALC CALCULATE" "On total lines, evaluates an I-descriptor with the sum of x for each TOTAL(x).";
    Transport "TRANSPORT" "On total lines, repeats the column's last value.";
    BreakOn "BREAK.ON BREAK-ON" "Prints subtotals when a field changes. Its text may hold the codes 'BDLNOPUV'.";
    BreakSuppressed "BREAK.SUP BREAK-SUP" "As BREAK.ON, with no column for the field.";
    NoNulls "NO.NULLS" "Leaves empty values out of AVG, MIN, MAX, ENUM or SAVING.";
    Evaluate "EVAL EVALUATE" "An I-descriptor's expression, in quotes, in place of a field.";
    Format "FMT FORMAT" "After a field: its width and justification.";
    Conversion "CONV CONVERSION" "After a field: its conversion; \"\" for none.";
    ColumnHeading "COL.HDG DISPLAY.NAME DISPLAYNAME" "After a field: its heading.";
    DisplayLike "DISPLAY.LIKE DISPLAYLIKE" "After a field: shows it as another field is shown.";
    SingleValued "SINGLE.VALUE SINGLEVALUED" "After a field: treats it as single-valued.";
    MultiValued "MULTI.VALUE MULTIVALUED" "After a field: treats it as multivalued.";
    Association "ASSOC ASSOCIATION" "After a field: puts it in the association named.";
    AssociateWith "ASSOC.WITH" "After a field: associates it with another.";
    As "AS" "After a field: names it for the rest of the sentence.";
    Heading "HEADING HEADER" "The text at the top of each page, with codes such as 'P' (page), 'D' (date) and 'L' (new \
                              line).";
    Footing "FOOTING FOOTER" "The text at the bottom of each page.";
    NoHeading "HDR.SUP HDR-SUPP SUPP" "Drops the usual page heading.";
    NoColumnHeadings "COL.SUP COL-SUPP" "Drops the column headings.";
    NoId "ID.SUP ID-SUP ID-SUPP" "Drops the id column.";
    OnlyIds "ID.ONLY ONLY" "Shows the ids, not the columns of the @ phrase.";
    AllFields "ALL" "Shows every stored field that has a name.";
    NoDetail "DET.SUP DET-SUPP" "Shows only break and total lines.";
    NoCount "COUNT.SUP COUNT-SUPP NI-SUPP" "Drops the closing count.";
    GrandTotal "GRAND.TOTAL GRAND-TOTAL" "The label of the total line. 'L' drops its rule, and 'P' gives it a page.";
    DoubleSpace "DBL.SPC DBL-SPC" "Leaves a line between records.";
    ColumnSpaces "COL.SPACES COL.SPCS" "The gap between columns.";
    Margin "MARGIN" "The left margin.";
    Vertical "VERT VERTICALLY" "Shows a field on each line.";
    NoPage "NO.PAGE NOPAGE" "Does not wait after each screen.";
    NoSplit "NO.SPLIT" "Keeps each record on one page.";
    Printer "LPTR" "Prints on unit n (0 if no number follows).";
    AuxiliaryPort "AUX.PORT" "Prints on the terminal's own printer.";
    To "TO" "TO n makes select list n. TO CSV \"path\" exports a report, as do TO XLSX, TO JSON and TO XML.";
    Xml "TOXML" "Gives the report as XML.";
    Elements "ELEMENTS" "With TOXML: fields become elements, not attributes.";
    Declarations "WITHDTD WITHSCHEMA" "With TOXML: gives a warning, since uvsh writes no DTD or schema.";
    Saving "SAVING" "The select list gets a field's values, not the ids.";
    Unique "UNIQUE" "After SAVING: each value once.";
    Union "UNION" "MERGE.LIST: the entries of either list.";
    Intersection "INTERSECTION INTERSECT" "MERGE.LIST: the entries of both lists.";
    Difference "DIFFERENCE DIFF" "MERGE.LIST: the entries of the first list that the second lacks.";
    AllMatch "ALL.MATCH" "SEARCH: a record must hold every string.";
    NoMatch "NO.MATCH" "SEARCH: a record must hold none of the strings.";
    Explode "EXPLODE" "SEARCH: each entry also gives the field and the value that matched.";
    NoSelect "NO.SELECT" "SEARCH: shows the ids and makes no list.";
    Squawk "SQUAWK REPORTING" "SEARCH: shows the ids too.";
    NoIndex "NO.INDEX NO.OPTIMIZE" "Reads the whole file even if an index fits.";
    RequireIndex "REQUIRE.INDEX" "Fails unless an index fits.";
    Explain "EXPLAIN" "Shows how the records will be found.";
    TapeUnit "MTU" "The tape unit.";
    BlockSize "BLK" "The size of a tape block.";
    Overwriting "OVERWRITING" "Replaces records that exist.";
    Ignored "A ARE FILE FOR INVISIBLE NO.WARN OF PRINT THAN THE" "Ignored, so that a sentence can read like English.";
}

/// The phrases that every account has.
pub const PHRASES: [(&str, &str); 3] =
    [("WITHOUT", "WITH NO"), ("COL.HDR.SUPP", "COL.SUP HDR.SUP"), ("COL-HDR-SUPP", "COL.SUP HDR.SUP")];

impl Keyword {
    pub fn named(name: &[u8]) -> Option<Keyword> {
        static BY_NAME: LazyLock<FxHashMap<&[u8], Keyword>> =
            LazyLock::new(|| spellings().map(|(name, keyword)| (name.as_bytes(), keyword)).collect());
        BY_NAME.get(name).copied()
    }

    pub fn name(self) -> &'static str {
        ROWS[self as usize].1.split(' ').next().unwrap_or_default()
    }
}

pub fn spellings() -> impl Iterator<Item = (&'static str, Keyword)> {
    ROWS.iter().flat_map(|(keyword, names, _)| names.split(' ').map(|name| (name, *keyword)))
}

/// The help for one keyword.
pub fn describe(name: &str) -> Option<String> {
    let (_, names, help) = ROWS[Keyword::named(name.as_bytes())? as usize];
    Some(format!("{names}\n    {help}"))
}

/// The help for all of them.
pub fn summary() -> String {
    let keywords = ROWS.iter().filter_map(|(keyword, ..)| describe(keyword.name()));
    let phrases = PHRASES.iter().map(|(name, words)| format!("{name}\n    Stands for {words}."));
    keywords.chain(phrases).collect::<Vec<String>>().join("\n")
}
