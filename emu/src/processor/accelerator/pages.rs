//! What is known about each page of code, shared by every processor in the host's process.
//!
//! A [`Page`] is identified by its contents, and never changes or goes away. So nothing here is ever
//! invalidated: a processor whose memory changes only stops pointing at it.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicU16, AtomicU32, AtomicUsize};
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::host::Slot;
use super::state::State;
use crate::layout::{PAGE_WORDS, env};
use crate::processor::decode::Options;

/// With 3 KB for a page and 24 KB for a table, these come to 72 MB. Guardian needs about 100 of each.
const MOST_PAGES: usize = 8192;
const MOST_TABLES: usize = 2048;

/// The settings of PRIV, DS, CS and T.
const MODES: usize = 16;
pub const MODE_SHIFT: u32 = env::TRAPS.trailing_zeros();

/// The two ways in which a procedure is translated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variant {
    /// Takes S less L to be what it was seen to be, and finds its frame and its globals once, on entry.
    /// It refuses to run if any of those crosses a page or is closed.
    Quick,
    /// Goes through the map for every word. It serves what the other refuses, and subprocedures.
    Careful,
}

/// All that a translation depends on, but for the mode.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Contents {
    /// The address of its first word, in its code space.
    pub start: u16,
    pub options: Options,
    pub words: Box<[u16; PAGE_WORDS]>,
}

pub struct Page {
    pub contents: Contents,
    tables: [OnceLock<&'static Table>; MODES],
    /// The same, for translated code. None is ever null.
    pub(super) table_addresses: [AtomicUsize; MODES],
}

/// A page as it runs in one mode. The profile is kept by racing threads, and is only ever a guide.
pub struct Table {
    /// By variant and word.
    pub slots: [[Slot; PAGE_WORDS]; 2],
    /// How often each was looked for in vain.
    heat: [[AtomicU16; PAGE_WORDS]; 2],
    /// For each word: 0, or a 1 bit above RP and S less L, as they first were there.
    seen: [AtomicU32; PAGE_WORDS],
}

static EMPTY_TABLE: Table = Table::new();

/// What a physical page is bound to when it is bound to nothing.
pub static NO_PAGE: LazyLock<Page> = LazyLock::new(|| {
    Page::new(Contents { words: Box::new([0; PAGE_WORDS]), start: 1, options: Options::new(&[]) })
});

impl Page {
    fn new(contents: Contents) -> Page {
        let table_addresses = std::array::from_fn(|_| EMPTY_TABLE.address().into());
        Page { contents, tables: Default::default(), table_addresses }
    }

    /// Gives `None` if it is new, and there is no room for more.
    pub fn find(contents: Contents) -> Option<&'static Page> {
        type Pages = FxHashMap<&'static Contents, &'static Page>;
        static PAGES: LazyLock<Mutex<Pages>> = LazyLock::new(Mutex::default);
        let mut pages = PAGES.lock().unwrap_or_else(PoisonError::into_inner);
        if !pages.contains_key(&contents) && pages.len() < MOST_PAGES {
            let page: &Page = Box::leak(Box::new(Page::new(contents.clone())));
            pages.insert(&page.contents, page);
        }
        pages.get(&contents).copied()
    }

    #[inline(always)]
    pub fn known_table(&self, mode: u16) -> Option<&'static Table> {
        self.tables[usize::from(mode >> MODE_SHIFT) % MODES].get().copied()
    }

    /// Gives `None` if it has none yet, and there is no room for more.
    #[inline(always)]
    pub fn table(&self, mode: u16) -> Option<&'static Table> {
        self.known_table(mode).or_else(|| self.add_table(usize::from(mode >> MODE_SHIFT) % MODES))
    }

    #[cold]
    fn add_table(&self, mode: usize) -> Option<&'static Table> {
        static TABLES: AtomicUsize = AtomicUsize::new(0);
        let create = || {
            let table: &Table = Box::leak(Box::new(Table::new()));
            TABLES.fetch_add(1, Relaxed);
            self.table_addresses[mode].store(table.address(), Release);
            table
        };
        (TABLES.load(Relaxed) < MOST_TABLES).then(|| *self.tables[mode].get_or_init(create))
    }
}

impl Table {
    const fn new() -> Table {
        Table {
            slots: [const { [const { Slot::empty() }; PAGE_WORDS] }; 2],
            heat: [const { [const { AtomicU16::new(0) }; PAGE_WORDS] }; 2],
            seen: [const { AtomicU32::new(0) }; PAGE_WORDS],
        }
    }

    pub fn address(&self) -> usize {
        std::ptr::from_ref(self).expose_provenance()
    }

    #[inline]
    pub fn note(&self, word: usize, state: State) {
        if self.seen[word].load(Relaxed) == 0 {
            self.seen[word]
                .store((8 | state.rp() as u32) << 16 | u32::from(state.depth()), Relaxed);
        }
    }

    /// RP, and S less L.
    pub fn seen(&self, word: usize) -> Option<(usize, u16)> {
        let seen = self.seen.get(word)?.load(Relaxed);
        (seen != 0).then_some(((seen >> 16) as usize % 8, seen as u16))
    }

    /// Counts a visit, and gives the count.
    #[inline]
    pub fn warm(&self, variant: Variant, word: usize) -> u16 {
        let heat = &self.heat[variant as usize][word];
        let count = heat.load(Relaxed).saturating_add(1);
        if count != u16::MAX {
            heat.store(count, Relaxed);
        }
        count
    }

    pub fn heat(&self, variant: Variant, word: usize) -> u16 {
        self.heat[variant as usize][word].load(Relaxed)
    }
}
