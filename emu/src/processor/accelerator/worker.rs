//! Translates on a thread of its own. The engines cannot be told apart, so it does not matter when a
//! translation arrives.

use std::sync::mpsc::{self, Sender};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::flow::Procedure;
use super::host::Linker;
use super::pages::{Page, Table, Variant};
use super::translate::translate;

/// Asks for the procedure that a word of a page is in.
#[derive(Clone, Copy)]
pub struct Request {
    pub page: &'static Page,
    pub table: &'static Table,
    pub mode: u16,
    pub variant: Variant,
    pub word: usize,
}

impl Request {
    /// If there can be no thread, nothing is translated.
    #[cold]
    pub fn submit(self) {
        static QUEUE: LazyLock<Sender<Request>> = LazyLock::new(|| {
            let (queue, requests) = mpsc::channel();
            let work = move || requests.into_iter().for_each(Request::fulfil);
            _ = std::thread::Builder::new().name("translator".to_owned()).spawn(work);
            queue
        });
        _ = QUEUE.send(self);
    }

    #[cold]
    pub fn fulfil(self) {
        static LINKER: LazyLock<Mutex<Option<Linker>>> = LazyLock::new(|| Linker::new().into());
        let mut linker = LINKER.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(linker) = linker.as_mut().filter(|linker| !linker.is_full()) else { return };
        let slots = &self.table.slots[self.variant as usize];
        // Another of the procedure's entries may have asked first.
        if slots[self.word].code().is_none()
            && let Some(procedure) = Procedure::around(self)
            && let Some(code) = linker.link(translate(&procedure, linker.host()))
        {
            procedure.entries.iter().for_each(|&word| slots[word].fill(code));
        }
    }
}
