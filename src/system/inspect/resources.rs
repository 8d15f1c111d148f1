//! Counts what a processor's Guardian has handed out.

use std::collections::BTreeSet;

use super::{DevicePair, Kernel, Pid, text};

impl Kernel<'_> {
    /// Both ends count.
    pub fn links_in_use(&self) -> usize {
        let layout = self.layout;
        let tables = [layout.outgoing_links, layout.incoming_links];
        let links = tables.into_iter().flat_map(|table| self.link_blocks(table));
        links.filter(|&link| self.word(link, layout.link_state) != layout.link_free).count()
    }

    /// In all pools.
    pub fn blocks_in_use(&self) -> usize {
        let it = self.layout;
        let (messages, reserve) = (it.message_pools_word, it.reserve_pool_words);
        let pools = [
            (it.transit_pool_word, it.transit_pool_space, it.transit_pool_words),
            (it.io_pool_word, it.io_pool_space, it.io_pool_words),
            (it.control_pool_word, it.control_pool_space, it.control_pool_words),
            (messages, it.message_pool_space, it.message_pool_words),
            (messages + 1, it.reserve_pool_space, reserve),
            (messages + 2, it.reserve_pool_space.wrapping_add(reserve), reserve),
            (messages + 3, it.leaf_pool_space, it.leaf_pool_words),
        ];
        pools.into_iter().map(|(head, space, words)| self.blocks_in(head, space, words)).sum()
    }

    /// A pool is blocks end to end, each with its size in its second word. The free ones are on a
    /// list, in order of address.
    fn blocks_in(&self, head: u16, space: u16, words: u16) -> usize {
        let (mut next_free, mut offset, mut used) = (self.word(head, 0), 0, 0);
        while offset < words {
            let block = space.wrapping_add(offset);
            if block == next_free {
                next_free = self.word(block, 0);
            } else {
                used += 1;
            }
            offset = offset.saturating_add(self.word(block, 1).max(1));
        }
        used
    }

    /// Physical pages that are neither free nor in the map of a process.
    pub fn stray_pages(&self) -> usize {
        let layout = self.layout;
        let pager = |base, offset| self.global(layout.pager_pin, base, offset);
        let maps = self.program_pins().map(|pin| self.pcb(pin)).flat_map(|pcb| {
            let data = pcb.wrapping_add(layout.pcb_data_map);
            let code = self.word(pcb, layout.pcb_code_map);
            [(data, layout.map_entries + layout.stash_pages), (code, layout.map_entries)]
        });
        let maps: Vec<(u16, u16)> = maps.collect();
        let is_owned = |entry: &u16| maps.iter().any(|map| entry.wrapping_sub(map.0) < map.1);
        let frames = 0..taltc_emu::layout::PHYSICAL_PAGES_MAX;
        let entries = frames.map(|it| pager(layout.pager__frames, it * layout.pager__frame_words));
        let accounted =
            entries.filter(is_owned).count() + usize::from(pager(layout.pager__free_count, 0));
        usize::from(pager(layout.pager__frame_count, 0)).abs_diff(accounted)
    }

    pub fn swap_files(&self) -> usize {
        let has_one = |&pin: &u16| {
            self.word(self.pcb(pin), self.layout.pcb_swap_handle) != self.layout.no_handle
        };
        self.program_pins().filter(has_one).count()
    }

    /// This processor's copy of the pair directory: each member's name, pid and rank.
    fn listings(&self) -> impl Iterator<Item = (String, Pid, u16)> {
        const RANK_WORD: u16 = 7;
        let layout = self.layout;
        let clerk = move |base, offset| self.global(layout.clerk_pin, base, offset);
        (0..clerk(layout.clerk__listed, 0).min(layout.max_named)).map(move |number| {
            let word =
                |it| clerk(layout.clerk__directory, number * layout.clerk__listing_words + it);
            (text((0..3).map(word)), word(3).into(), word(RANK_WORD))
        })
    }

    pub fn listed_names(&self) -> BTreeSet<(String, Pid)> {
        self.listings().map(|(name, pid, _)| (name, pid)).collect()
    }

    pub fn listed_primary(&self, name: &str) -> Option<Pid> {
        let members = self.listings().filter(|listing| listing.0 == name);
        members.min_by(|one, other| (one.2.wrapping_sub(other.2) as i16).cmp(&0)).map(|it| it.1)
    }

    /// How many owners of opens, and how many locks, this processor's member of a disc pair has.
    pub fn opens_and_locks(&self, pair: &DevicePair) -> (usize, usize) {
        let layout = self.layout;
        let Some(member) = pair.members.iter().find(|it| it.cpu == self.cpu) else { return (0, 0) };
        let count = |table, rows, row_words, columns| {
            let cells = (0..rows).flat_map(|row| (0..columns).map(move |it| row * row_words + it));
            cells.filter(|&offset| self.global(member.pin, table, offset) != 0).count()
        };
        let (opens, owners) = (layout.disc__max_opens, layout.disc__max_owners);
        let locks = self.global(member.pin, layout.disc__noted, layout.disc__locks_used_word);
        (
            count(layout.disc__opens, opens, layout.disc__open_words, owners),
            count(layout.disc__locks, locks, layout.disc__lock_words, 1),
        )
    }
}
