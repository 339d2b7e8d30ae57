//! A PDF's fonts: Courier, which every reader has, and DejaVu Sans Mono's outlines for the characters that it lacks.

use indexmap::IndexSet;
use pdf_writer::types::{SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};
use ttf_parser::{Face, OutlineBuilder};

/// A character's width, as a part of the font size.
pub const PITCH: f32 = 0.6;
const COURIERS: [&str; 2] = ["Courier", "Courier-Bold"];
const PER_FONT: usize = 256;
/// DejaVu's units to the em.
const EM: f32 = 2048.0;
/// Holds every outline.
const BOUNDS: Rect = Rect { x1: -0.6 * EM, y1: -0.4 * EM, x2: 0.8 * EM, y2: 1.1 * EM };

#[derive(Default)]
pub struct Fonts {
    /// Set when Courier lacks some letter, so that no word is in two faces.
    pub draws_all: bool,
    /// Each character that is drawn, and whether it is bold.
    drawn: IndexSet<(char, bool)>,
}

/// The byte that Courier has a character at.
pub fn in_courier(letter: char) -> Option<u8> {
    if letter.is_ascii() {
        return Some(letter as u8);
    }
    match encoding_rs::WINDOWS_1252.encode(letter.encode_utf8(&mut [0; 4])) {
        (encoded, _, false) => encoded.first().copied(),
        _ => None,
    }
}

pub fn name(font: usize) -> String {
    format!("F{}", font + 1)
}

impl Fonts {
    /// A font's number, and the character's byte in it.
    pub fn encode(&mut self, letter: char, is_bold: bool) -> (usize, u8) {
        if let Some(byte) = in_courier(letter).filter(|_| !self.draws_all) {
            return (is_bold.into(), byte);
        }
        let index = self.drawn.insert_full((letter, is_bold)).0;
        (COURIERS.len() + index / PER_FONT, (index % PER_FONT) as u8)
    }

    /// Gives the fonts in the order of their numbers.
    pub fn write(&self, pdf: &mut Pdf, next: &mut Ref) -> Vec<Ref> {
        let mut fonts = Vec::new();
        for courier in COURIERS {
            let id = next.bump();
            pdf.type1_font(id).base_font(Name(courier.as_bytes())).encoding_predefined(Name(b"WinAnsiEncoding"));
            fonts.push(id);
        }
        let drawn: Vec<(char, bool)> = self.drawn.iter().copied().collect();
        fonts.extend(drawn.chunks(PER_FONT).map(|letters| write_drawn(pdf, next, letters)));
        fonts
    }
}

fn write_drawn(pdf: &mut Pdf, next: &mut Ref, letters: &[(char, bool)]) -> Ref {
    let faces = [dejavu::sans_mono::regular(), dejavu::sans_mono::bold()].map(|data| Face::parse(data, 0).ok());
    let system = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
    let mut meanings = UnicodeCmap::<u8>::new(Name(b"Custom"), system);
    let mut glyphs = Vec::new();
    for (code, &(letter, is_bold)) in letters.iter().enumerate() {
        let mut pen = Pen { content: Content::new(), at: (0.0, 0.0) };
        pen.content.start_shape_glyph(PITCH * EM, BOUNDS.x1, BOUNDS.y1, BOUNDS.x2, BOUNDS.y2);
        let mut choices = [(is_bold, letter), (false, letter), (false, '?')].into_iter();
        let found = choices.find_map(|(is_bold, letter)| {
            let face = faces[usize::from(is_bold)].as_ref()?;
            Some((face, face.glyph_index(letter)?))
        });
        if found.and_then(|(face, glyph)| face.outline_glyph(glyph, &mut pen)).is_some() {
            pen.content.fill_nonzero();
        }
        let id = next.bump();
        pdf.stream(id, &pen.content.finish());
        meanings.pair(code as u8, letter);
        glyphs.push((format!("g{code}"), id));
    }
    let (id, meanings_id) = (next.bump(), next.bump());
    pdf.cmap(meanings_id, &meanings.finish());
    let mut font = pdf.type3_font(id);
    font.bbox(BOUNDS).matrix([1.0 / EM, 0.0, 0.0, 1.0 / EM, 0.0, 0.0]);
    font.first_char(0).last_char((glyphs.len() - 1) as u8).widths(glyphs.iter().map(|_| PITCH * EM));
    font.to_unicode(meanings_id).char_procs().pairs(glyphs.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
    font.encoding_custom().differences().consecutive(0, glyphs.iter().map(|(name, _)| Name(name.as_bytes())));
    font.finish();
    id
}

struct Pen {
    content: Content,
    at: (f32, f32),
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.content.move_to(x, y);
        self.at = (x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.content.line_to(x, y);
        self.at = (x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let toward = |end: f32, control: f32| ((end + 2.0 * control) / 3.0).round();
        self.curve_to(toward(self.at.0, x1), toward(self.at.1, y1), toward(x, x1), toward(y, y1), x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.content.cubic_to(x1, y1, x2, y2, x, y);
        self.at = (x, y);
    }

    fn close(&mut self) {
        self.content.close_path();
    }
}
