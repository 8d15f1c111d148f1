//! A processor's main memory and its four maps.
//!
//! Instructions reach memory through [`Memory::locate`], which succeeds only if the page is *open*
//! and the word is sound. An open page is present, installed, and already marked referenced (and
//! dirty, for a write), and its entry has good parity. Otherwise the instruction is abandoned with
//! a [`Miss`], and [`Memory::open`] either puts that right, so that the instruction can run again,
//! or says why it cannot. Everything unusual about a page is therefore off the common path.
//!
//! Invariant: the translations are a function of `maps`, `bad_parity`, `damaged` and `watch` alone.

mod check_bits;
mod damage;
mod direct;
mod watch;

use std::ops::Range;

use damage::DamagedWord;
pub use direct::Progress;
use watch::Watch;

use crate::config::{MemoryKind, ProcessorConfig};
use crate::layout::{PAGE_WORDS, PHYSICAL_PAGES_MAX, SPACE_PAGES, map};

pub const PHYSICAL_WORDS: usize = PHYSICAL_PAGES_MAX as usize * PAGE_WORDS;
const SELECTORS: usize = 4 * SPACE_PAGES;

/// Translates every address to one beyond memory, so that the bounds check finds closed pages.
const CLOSED: u32 = PHYSICAL_WORDS as u32;
/// Added to the translation of an open page that holds a damaged word, to the same end.
const GUARDED: u32 = 2 * CLOSED;
/// Added to the translation for writing of a page that is being watched.
const WATCHED: u32 = 4 * CLOSED;

pub type Words = [u16; PHYSICAL_WORDS];

/// Where in a [`Memory`] the translation of a selector is, in bytes.
#[cfg(feature = "accelerator")]
pub fn translation_offset(is_for_bytes: bool, access: Access, selector: usize) -> usize {
    use std::mem::offset_of;
    let tables = if is_for_bytes {
        offset_of!(Memory, byte_translations)
    } else {
        offset_of!(Memory, translations)
    };
    tables + (access.table() * SELECTORS + selector) * size_of::<u32>()
}

/// The even byte of a word is the high one, which a little-endian host keeps second.
const fn for_bytes(translation: u32) -> u32 {
    2 * translation + 1
}

/// An address space. As a number, it is the selector of its first page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    UserData = 0,
    SystemData = 64,
    UserCode = 128,
    SystemCode = 192,
}

impl Space {
    /// In the order of their maps' numbers.
    pub const ALL: [Space; 4] =
        [Space::UserData, Space::SystemData, Space::UserCode, Space::SystemCode];

    /// The number of the map entry that translates `address`.
    #[inline(always)]
    fn selector(self, address: u16) -> usize {
        self as usize + usize::from(address) / PAGE_WORDS
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    /// Replaces a whole word, so any damage in it does not matter.
    Write,
    /// Reads a word and stores it again.
    Modify,
}

impl Access {
    const ALL: [Access; 3] = [Access::Read, Access::Write, Access::Modify];

    /// The flags that this access sets in a map entry.
    const fn marks(self) -> u16 {
        match self {
            Access::Read => map::REFERENCED,
            Access::Write | Access::Modify => map::REFERENCED | map::DIRTY,
        }
    }

    /// Which half of `translations` serves it.
    #[inline(always)]
    const fn table(self) -> usize {
        !matches!(self, Access::Read) as usize
    }

    /// What it does to the word of which it reaches only a part.
    #[inline(always)]
    fn of_part(self) -> Access {
        if self == Access::Write { Access::Modify } else { self }
    }
}

/// An access that cannot be made as things are: its kind, selector and place in the page. As one
/// whole host word it costs the results that carry it nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Miss(usize);

impl Miss {
    #[inline(always)]
    fn new(space: Space, address: u16, access: Access) -> Miss {
        Miss((access as usize * SELECTORS + space as usize) * PAGE_WORDS + usize::from(address))
    }

    pub fn selector(self) -> u8 {
        (self.0 / PAGE_WORDS % SELECTORS) as u8
    }

    fn access(self) -> Access {
        Access::ALL[self.0 / PAGE_WORDS / SELECTORS]
    }
}

/// Why a word cannot be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryError {
    Absent,
    NotInstalled,
    MapParity,
    Uncorrectable,
}

