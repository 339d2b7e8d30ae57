//! HELP's text on conversion codes. docs/conversions.md has their options.

/// Names, meaning and example.
#[rustfmt::skip]
pub const CODES: &[(&str, &str, &str)] = &[
    ("D|DI", "A date. Then may come the digits of the year, a separator, E for day first, and parts such as DMY or WA.", "OCONV(12000, 'D4-E') => 07-11-2000"),
    ("DT", "A date and time, stored as the milliseconds since 1970 began in UTC.", "ICONV('1970-01-01 00:00:02', 'DT;UTC') => 2000"),
    ("MT|TI", "A time. H is for twelve hours, and S adds the seconds.", "OCONV(49530, 'MTS') => 13:45:30"),
    ("MD|MR|ML|MM", "An amount: the decimals shown, the power of ten to divide by, then signs, commas and a fill mask.", "OCONV(123456, 'MD2,') => 1,234.56"),
    ("Q|QR|QL|QX", "A number with an exponent.", "OCONV(-123456, 'QR2') => -1.23E5"),
    ("MCU|MCL|MCT", "Upper, lower or title case.", "OCONV('oak tree', 'MCT') => Oak Tree"),
    ("MCA|MCN|MCB|MCM|MC/A|MC/N|MC/B|MC/M", "Keeps the letters, digits, both, or wide characters; with a slash, drops them.", "OCONV('a1b2', 'MCN') => 12"),
    ("MCP|MCW", "Shows each unprintable character as a point; MCW changes the width of characters.", "OCONV('a':CHAR(7), 'MCP') => a."),
    ("MX|MO|MB|MCD|MCDX|MCX|MCXD", "A number in base 16, 8 or 2. MCX goes from base 16 to base 10.", "OCONV(255, 'MX') => FF"),
    ("MX0C|MO0C|MB0C|MU0C|MY", "Each byte in base 16, 8 or 2, or each character's Unicode number.", "OCONV('A', 'MX0C') => 41"),
    ("BB|BX", "A bit string, written as B'101' or X'5F'.", "OCONV('A', 'BX') => X'41'"),
    ("MP", "Packed decimal.", "OCONV(ICONV(123, 'MP'), 'MP') => 123"),
    ("NR", "Roman numerals, in lower case.", "OCONV(14, 'NR') => xiv"),
    ("NL|ECS|NLSmapname", "Local digits, and character maps. NL and ECS change nothing here.", "OCONV(12, 'NL') => 12"),
    ("G", "Groups: how many to skip, the delimiter, and how many to keep.", "OCONV('a*b*c', 'G1*1') => b"),
    ("T", "A substring: its start and length.", "OCONV('willow', 'T2,3') => ill"),
    ("Tfile", "A field of the record in another file that has this id.", "OCONV('P1', 'TPARTS;X;;1') => bolt"),
    ("L", "The length, or the value if its length is in a range.", "OCONV('oak', 'L1,5') => oak"),
    ("R", "The value if it is in a range.", "OCONV(5, 'R1,9') => 5"),
    ("P", "The value if it matches a pattern.", "OCONV(123, 'P(3N)') => 123"),
    ("S", "How a word sounds, as Soundex gives it.", "OCONV('willow', 'S')[1,2] => W4"),
    ("S;", "One value if the data is not empty or zero, and another if it is.", "OCONV(0, \"S;'some';'none'\") => none"),
    ("C", "Fields of @RECORD and text, joined.", "@RECORD = 'a':@FM:'b'; PRINT OCONV('x', 'C1-2') => a-b"),
    ("A", "An algebraic expression on fields of @RECORD.", "@RECORD = 3:@FM:4; PRINT OCONV('', 'A1*2') => 12"),
    ("F", "The same in postfix form.", "@RECORD = 3:@FM:4; PRINT OCONV('', 'F;1;2;+') => 7"),
];
