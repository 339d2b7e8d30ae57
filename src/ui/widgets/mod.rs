//! The parts that views are drawn from. Text from a record reaches the screen only through `visible` or `marked`.

mod canvas;
mod dialog;
mod list;
mod picker;
mod search;
mod text_box;

pub use canvas::{Canvas, count_of, grouped, marked, row};
pub use dialog::{Dialog, Verdict};
pub use list::{Column, List};
pub use picker::Picker;
pub use search::{contains, fuzzy_cost};
pub use text_box::TextBox;