pub struct Memory {
    /// Always the largest size, which keeps bounds constant. The host supplies only the pages used.
    pub words: Box<Words>,
    kind: MemoryKind,
    installed_pages: u16,
    maps: [u16; SELECTORS],
    /// For each map, a bit for each entry.
    bad_parity: [u64; SELECTORS / SPACE_PAGES],
    /// For reading and writing, and each selector: an address XOR this is the physical address.
    translations: [[u32; SELECTORS]; 2],
    /// The same from a byte address to the host's byte in `words`, for translated code.
    byte_translations: [[u32; SELECTORS]; 2],
    damaged: Vec<DamagedWord>,
    corrected: Option<usize>,
    /// Whoever changes `words` without [`Memory::locate`] must tell this.
    pub watch: Watch,
}

impl Clone for Memory {
    /// Skips pages of zeros, so that the host need not supply them.
    fn clone(&self) -> Memory {
        let (damaged, watch) = (self.damaged.clone(), self.watch.clone());
        let mut clone = Memory { words: boxed_array(0), damaged, watch, ..*self };
        let pages = clone.words.chunks_mut(PAGE_WORDS).zip(self.words.chunks(PAGE_WORDS));
        for (copy, page) in pages.filter(|(_, page)| **page != [0; PAGE_WORDS]) {
            copy.copy_from_slice(page);
        }
        clone
    }
}

impl Memory {
    pub fn new(config: &ProcessorConfig) -> Memory {
        Memory {
            words: boxed_array(0),
            kind: config.memory,
            installed_pages: config.memory_pages,
            maps: [map::ABSENT; SELECTORS],
            bad_parity: [0; _],
            translations: [[CLOSED; SELECTORS]; 2],
            byte_translations: [[for_bytes(CLOSED); SELECTORS]; 2],
            damaged: Vec::new(),
            corrected: None,
            watch: Watch::default(),
        }
    }

    /// A map entry, whatever its parity.
    pub fn entry(&self, selector: u8) -> u16 {
        self.maps[usize::from(selector)]
    }

    /// A map entry, or a miss that will prove to be a parity error.
    #[inline]
    pub fn checked_entry(&self, selector: u8) -> Result<u16, Miss> {
        if self.has_bad_parity(selector.into()) {
            return Err(Miss(usize::from(selector) * PAGE_WORDS));
        }
        Ok(self.entry(selector))
    }

    #[inline]
    pub fn set_entry(&mut self, selector: u8, entry: u16) {
        let selector = usize::from(selector);
        self.maps[selector] = entry;
        self.bad_parity[selector / SPACE_PAGES] &= !(1 << (selector % SPACE_PAGES));
        self.translate(selector);
    }

    #[inline]
    fn has_bad_parity(&self, selector: usize) -> bool {
        self.bad_parity[selector / SPACE_PAGES] >> (selector % SPACE_PAGES) & 1 != 0
    }

    #[inline]
    fn translate(&mut self, selector: usize) {
        let entry = self.maps[selector];
        let page = entry >> map::PAGE_SHIFT;
        let guard = if self.is_guarded(page.into()) { GUARDED } else { 0 };
        let translation = (u32::from(page) ^ (selector % SPACE_PAGES) as u32) * PAGE_WORDS as u32;
        let watch = if self.watch.covers(page.into()) { WATCHED } else { 0 };
        for (access, guard) in [(Access::Read, guard), (Access::Write, guard | watch)] {
            let marked = entry & (access.marks() | map::ABSENT) == access.marks();
            let open = marked & (page < self.installed_pages) & !self.has_bad_parity(selector);
            let translation = if open { translation | guard } else { CLOSED };
            self.translations[access.table()][selector] = translation;
            self.byte_translations[access.table()][selector] = for_bytes(translation);
        }
    }

    fn bad_entries(&self, space: Space) -> u64 {
        self.bad_parity[space as usize / SPACE_PAGES]
    }

    pub fn map(&self, space: Space) -> Result<[u16; SPACE_PAGES], Miss> {
        match self.bad_entries(space) {
            0 => Ok(self.maps.as_chunks().0[space as usize / SPACE_PAGES]),
            bad => Err(Miss((space as usize + bad.trailing_zeros() as usize) * PAGE_WORDS)),
        }
    }

