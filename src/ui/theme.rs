//! The styles that views draw with, read from `assets/themes`.

use std::path::PathBuf;

use ratatui::style::{Color, Modifier, Style};

use crate::account::registry;
use crate::error::Result;
use crate::store::write_atomically;
use crate::terminal::wants_colors;

const THEMES: [(&str, &str); 4] = [
    ("dark", include_str!("../../assets/themes/dark.toml")),
    ("light", include_str!("../../assets/themes/light.toml")),
    ("phosphor", include_str!("../../assets/themes/phosphor.toml")),
    ("plain", include_str!("../../assets/themes/plain.toml")),
];
const COLORLESS: usize = 3;

macro_rules! theme {
    ($($style:ident)*) => {
        #[derive(Clone)]
        pub struct Theme {
            index: usize,
            /// What a program's eight colors look like; empty when the theme has no colors.
            pub ansi: Vec<Color>,
            $(pub $style: Style,)*
        }

        impl Theme {
            fn load(index: usize) -> Theme {
                let table: toml::Table = THEMES[index].1.parse().unwrap_or_default();
                let entry = |key: &str| -> &str { table.get(key).and_then(toml::Value::as_str).unwrap_or_default() };
                let ansi: Vec<Color> = entry("ansi").split_whitespace().filter_map(color).collect();
                Theme { index, ansi, $($style: style(entry(stringify!($style))),)* }
            }
        }
    };
}

theme!(text faint border accent bar badge selected current_line found good warning error
       keyword string number comment label function mark paper paper_band);

impl Theme {
    /// The theme that the user last chose.
    pub fn preferred() -> Theme {
        let saved = choice_file().ok().and_then(|path| std::fs::read_to_string(path).ok()).unwrap_or_default();
        let chosen = THEMES.iter().position(|(name, _)| *name == saved.trim()).unwrap_or(0);
        Theme::load(if wants_colors() { chosen } else { COLORLESS })
    }

    pub fn name(&self) -> &'static str {
        THEMES[self.index].0
    }

    /// Changes to the next theme, for later launches too.
    pub fn cycle(&mut self) -> Result<()> {
        if !wants_colors() {
            crate::error::fail!(Invalid, "NO_COLOR is set, so there are no themes.");
        }
        *self = Theme::load((self.index + 1) % THEMES.len());
        Ok(write_atomically(&choice_file()?, format!("{}\n", self.name()).as_bytes())?)
    }
}

fn choice_file() -> Result<PathBuf> {
    Ok(registry::home()?.join("theme"))
}

fn style(description: &str) -> Style {
    let mut words = description.split_whitespace();
    let mut style = Style::new();
    while let Some(word) = words.next() {
        match word {
            "on" => style.bg = words.next().and_then(color),
            "bold" => style.add_modifier |= Modifier::BOLD,
            "dim" => style.add_modifier |= Modifier::DIM,
            "italic" => style.add_modifier |= Modifier::ITALIC,
            "underline" => style.add_modifier |= Modifier::UNDERLINED,
            "reverse" => style.add_modifier |= Modifier::REVERSED,
            _ => style.fg = color(word),
        }
    }
    style
}

fn color(hex: &str) -> Option<Color> {
    let [_, red, green, blue] = u32::from_str_radix(hex.strip_prefix('#')?, 16).ok()?.to_be_bytes();
    let has_true_color = std::env::var("COLORTERM").is_ok_and(|kind| kind == "truecolor" || kind == "24bit");
    Some(if has_true_color { Color::Rgb(red, green, blue) } else { Color::Indexed(nearest_of_256([red, green, blue])) })
}

fn nearest_of_256(wanted: [u8; 3]) -> u8 {
    const LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];
    let parts = |index: u8| -> [u8; 3] {
        match index.checked_sub(232) {
            Some(gray) => [8 + gray * 10; 3],
            None => [36, 6, 1].map(|weight: u8| LEVELS[usize::from((index - 16) / weight % 6)]),
        }
    };
    let distance = |index: &u8| -> u32 {
        parts(*index).iter().zip(wanted).map(|(part, wanted)| u32::from(part.abs_diff(wanted)).pow(2)).sum()
    };
    (16..=255).min_by_key(distance).unwrap_or(16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_theme_with_colors_is_complete() {
        let keys = |index: usize| THEMES[index].1.parse::<toml::Table>().unwrap().keys().cloned().collect::<Vec<_>>();
        for index in 0..COLORLESS {
            assert_eq!(keys(index), keys(0));
            assert_eq!(Theme::load(index).ansi.len(), 8);
        }
        assert_eq!(Theme::load(COLORLESS).selected, Style::new().add_modifier(Modifier::REVERSED));
        assert_eq!(nearest_of_256([255, 0, 0]), 196);
    }
}
