//! Large letters for BLOCK.TERM and BLOCK.PRINT, each drawn with itself.

use crate::error::{Result, fail};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::tcl::arguments::Arguments;
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;

const COLUMNS: usize = 5;
const GAP: usize = 2;

/// Five rows a letter, from the top; the highest of five bits is the left column.
#[rustfmt::skip]
const FONT: &[(u8, [u8; 5])] = &[
    (b'A', [14, 17, 31, 17, 17]), (b'B', [30, 17, 30, 17, 30]), (b'C', [15, 16, 16, 16, 15]),
    (b'D', [30, 17, 17, 17, 30]), (b'E', [31, 16, 30, 16, 31]), (b'F', [31, 16, 30, 16, 16]),
    (b'G', [15, 16, 19, 17, 15]), (b'H', [17, 17, 31, 17, 17]), (b'I', [31, 4, 4, 4, 31]),
    (b'J', [7, 2, 2, 18, 12]), (b'K', [17, 18, 28, 18, 17]), (b'L', [16, 16, 16, 16, 31]),
    (b'M', [17, 27, 21, 17, 17]), (b'N', [17, 25, 21, 19, 17]), (b'O', [14, 17, 17, 17, 14]),
    (b'P', [30, 17, 30, 16, 16]), (b'Q', [14, 17, 21, 18, 13]), (b'R', [30, 17, 30, 18, 17]),
    (b'S', [15, 16, 14, 1, 30]), (b'T', [31, 4, 4, 4, 4]), (b'U', [17, 17, 17, 17, 14]),
    (b'V', [17, 17, 17, 10, 4]), (b'W', [17, 17, 21, 27, 17]), (b'X', [17, 10, 4, 10, 17]),
    (b'Y', [17, 10, 4, 4, 4]), (b'Z', [31, 2, 4, 8, 31]), (b'0', [14, 19, 21, 25, 14]),
    (b'1', [4, 12, 4, 4, 14]), (b'2', [30, 1, 14, 16, 31]), (b'3', [30, 1, 14, 1, 30]),
    (b'4', [18, 18, 31, 2, 2]), (b'5', [31, 16, 30, 1, 30]), (b'6', [14, 16, 30, 17, 14]),
    (b'7', [31, 1, 2, 4, 4]), (b'8', [14, 17, 14, 17, 14]), (b'9', [14, 17, 15, 1, 14]),
    (b' ', [0, 0, 0, 0, 0]), (b'.', [0, 0, 0, 12, 12]), (b',', [0, 0, 0, 4, 8]), (b'-', [0, 0, 31, 0, 0]),
    (b'+', [4, 4, 31, 4, 4]), (b'=', [0, 31, 0, 31, 0]), (b'/', [1, 2, 4, 8, 16]), (b':', [0, 4, 0, 4, 0]),
    (b'!', [4, 4, 4, 0, 4]), (b'?', [14, 1, 6, 0, 4]), (b'*', [21, 14, 31, 14, 21]), (b'#', [10, 31, 10, 31, 10]),
    (b'$', [15, 20, 14, 5, 30]), (b'%', [25, 26, 4, 11, 19]), (b'&', [8, 20, 9, 22, 13]), (b'\'', [4, 4, 0, 0, 0]),
    (b'(', [2, 4, 4, 4, 2]), (b')', [8, 4, 4, 4, 8]), (b'_', [0, 0, 0, 0, 31]), (b'@', [14, 17, 23, 16, 14]),
];

pub fn print(session: &mut Session, sentence: &Sentence, channel: Channel) -> Result<()> {
    let arguments = Arguments::new(sentence)?;
    let channel = if arguments.has_letter(b'P') { Channel::Unit(0) } else { channel };
    let page_width = session.page_size(channel).width;
    for line in arguments.words.iter().flat_map(|word| word.text.chunks((page_width / (COLUMNS + GAP)).max(1))) {
        let indent = page_width.saturating_sub(line.len() * (COLUMNS + GAP)) / 2;
        let mut rows: [Vec<u8>; 5] = std::array::from_fn(|_| vec![b' '; indent]);
        for letter in line {
            let Some((_, shape)) = FONT.iter().find(|(known, _)| *known == letter.to_ascii_uppercase()) else {
                fail!(NotFound, "There is no large form of \"{}\".", visible(&[*letter]));
            };
            for (row, bits) in rows.iter_mut().zip(shape) {
                row.extend((0..COLUMNS).rev().map(|bit| if bits >> bit & 1 == 1 { *letter } else { b' ' }));
                row.extend([b' '; GAP]);
            }
        }
        rows.iter().try_for_each(|row| session.print_line(channel, row.trim_ascii_end()))?;
        session.print_line(channel, "")?;
    }
    Ok(())
}
