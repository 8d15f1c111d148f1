//! Finds the extent of a procedure, from its branches and from where the processor has been seen.
//!
//! Only the part in one page counts. Whatever is got wrong here costs speed, and nothing else.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use taltc_asm::isa::{Format, Op};

use super::pages::{Contents, Table, Variant};
use super::worker::Request;
use crate::layout::PAGE_WORDS;
use crate::processor::decode::{Decoded, Decoder};
use crate::processor::registers::L;

/// An entry is also a label, across which little is known. So a place that is visited this many times
/// less often than the hot one, as after a page fault, is not made one.
const RARE_ENTRY: u16 = 256;
const MOST_HEAT_REQUIRED: u16 = 16;

pub const MOST_COUNTERS: usize = 4;
const SHORT_LOOP_WORDS: usize = 16;

pub struct Procedure {
    pub contents: &'static Contents,
    pub table: &'static Table,
    pub mode: u16,
    pub variant: Variant,
    decoder: &'static Decoder,
    /// The words of the page at which it can be entered, in order.
    pub entries: Vec<usize>,
    /// Those and the targets of its branches.
    pub labels: BTreeSet<usize>,
    /// The words, counted from L, that its loops change most.
    pub counters: Vec<i32>,
    /// Those that are in use and have only one way round.
    short_loops: Vec<RangeInclusive<usize>>,
    /// RP and S less L at each word, as the table had them when this was found.
    seen: Vec<Option<(usize, u16)>>,
}

impl Procedure {
    /// Gives `None` if there is nothing to gain.
    pub fn around(Request { page, table, mode, variant, word }: Request) -> Option<Procedure> {
        let (contents, seen) = (&page.contents, (0..PAGE_WORDS).map(|it| table.seen(it)).collect());
        let (decoder, entries, labels) = (contents.options.decoder(), Vec::new(), BTreeSet::new());
        let mut procedure = Procedure {
            contents,
            table,
            mode,
            variant,
            decoder,
            entries,
            labels,
            counters: Vec::new(),
            short_loops: Vec::new(),
            seen,
        };
        let least_heat = (table.heat(variant, word) / RARE_ENTRY).clamp(1, MOST_HEAT_REQUIRED);
        let is_entry = |&it: &usize| {
            table.heat(variant, it) >= least_heat
                && procedure.seen[it].is_some()
                && !procedure.pauses_at(it)
        };
        let mut bodies = (0..=word).filter(is_entry).map(|start| procedure.reachable_from(start));
        let body = bodies.find(|body| body.contains(&word))?;
        let entries: Vec<usize> = body.iter().copied().filter(is_entry).collect();
        let targets = body.iter().flat_map(|&it| procedure.targets(it));
        procedure.labels = targets.chain(entries.iter().copied()).collect();
        procedure.entries = entries;
        if variant == Variant::Quick {
            let loops = procedure.loops(&body);
            procedure.counters = procedure.find_counters(&body, &loops);
            procedure.short_loops = loops.into_iter().filter(|it| procedure.is_short(it)).collect();
            // Or else each lap that is translated in line would have its own copy of what follows.
            let ends = procedure.short_loops.iter().map(|it| it.end() + 1);
            procedure.labels.extend(ends.filter(|&it| it < PAGE_WORDS));
        }
        procedure.entries.contains(&word).then_some(procedure)
    }

    pub fn address(&self, word: usize) -> u16 {
        self.contents.start.wrapping_add(word as u16)
    }

    /// The place in the page of an address, if it is there.
    pub fn word(&self, address: u16) -> Option<usize> {
        Some(address.wrapping_sub(self.contents.start).into()).filter(|&it| it < PAGE_WORDS)
    }

    pub fn read(&self, address: u16) -> Option<u16> {
        Some(self.contents.words[self.word(address)?])
    }

    pub fn seen(&self, address: u16) -> Option<(usize, u16)> {
        self.seen[self.word(address)?]
    }

