//! A processor's main memory and its four maps.
//!
//! Instructions reach memory through [`Memory::locate`], which succeeds only if the page is *open*:
//! present, installed, and already marked referenced (and dirty, for a write). Otherwise the
//! instruction is abandoned with a [`Miss`], and [`Memory::open`] either marks the page, so that
//! the instruction can run again, or says why it cannot be used. Everything unusual about a page
//! is therefore off the common path.
//!
//! Invariant: `translations` is a function of `maps` alone.

use std::ops::Range;

use crate::layout::{PAGE_WORDS, PHYSICAL_PAGES_MAX, SPACE_PAGES, map};

const PHYSICAL_WORDS: usize = PHYSICAL_PAGES_MAX as usize * PAGE_WORDS;
const SELECTORS: usize = 4 * SPACE_PAGES;

/// Translates every address to one beyond memory, so that the bounds check finds closed pages.
const CLOSED: u32 = PHYSICAL_WORDS as u32;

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
    Write,
}

impl Access {
    /// The flags that this access sets in a map entry.
    const fn marks(self) -> u16 {
        match self {
            Access::Read => map::REFERENCED,
            Access::Write => map::REFERENCED | map::DIRTY,
        }
    }
}

/// An access to a page that is not open for it: a place in `translations`. As one whole host word
/// it costs the results that carry it nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Miss(usize);

impl Miss {
    pub fn selector(self) -> u8 {
        (self.0 % SELECTORS) as u8
    }

    fn access(self) -> Access {
        if self.0 / SELECTORS == Access::Read as usize { Access::Read } else { Access::Write }
    }
}

/// Why a page cannot be opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageError {
    Absent,
    NotInstalled,
}

pub struct Memory {
    /// Always the largest size, which keeps bounds constant. The host supplies only the pages used.
    pub words: Box<[u16; PHYSICAL_WORDS]>,
    installed_pages: u16,
    maps: [u16; SELECTORS],
    /// For each access and selector: an address XOR this is the physical address.
    translations: [[u32; SELECTORS]; 2],
}

impl Clone for Memory {
    /// Skips pages of zeros, so that the host need not supply them.
    fn clone(&self) -> Memory {
        let mut clone = Memory { words: boxed_array(0), ..*self };
        let pages = clone.words.chunks_mut(PAGE_WORDS).zip(self.words.chunks(PAGE_WORDS));
        for (copy, page) in pages.filter(|(_, page)| **page != [0; PAGE_WORDS]) {
            copy.copy_from_slice(page);
        }
        clone
    }
}

impl Memory {
    pub fn new(installed_pages: u16) -> Memory {
        Memory {
            words: boxed_array(0),
            installed_pages,
            maps: [map::ABSENT; SELECTORS],
            translations: [[CLOSED; SELECTORS]; 2],
        }
    }

    pub fn entry(&self, selector: u8) -> u16 {
        self.maps[usize::from(selector)]
    }

    #[inline]
    pub fn set_entry(&mut self, selector: u8, entry: u16) {
        let selector = usize::from(selector);
        let page = entry >> map::PAGE_SHIFT;
        let translation = (u32::from(page) ^ (selector % SPACE_PAGES) as u32) * PAGE_WORDS as u32;
        self.maps[selector] = entry;
        for access in [Access::Read, Access::Write] {
            let marked = entry & (access.marks() | map::ABSENT) == access.marks();
            let open = marked & (page < self.installed_pages);
            self.translations[access as usize][selector] = if open { translation } else { CLOSED };
        }
    }

    pub fn map(&self, space: Space) -> [u16; SPACE_PAGES] {
        std::array::from_fn(|page| self.maps[space as usize + page])
    }

    pub fn set_map(&mut self, space: Space, entries: [u16; SPACE_PAGES]) {
        for (page, entry) in entries.into_iter().enumerate() {
            self.set_entry(space as u8 + page as u8, entry);
        }
    }

    /// The physical address of a word in an open page.
    #[inline(always)]
    pub fn locate(&self, space: Space, address: u16, access: Access) -> Result<usize, Miss> {
        let selector = space.selector(address);
        let translation = self.translations[access as usize][selector];
        let physical = (translation ^ u32::from(address)) as usize;
        if physical < PHYSICAL_WORDS {
            Ok(physical)
        } else {
            Err(Miss(access as usize * SELECTORS + selector))
        }
    }

    pub fn open(&mut self, miss: Miss) -> Result<(), PageError> {
        let selector = miss.selector();
        self.physical_page(selector)?;
        self.set_entry(selector, self.entry(selector) | miss.access().marks());
        Ok(())
    }

    fn physical_page(&self, selector: u8) -> Result<usize, PageError> {
        let entry = self.entry(selector);
        match entry >> map::PAGE_SHIFT {
            _ if entry & map::ABSENT != 0 => Err(PageError::Absent),
            page if page >= self.installed_pages => Err(PageError::NotInstalled),
            page => Ok(page.into()),
        }
    }

    /// The physical address of a word, found without marking its page.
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
        Ok(&mut self.words[self.locate(space, address, Access::Write)?])
    }

    /// Fills `into`, which is no longer than a page, from consecutive words.
    #[inline(always)]
    pub fn read_into(&self, space: Space, address: u16, into: &mut [u16]) -> Result<(), Miss> {
        let first = self.locate(space, address, Access::Read)?;
        if let Some(source) = within_page(first, into.len()).and_then(|run| self.words.get(run)) {
            into.copy_from_slice(source);
        } else {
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

    /// Stores all of `words`, which is no longer than a page, or none.
    #[inline(always)]
    pub fn write(&mut self, space: Space, address: u16, words: &[u16]) -> Result<(), Miss> {
        let first = self.locate(space, address, Access::Write)?;
        if let Some(into) = within_page(first, words.len()).and_then(|run| self.words.get_mut(run))
        {
            into.copy_from_slice(words);
        } else {
            self.locate(space, address.wrapping_add(words.len() as u16 - 1), Access::Write)?;
            for (offset, &word) in words.iter().enumerate() {
                *self.word_mut(space, address.wrapping_add(offset as u16))? = word;
            }
        }
        Ok(())
    }

    /// Repeats `access`, opening the pages that it misses. This is how the channel, the buses and
    /// the interrupt system reach memory; they cannot take a page fault, so they get `None`.
    pub fn opening<T>(
        &mut self,
        mut access: impl FnMut(&mut Memory) -> Result<T, Miss>,
    ) -> Option<T> {
        loop {
            match access(self) {
                Ok(result) => return Some(result),
                Err(miss) => self.open(miss).ok()?,
            }
        }
    }

    pub fn load_system<const N: usize>(&mut self, address: u16) -> Option<[u16; N]> {
        self.opening(|memory| memory.read_array(Space::SystemData, address))
    }

    pub fn store_system(&mut self, address: u16, words: &[u16]) -> Option<()> {
        self.opening(|memory| memory.write(Space::SystemData, address, words))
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
        Ok(self.locate(space, (address / 2) as u16, access)? * 2 + address as usize % 2)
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

/// The physical addresses of `count` words, if they do not cross into another page.
#[inline(always)]
fn within_page(first: usize, count: usize) -> Option<Range<usize>> {
    (count == 1 || first % PAGE_WORDS + count <= PAGE_WORDS).then_some(first..first + count)
}

/// Builds a large array without passing it through the stack.
pub fn boxed_array<T: Clone, const N: usize>(element: T) -> Box<[T; N]> {
    vec![element; N].try_into().unwrap_or_else(|_| unreachable!("the vector has N elements"))
}