    /// Most entries are absent in both the old map and the new, so only those that differ are translated.
    pub fn set_map(&mut self, space: Space, entries: [u16; SPACE_PAGES]) {
        let old = &self.maps.as_chunks::<SPACE_PAGES>().0[space as usize / SPACE_PAGES];
        let differs = |page: usize| u64::from(old[page] != entries[page]) << page;
        let mut changed =
            (0..SPACE_PAGES).map(differs).fold(self.bad_entries(space), |all, it| all | it);
        while changed != 0 {
            let page = changed.trailing_zeros() as usize;
            self.set_entry(space as u8 + page as u8, entries[page]);
            changed &= changed - 1;
        }
    }

    #[inline(always)]
    fn translated(&self, space: Space, address: u16, access: Access) -> usize {
        (self.translations[access.table()][space.selector(address)] ^ u32::from(address)) as usize
    }

    /// The physical address of a word, if its page is open, all sound, and for a write not watched.
    #[inline(always)]
    pub fn locate_unguarded(&self, space: Space, address: u16, access: Access) -> Option<usize> {
        Some(self.translated(space, address, access)).filter(|&it| it < PHYSICAL_WORDS)
    }

    /// The physical address of a sound word in an open page.
    #[inline(always)]
    pub fn locate(&self, space: Space, address: u16, access: Access) -> Result<usize, Miss> {
        let translated = self.translated(space, address, access);
        if translated < PHYSICAL_WORDS {
            return Ok(translated);
        }
        seldom();
        let physical = translated & !(GUARDED | WATCHED) as usize;
        if physical < PHYSICAL_WORDS && self.damage(physical).is_none() {
            if access != Access::Read {
                self.watch.note_write(physical / PAGE_WORDS);
            }
            Ok(physical)
        } else {
            Err(Miss::new(space, address, access))
        }
    }

    #[cold]
    pub fn open(&mut self, miss: Miss) -> Result<(), MemoryError> {
        let selector = miss.selector();
        let entry = self.checked_entry(selector).map_err(|_| MemoryError::MapParity)?;
        self.physical_page(selector)?;
        self.set_entry(selector, entry | miss.access().marks());
        self.mend(self.missed_address(miss), miss.access())
    }

    /// The physical address that an access was meant for.
    pub fn missed_address(&self, miss: Miss) -> usize {
        usize::from(self.entry(miss.selector()) >> map::PAGE_SHIFT) * PAGE_WORDS
            + miss.0 % PAGE_WORDS
    }

    fn physical_page(&self, selector: u8) -> Result<usize, MemoryError> {
        let entry = self.entry(selector);
        match entry >> map::PAGE_SHIFT {
            _ if entry & map::ABSENT != 0 => Err(MemoryError::Absent),
            page if page >= self.installed_pages => Err(MemoryError::NotInstalled),
            page => Ok(page.into()),
        }
    }

    /// The physical address of a word, found without marking or checking anything.
    pub fn find(&self, space: Space, address: u16) -> Option<usize> {
        let page = self.physical_page(space.selector(address) as u8).ok()?;
        Some(page * PAGE_WORDS + usize::from(address) % PAGE_WORDS)
    }

    #[inline(always)]
    pub fn read(&self, space: Space, address: u16) -> Result<u16, Miss> {
        Ok(self.words[self.locate(space, address, Access::Read)?])
    }

    #[inline(always)]
    pub fn word_mut(&mut self, space: Space, address: u16) -> Result<&mut u16, Miss> {
        Ok(&mut self.words[self.locate(space, address, Access::Modify)?])
    }

    #[inline(always)]
    pub fn write_word(&mut self, space: Space, address: u16, word: u16) -> Result<(), Miss> {
        self.words[self.locate(space, address, Access::Write)?] = word;
        Ok(())
    }

    /// The physical addresses of `count` words, if they lie in one open and sound page.
    #[inline(always)]
    fn run(
        &self,
        space: Space,
        address: u16,
        count: usize,
        access: Access,
    ) -> Option<Range<usize>> {
        let first = self.locate_unguarded(space, address, access)?;
        (first % PAGE_WORDS + count <= PAGE_WORDS).then_some(first..first + count)
    }

