//! Draws pages as a PDF, in type that stays readable: what does not fit wraps, or goes on to another sheet.

use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};

use super::escapes::Sheet;
use super::fonts::{self, Fonts, PITCH};
use super::pages::{Glyph, Page, Pages};

const MARGIN: f32 = 30.0;
const LARGEST_FONT: f32 = 10.0;
const SMALLEST_FONT: f32 = 6.0;
/// The line height, as a part of the font size. At this height the lines of a box meet.
const LEADING: f32 = 1.15;
/// Reports wider than this turn the sheet on its side.
const PORTRAIT_COLUMNS: f32 = 100.0;
/// Any job has room for these columns, and none for more than the second.
const COLUMNS: (usize, usize) = (136, 200);
/// The depth of a sheet when a page is too long for one.
const USUAL_ROWS: usize = 66;

pub fn sheet_named(name: &str) -> Option<Sheet> {
    let sheets = [("A4", Sheet::A4), ("LETTER", Sheet::Letter), ("LEGAL", Sheet::Legal)];
    sheets.into_iter().find(|(known, _)| name.trim().eq_ignore_ascii_case(known)).map(|(_, sheet)| sheet)
}

fn usual_sheet() -> Sheet {
    let set = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    let locale = ["LC_ALL", "LC_PAPER", "LANG"].into_iter().find_map(set).unwrap_or_default();
    let is_american = ["_US", "_CA", "_MX"].iter().any(|country| locale.contains(country));
    set("PAPERSIZE").and_then(|name| sheet_named(&name)).unwrap_or(if is_american { Sheet::Letter } else { Sheet::A4 })
}

/// In points, upright.
fn size_of(sheet: Sheet) -> (f32, f32) {
    match sheet {
        Sheet::A4 => (595.0, 842.0),
        Sheet::Letter => (612.0, 792.0),
        Sheet::Legal => (612.0, 1008.0),
    }
}

fn width_of(glyphs: &[Glyph]) -> f32 {
    glyphs.iter().map(|glyph| glyph.stretch).sum()
}

fn trimmed(line: &[Glyph]) -> &[Glyph] {
    &line[..line.iter().rposition(|glyph| glyph.letter != Some(' ') || glyph.is_underlined).map_or(0, |last| last + 1)]
}

/// The room that the pages of one orientation need.
#[derive(Clone, Copy, Default)]
struct Extent {
    columns: f32,
    rows: usize,
}

struct Geometry {
    width: f32,
    height: f32,
    font_size: f32,
    columns: f32,
    rows: usize,
}

impl Geometry {
    fn new(sheet: Sheet, is_landscape: Option<bool>, needed: Extent) -> Geometry {
        let (short, long) = size_of(sheet);
        let is_landscape = is_landscape.unwrap_or(needed.columns > PORTRAIT_COLUMNS);
        let (width, height) = if is_landscape { (long, short) } else { (short, long) };
        let (across, down) = ((width - 2.0 * MARGIN) / PITCH, (height - 2.0 * MARGIN) / LEADING);
        let rows = if down / needed.rows.max(1) as f32 >= SMALLEST_FONT { needed.rows.max(1) } else { USUAL_ROWS };
        let font_size = (across / needed.columns.max(1.0)).min(down / rows as f32).clamp(SMALLEST_FONT, LARGEST_FONT);
        Geometry {
            width,
            height,
            font_size,
            columns: across / font_size + 0.1,
            rows: (down / font_size + 0.1) as usize,
        }
    }

