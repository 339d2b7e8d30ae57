//! Draws pages as a PDF in Courier, so that columns stay aligned.

use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};
use unicode_width::UnicodeWidthChar;

use super::pages::Pages;

/// A4, in points.
const SHEET: (f32, f32) = (595.0, 842.0);
const MARGIN: f32 = 30.0;
const LARGEST_FONT: f32 = 10.0;
/// Courier's character width and our line height, as parts of the font size.
const PITCH: f32 = 0.6;
const LEADING: f32 = 1.15;
/// Reports wider than this turn the sheet on its side.
const PORTRAIT_COLUMNS: usize = 100;

pub fn render(pages: &Pages) -> Vec<u8> {
    let encoded = |page: usize| pages.lines(page).iter().map(|line| encode(line.trim_end())).collect();
    let sheets: Vec<Vec<Vec<u8>>> = (0..pages.count()).map(encoded).collect();
    let columns = sheets.iter().flatten().map(Vec::len).max().unwrap_or(0).max(1);
    let rows = sheets.iter().map(Vec::len).max().unwrap_or(0).max(1);
    let (width, height) = if columns > PORTRAIT_COLUMNS { (SHEET.1, SHEET.0) } else { SHEET };
    let font_size = LARGEST_FONT
        .min((width - 2.0 * MARGIN) / (columns as f32 * PITCH))
        .min((height - 2.0 * MARGIN) / (rows as f32 * LEADING));

    let mut next = Ref::new(1);
    let (catalog, tree, font) = (next.bump(), next.bump(), next.bump());
    let mut pdf = Pdf::new();
    pdf.catalog(catalog).pages(tree);
    pdf.type1_font(font).base_font(Name(b"Courier")).encoding_predefined(Name(b"WinAnsiEncoding"));
    let mut kids = Vec::new();
    for lines in &sheets {
        let (page_id, content_id) = (next.bump(), next.bump());
        let mut page = pdf.page(page_id);
        page.parent(tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(content_id);
        page.resources().fonts().pair(Name(b"F1"), font);
        page.finish();
        let mut content = Content::new();
        content.begin_text().set_font(Name(b"F1"), font_size).set_leading(font_size * LEADING);
        content.next_line(MARGIN, height - MARGIN);
        for line in lines {
            content.next_line_show(Str(line));
        }
        content.end_text();
        pdf.stream(content_id, &content.finish());
        kids.push(page_id);
    }
    pdf.pages(tree).count(kids.len() as i32).kids(kids);
    pdf.finish()
}

/// Windows-1252, which is all that the built-in fonts have. Another character is a `?` for each of its columns.
fn encode(line: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(line.len());
    for character in line.chars() {
        match encoding_rs::WINDOWS_1252.encode(character.encode_utf8(&mut [0; 4])) {
            (encoded, _, false) => bytes.extend_from_slice(&encoded),
            (_, _, true) => bytes.extend(std::iter::repeat_n(b'?', character.width().unwrap_or(1))),
        }
    }
    bytes
}
