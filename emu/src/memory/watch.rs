//! Notices stores into pages whose code has been translated.
//!
//! A watched page's translation for writing is marked, which sends each store there down the slow path
//! of [`Memory::locate`]. The store still succeeds, so a program cannot tell.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Memory;
use crate::layout::PHYSICAL_PAGES_MAX;

const PAGES: usize = PHYSICAL_PAGES_MAX as usize;
const NONE: usize = PAGES;
const SEVERAL: usize = PAGES + 1;

pub struct Watch {
    pages: [bool; PAGES],
    /// Which watched page has been written. It is atomic only because locating a word changes nothing else.
    written: AtomicUsize,
}

impl Default for Watch {
    fn default() -> Watch {
        Watch { pages: [false; PAGES], written: NONE.into() }
    }
}

impl Clone for Watch {
    fn clone(&self) -> Watch {
        Watch { pages: self.pages, written: self.written.load(Relaxed).into() }
    }
}

impl Watch {
    #[inline(always)]
    pub fn covers(&self, page: usize) -> bool {
        self.pages[page % PAGES]
    }

    #[inline]
    pub fn note_write(&self, page: usize) {
        if self.covers(page) {
            let is_only = [NONE, page].contains(&self.written.load(Relaxed));
            self.written.store(if is_only { page } else { SEVERAL }, Relaxed);
        }
    }
}

#[cfg_attr(
    not(feature = "accelerator"),
    expect(dead_code, reason = "only the accelerator watches")
)]
impl Memory {
    pub fn watch_page(&mut self, page: usize) {
        self.watch.pages[page] = true;
        self.translate_all();
    }

    #[inline(always)]
    pub fn has_written_pages(&self) -> bool {
        self.watch.written.load(Relaxed) != NONE
    }

    /// Stops watching some pages, among which are all that have been written, and says which.
    pub fn take_written_pages(&mut self) -> Range<usize> {
        let pages = match self.watch.written.swap(NONE, Relaxed) {
            NONE => 0..0,
            SEVERAL => 0..PAGES,
            page => page..page + 1,
        };
        self.watch.pages[pages.clone()].fill(false);
        self.translate_all();
        pages
    }
}
