//! Draws a window as SVG, for the pictures in the docs.

use alacritty_terminal::grid::Dimensions;
use alacritty_terminal::index::{Column, Line};
use alacritty_terminal::term::TermMode;
use alacritty_terminal::term::cell::{Cell, Flags};
use alacritty_terminal::vte::ansi::Color;

use super::window::Window;

const WIDTH: usize = 9;
const HEIGHT: usize = 20;
const MARGIN: usize = 12;
const FONT: &str = "ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace";

/// Lines and blocks are drawn as shapes, since a font's own leave gaps between rows. Each path starts at the
/// cell's top left corner; with it comes the width of its stroke, or 0 if it is filled.
fn shape(letter: char) -> Option<(&'static str, u8)> {
    Some(match letter {
        '─' => ("m0 10.5h9", 1),
        '│' => ("m4.5 0v20", 1),
        '┃' => ("m4.5 0v20", 3),
        '╭' => ("m9 10.5q-4.5 0-4.5 4.5v5", 1),
        '╮' => ("m0 10.5q4.5 0 4.5 4.5v5", 1),
        '╰' => ("m9 10.5q-4.5 0-4.5-4.5v-6", 1),
        '╯' => ("m0 10.5q4.5 0 4.5-4.5v-6", 1),
        '█' => ("h9v20h-9z", 0),
        '▀' => ("h9v10h-9z", 0),
        '▄' => ("m0 10h9v10h-9z", 0),
        _ => return None,
    })
}

/// The cell's ink and paper.
fn colors(cell: &Cell) -> (String, String) {
    let hex = |color| if let Color::Spec(rgb) = color { rgb.to_string() } else { "gray".into() };
    if cell.flags.contains(Flags::INVERSE) { (hex(cell.bg), hex(cell.fg)) } else { (hex(cell.fg), hex(cell.bg)) }
}

pub fn svg(window: &Window) -> String {
    let grid = window.term.grid();
    let page = colors(&grid[Line(grid.screen_lines() as i32 - 1)][Column(0)]).1;
    let (mut papers, mut inks) = (String::new(), String::new());
    for row in 0..grid.screen_lines() {
        let (mut x, y) = (0, row * HEIGHT);
        let look = |cell: &Cell| (colors(cell), cell.flags, shape(cell.c));
        for run in grid[Line(row as i32)][..].chunk_by(|one, other| look(one) == look(other)) {
            let (ink, paper) = colors(&run[0]);
            if paper != page {
                papers += &format!("<path d='M{x} {y}h{}v{HEIGHT}H{x}z' fill='{paper}'/>\n", run.len() * WIDTH);
            }
            inks += &draw_run(run, x, y, &ink);
            x += run.len() * WIDTH;
        }
    }
    if window.term.mode().contains(TermMode::SHOW_CURSOR) {
        let (x, y) = (grid.cursor.point.column.0 * WIDTH, grid.cursor.point.line.0 as usize * HEIGHT);
        inks += &format!("<path d='M{x} {y}m0 2h2v16h-2z' fill='{}'/>\n", colors(&grid[grid.cursor.point]).0);
    }
    let (width, height) = (grid.columns() * WIDTH + 2 * MARGIN, grid.screen_lines() * HEIGHT + 2 * MARGIN);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' viewBox='0 0 {width} {height}'>\n\
         <rect width='{width}' height='{height}' rx='10' fill='{page}'/>\n\
         <g transform='translate({MARGIN} {MARGIN})' font-family=\"{FONT}\" font-size='15'>\n\
         <g shape-rendering='crispEdges'>\n{papers}</g>\n{inks}</g>\n</svg>\n"
    )
}

fn draw_run(run: &[Cell], x: usize, y: usize, ink: &str) -> String {
    let places = (x..).step_by(WIDTH).zip(run).filter(|(_, cell)| cell.c != ' ');
    if let Some((path, stroke)) = shape(run[0].c) {
        let paint = match stroke {
            0 => format!("fill='{ink}' shape-rendering='crispEdges'"),
            _ => format!("fill='none' stroke='{ink}' stroke-width='{stroke}'"),
        };
        return format!("<path d='{}' {paint}/>\n", places.map(|(x, _)| format!("M{x} {y}{path}")).collect::<String>());
    }
    // Each letter is placed on its own, so that the columns hold in any font.
    let (columns, text): (Vec<String>, String) = places.map(|(x, cell)| (x.to_string(), cell.c)).unzip();
    let effects = [(Flags::BOLD, " font-weight='bold'"), (Flags::ITALIC, " font-style='italic'")];
    let effects: String =
        effects.iter().filter(|(flag, _)| run[0].flags.contains(*flag)).map(|effect| effect.1).collect();
    match text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;") {
        text if text.is_empty() => text,
        text => format!("<text x='{}' y='{}' fill='{ink}'{effects}>{text}</text>\n", columns.join(" "), y + 15),
    }
}