    /// Fills `into`, which is no longer than a page, from consecutive words.
    #[inline(always)]
    pub fn read_into(&self, space: Space, address: u16, into: &mut [u16]) -> Result<(), Miss> {
        if let [word] = into {
            *word = self.read(space, address)?;
        } else if let Some(run) = self.run(space, address, into.len(), Access::Read)
            && let Some(source) = self.words.get(run)
        {
            into.copy_from_slice(source);
        } else {
            seldom();
            for (offset, word) in into.iter_mut().enumerate() {
                *word = self.read(space, address.wrapping_add(offset as u16))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn read_array<const N: usize>(&self, space: Space, address: u16) -> Result<[u16; N], Miss> {
        let mut words = [0; N];
        self.read_into(space, address, &mut words)?;
        Ok(words)
    }

    /// Stores `words`, which is no longer than a page. If either page is closed it stores none.
    #[inline(always)]
    pub fn write(&mut self, space: Space, address: u16, words: &[u16]) -> Result<(), Miss> {
        if let &[word] = words {
            self.write_word(space, address, word)?;
        } else if let Some(run) = self.run(space, address, words.len(), Access::Write)
            && let Some(into) = self.words.get_mut(run)
        {
            into.copy_from_slice(words);
        } else {
            seldom();
            self.locate(space, address, Access::Write)?;
            self.locate(space, address.wrapping_add(words.len() as u16 - 1), Access::Write)?;
            for (offset, &word) in words.iter().enumerate() {
                self.write_word(space, address.wrapping_add(offset as u16), word)?;
            }
        }
        Ok(())
    }

    /// The byte at a physical byte address.
    #[inline(always)]
    pub fn byte(&self, at: usize) -> u8 {
        (self.words[at / 2] >> byte_shift(at)) as u8
    }

    #[inline(always)]
    pub fn set_byte(&mut self, at: usize, byte: u8) {
        let word = &mut self.words[at / 2];
        *word = *word & !(0xff << byte_shift(at)) | u16::from(byte) << byte_shift(at);
    }

    /// The physical address of a byte, given its 17-bit address in a space.
    #[inline(always)]
    pub fn locate_byte(&self, space: Space, address: u32, access: Access) -> Result<usize, Miss> {
        Ok(self.locate(space, (address / 2) as u16, access.of_part())? * 2 + address as usize % 2)
    }

    /// Fills `into` from a physical byte address.
    pub fn read_bytes(&self, at: usize, into: &mut [u8]) {
        let (odd, aligned) = into.split_at_mut(into.len().min(at % 2));
        if let [byte] = odd {
            *byte = self.byte(at);
        }
        let (pairs, rest) = aligned.as_chunks_mut();
        let words = &self.words[at.div_ceil(2)..];
        pairs.iter_mut().zip(words).for_each(|(pair, word)| *pair = word.to_be_bytes());
        if let [byte] = rest {
            *byte = words[pairs.len()].to_be_bytes()[0];
        }
    }

    /// Stores `bytes` at a physical byte address.
    pub fn write_bytes(&mut self, at: usize, bytes: &[u8]) {
        let (odd, aligned) = bytes.split_at(bytes.len().min(at % 2));
        if let &[byte] = odd {
            self.set_byte(at, byte);
        }
        let (pairs, rest) = aligned.as_chunks();
        let words = &mut self.words[at.div_ceil(2)..];
        words.iter_mut().zip(pairs).for_each(|(word, &pair)| *word = u16::from_be_bytes(pair));
        if let &[byte] = rest {
            self.set_byte(at + bytes.len() - 1, byte);
        }
    }
}

/// The even byte is the high one.
#[inline(always)]
fn byte_shift(address: usize) -> usize {
    !address % 2 * 8
}

/// Tells the optimiser to keep the branch that calls it out of the way.
#[cold]
#[inline]
fn seldom() {}

/// Builds a large array without passing it through the stack.
pub fn boxed_array<T: Clone, const N: usize>(element: T) -> Box<[T; N]> {
    vec![element; N].try_into().unwrap_or_else(|_| unreachable!("the vector has N elements"))
}
