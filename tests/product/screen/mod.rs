//! The full screen and the plain prompt, on a pseudo-terminal.
