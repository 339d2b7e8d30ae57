//! The printer on the terminal's own port, which is the spooler wherever uvsh plays the terminal.

use crate::error::Result;
use crate::spool::queue::{OpenJob, Queue};
use crate::spool::settings::Settings;

pub struct SlavePrinter {
    queue: Queue,
    user: String,
    port: usize,
    open: Option<OpenJob>,
}

impl SlavePrinter {
    pub fn new(queue: Queue, user: String, port: usize) -> SlavePrinter {
        SlavePrinter { queue, user, port, open: None }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.open.is_none() && !bytes.is_empty() {
            let name = "Terminal's printer".into();
            self.open = Some(self.queue.start(name, self.user.clone(), self.port, &Settings::default())?);
        }
        self.open.as_mut().map_or(Ok(()), |open| open.write(bytes))
    }

    /// Sends what has been printed as one job. Without a printer it stays held.
    pub(super) fn close(&mut self) -> Result<()> {
        let Some(open) = self.open.take() else { return Ok(()) };
        let job = self.queue.finish(open)?;
        if self.queue.has_printers() { self.queue.release(job.number) } else { Ok(()) }
    }
}
