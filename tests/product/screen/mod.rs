//! The real binary on a pseudo-terminal.

mod demo;
mod editor;
mod frame;
mod guards;
mod office;
mod picture;
mod plain;
mod programs;
mod r83;
mod smg;
mod terminals;
mod views;
mod whole_path;
mod window;
mod workbench;

use window::Window;

use crate::support::Site;

/// The full screen, logged in to the site's account.
fn full_screen(site: &Site) -> Window {
    let mut window = Window::open(site.command(&[]), 80, 24);
    window.is_ready();
    window
}