    pub fn instruction(&self, word: usize) -> &'static Decoded {
        &self.decoder[usize::from(self.contents.words[word])]
    }

    /// The address that an instruction's displacement names, unless that takes a word of another page.
    pub fn target(&self, word: usize) -> Option<u16> {
        let instruction = self.instruction(word);
        let direct = self.address(word + 1).wrapping_add(instruction.operand);
        Some(direct.wrapping_add(if instruction.is_indirect() { self.read(direct)? } else { 0 }))
    }

    /// Where a BFI leads for each of the first values of A. Its table is taken to end where code begins.
    pub fn cases(&self, word: usize) -> Vec<u16> {
        let (mut cases, mut end) = (Vec::new(), PAGE_WORDS);
        for place in word + 1..PAGE_WORDS {
            let target = self.address(place).wrapping_add(self.contents.words[place]);
            let Some(arm) = self.word(target).filter(|_| place < end) else { break };
            end = if arm > place { end.min(arm) } else { end };
            cases.push(target);
        }
        cases
    }

    /// Whether translated code would only give way again at once.
    fn pauses_at(&self, word: usize) -> bool {
        match self.instruction(word).op {
            Some(Op::Bun) => self.target(word) == Some(self.address(word)),
            op => matches!(op, Some(Op::Send | Op::Eio)),
        }
    }

    fn targets(&self, word: usize) -> Vec<usize> {
        let targets = match self.instruction(word).op {
            Some(Op::Bfi) => self.cases(word),
            Some(Op::Bsub) | None => Vec::new(),
            Some(op) if op.spec().format.is_relative() && op.spec().format != Format::CodeLoad => {
                self.target(word).into_iter().collect()
            }
            Some(_) => Vec::new(),
        };
        targets.into_iter().filter_map(|address| self.word(address)).collect()
    }

    /// Whether the first is in one, and the others are in the same.
    pub fn is_in_short_loop(&self, addresses: [u16; 3]) -> bool {
        let words = addresses.map(|address| self.word(address).unwrap_or(PAGE_WORDS));
        let around = self.short_loops.iter().find(|it| it.contains(&words[0]));
        around.is_some_and(|it| words.iter().all(|word| it.contains(word)))
    }

    /// Leaves out those that make a call, across which nothing can be kept in host registers.
    fn loops(&self, body: &BTreeSet<usize>) -> Vec<RangeInclusive<usize>> {
        let branches = body.iter().flat_map(|&end| {
            self.targets(end).into_iter().filter(move |&it| it <= end).map(move |start| start..=end)
        });
        branches
            .filter(|it| !body.range(it.clone()).any(|&it| is_call(self.instruction(it))))
            .collect()
    }

    fn is_short(&self, words: &RangeInclusive<usize>) -> bool {
        let targets = words.clone().flat_map(|word| self.targets(word));
        words.end() - words.start() < SHORT_LOOP_WORDS
            && self.entries.contains(words.start())
            && targets.filter(|target| words.contains(target)).count() == 1
    }

    fn find_counters(&self, body: &BTreeSet<usize>, loops: &[RangeInclusive<usize>]) -> Vec<i32> {
        let mut weights: BTreeMap<i32, usize> = BTreeMap::new();
        for words in loops {
            let stores =
                body.range(words.clone()).map(|&word| self.instruction(word)).filter(|it| {
                    matches!(it.op, Some(Op::Stor | Op::Nsto | Op::Adm))
                        && it.base() == L
                        && !it.is_indirect()
                        && !it.is_indexed()
                });
            for store in stores {
                *weights.entry(store.immediate() as i32).or_default() +=
                    PAGE_WORDS / words.clone().count();
            }
        }
        let mut counters: Vec<i32> = weights.keys().copied().collect();
        counters.sort_by_key(|offset| Reverse(weights[offset]));
        counters.truncate(MOST_COUNTERS);
        counters
    }

    fn falls_through(&self, word: usize) -> bool {
        match self.instruction(word).op {
            _ if word + 1 == PAGE_WORDS => false,
            _ if is_call(self.instruction(word)) => self.seen[word + 1].is_some(),
            op => op.is_some_and(Op::falls_through),
        }
    }

    fn reachable_from(&self, start: usize) -> BTreeSet<usize> {
        let (mut reached, mut next) = (BTreeSet::new(), vec![start]);
        while let Some(word) = next.pop() {
            if reached.insert(word) {
                next.extend(
                    self.targets(word)
                        .into_iter()
                        .chain(self.falls_through(word).then_some(word + 1)),
                );
            }
        }
        reached
    }
}

fn is_call(instruction: &Decoded) -> bool {
    matches!(instruction.op, Some(Op::Pcal | Op::Xcal | Op::Dpcl | Op::Bsub))
}