    fn wrap<'p>(&self, page: &'p Page) -> Vec<&'p [Glyph]> {
        let mut rows = Vec::new();
        for mut line in page.lines.iter().map(|line| trimmed(line)) {
            loop {
                let mut used: f32 = 0.0;
                let fitting = line.iter().take_while(|glyph| {
                    used += glyph.stretch;
                    used <= self.columns
                });
                let (row, rest) = line.split_at(fitting.count().max(1).min(line.len()));
                rows.push(row);
                line = rest;
                if line.is_empty() {
                    break;
                }
            }
        }
        rows.resize(rows.iter().rposition(|row| !row.is_empty()).unwrap_or(0) + 1, &[]);
        rows
    }

    fn draw(&self, rows: &[&[Glyph]], fonts: &mut Fonts) -> Content {
        let (mut content, mut rules, mut font) = (Content::new(), Vec::new(), None);
        content.begin_text();
        for (row, line) in rows.iter().enumerate() {
            let (mut x, y) = (MARGIN, self.height - MARGIN - self.font_size * LEADING * (row as f32 + 0.8));
            let encode = |glyph: &Glyph| (fonts.encode(glyph.letter.unwrap_or(' '), glyph.is_bold), *glyph);
            let encoded: Vec<((usize, u8), Glyph)> = line.iter().map(encode).collect();
            let style = |((font, _), glyph): &((usize, u8), Glyph)| (*font, glyph.stretch, glyph.is_underlined);
            for run in encoded.chunk_by(|one, other| style(one) == style(other)) {
                let (number, stretch, is_underlined) = style(&run[0]);
                if font.replace(number) != Some(number) {
                    content.set_font(Name(fonts::name(number).as_bytes()), self.font_size);
                }
                content.set_text_matrix([stretch, 0.0, 0.0, 1.0, x, y]);
                content.show(Str(&run.iter().map(|((_, byte), _)| *byte).collect::<Vec<u8>>()));
                let length = run.len() as f32 * stretch * self.font_size * PITCH;
                rules.extend(is_underlined.then_some((x, y - self.font_size * 0.18, length)));
                x += length;
            }
        }
        content.end_text();
        for (x, y, length) in rules {
            content.rect(x, y, length, self.font_size * 0.05).fill_nonzero();
        }
        content
    }
}

pub fn render(pages: &Pages) -> Vec<u8> {
    let each_page = || (0..pages.count()).map(|page| pages.page(page));
    let orientation = |page: &Page| page.printer.is_landscape.map_or(0, |is_landscape| 1 + usize::from(is_landscape));
    let widest = pages.width.clamp(COLUMNS.0, COLUMNS.1) as f32;
    let (mut extents, mut fonts) = ([Extent::default(); 3], Fonts::default());
    for page in each_page() {
        let extent = &mut extents[orientation(&page)];
        let widths = page.lines.iter().map(|line| width_of(trimmed(line))).filter(|width| *width <= widest);
        *extent = Extent { columns: widths.fold(extent.columns, f32::max), rows: extent.rows.max(page.lines.len()) };
        let mut letters = page.lines.iter().flatten().filter_map(|glyph| glyph.letter);
        fonts.draws_all |= letters.any(|letter| fonts::in_courier(letter).is_none() && letter.is_alphabetic());
    }

    let (mut pdf, mut next, mut kids) = (Pdf::new(), Ref::new(1), Vec::new());
    let (catalog, tree, usual) = (next.bump(), next.bump(), pages.sheet.unwrap_or_else(usual_sheet));
    pdf.catalog(catalog).pages(tree);
    for page in each_page() {
        let sheet = page.printer.sheet.unwrap_or(usual);
        let geometry = Geometry::new(sheet, page.printer.is_landscape, extents[orientation(&page)]);
        for rows in geometry.wrap(&page).chunks(geometry.rows) {
            let (id, content) = (next.bump(), next.bump());
            pdf.page(id).parent(tree).media_box(Rect::new(0.0, 0.0, geometry.width, geometry.height)).contents(content);
            pdf.stream(content, &geometry.draw(rows, &mut fonts).finish());
            kids.push(id);
        }
    }
    let fonts = fonts.write(&mut pdf, &mut next);
    let names: Vec<String> = (0..fonts.len()).map(fonts::name).collect();
    let mut root = pdf.pages(tree);
    root.count(kids.len() as i32).kids(kids);
    root.resources().fonts().pairs(names.iter().map(|name| Name(name.as_bytes())).zip(fonts));
    root.finish();
    pdf.finish()
}

#[cfg(test)]
mod tests {
    use bstr::ByteSlice;

    use super::*;

    #[test]
    fn a_long_line_or_an_endless_page_leaves_the_type_readable() {
        for text in ["n".repeat(2000), "line\n".repeat(3000), format!("{}\n", "w".repeat(132)).repeat(66)] {
            let pdf = render(&Pages::new(text.clone().into(), 0));
            let size = pdf[..pdf.find(" Tf").unwrap()].rsplit_str(" ").next().unwrap();
            assert!(size.to_str().unwrap().parse::<f32>().unwrap() >= SMALLEST_FONT);
            let shown = pdf.lines().filter(|line| line.ends_with(b") Tj")).map(|line| line.len() - "() Tj".len());
            assert_eq!(shown.sum::<usize>(), text.replace('\n', "").len());
        }
    }
}
