//! Merges the units' blocks of global data and gives each area its address.

use taltc_asm::module::{Area, Block, BlockId, Linkage, Placement};
use taltc_asm::object::Object;
use taltc_asm::{PAGE_WORDS, SPACE_WORDS};

use super::{BindError, Site, check_limit};
use crate::program::{Global, Program};

/// What G+ reaches.
pub const PRIMARY_WORDS: usize = 256;
/// Globals and the stack have the lower half of the data space, and extended data the upper.
const HALF_WORDS: usize = SPACE_WORDS / 2;
const SPACE_PAGES: usize = SPACE_WORDS / PAGE_WORDS;
const DEFAULT_PAGES: usize = 32;
/// However few pages a program asks for, its stack gets this much.
const LEAST_STACK_WORDS: usize = 512;

/// A block of the program, with each unit's declaration of it.
struct Merged<'a> {
    copies: Vec<&'a Block>,
    /// Of the first.
    site: Site,
    bases: [u32; 3],
}

impl<'a> Merged<'a> {
    fn block(&self) -> &'a Block {
        self.copies[0]
    }

    fn placement(&self) -> Placement {
        self.copies.iter().map(|copy| copy.placement).min().unwrap_or_default()
    }
}

pub struct DataLayout<'a> {
    blocks: Vec<Merged<'a>>,
    /// For each unit, the place in `blocks` of each of its own.
    places: Vec<Vec<usize>>,
    global_words: usize,
    extended_words: usize,
    objects: &'a [Object],
}

/// The word at an address that lies in the program's globals or its extended data.
pub fn word_at(program: &mut Program, address: usize) -> &mut u16 {
    match address.checked_sub(program.extended_address()) {
        Some(offset) => &mut program.extended[offset],
        None => &mut program.data[address],
    }
}

impl<'a> DataLayout<'a> {
    pub fn of(objects: &'a [Object], errors: &mut Vec<BindError>) -> DataLayout<'a> {
        let mut layout = DataLayout {
            blocks: Vec::new(),
            places: Vec::new(),
            global_words: 0,
            extended_words: 0,
            objects,
        };
        for object in objects {
            let positions = &object.linkage.block_positions;
            let places = (0..).map(BlockId).zip(&object.blocks).map(|(id, block)| {
                let position = positions.iter().find(|&&(each, _)| each == id);
                layout.merge(
                    block,
                    position.map_or(Site(None), |&(_, at)| Site::at(object, at)),
                    errors,
                )
            });
            let places = places.collect();
            layout.places.push(places);
        }
        layout.place(errors);
        layout
    }

    fn merge(&mut self, block: &'a Block, site: Site, errors: &mut Vec<BindError>) -> usize {
        let shares = |other: &Block| !block.private && !other.private && other.name == block.name;
        let Some(place) = self.blocks.iter().position(|merged| shares(merged.block())) else {
            self.blocks.push(Merged { copies: vec![block], site, bases: [0; 3] });
            return self.blocks.len() - 1;
        };
        let merged = &mut self.blocks[place];
        errors.extend(Area::ALL.into_iter().find_map(|area| {
            let (first, second) =
                (merged.block().area(area).words.len(), block.area(area).words.len());
            (first != second).then(|| BindError::BlockSize {
                name: block.name.clone(),
                area,
                first: (first, merged.site.clone()),
                second: (second, site.clone()),
            })
        }));
        merged.copies.push(block);
        place
    }

    fn place(&mut self, errors: &mut Vec<BindError>) {
        let mut order: Vec<&mut Merged> = self.blocks.iter_mut().collect();
        order.sort_by_key(|merged| merged.placement());
        if let [first, second, ..] = &order[..]
            && second.placement() == Placement::AtZero
        {
            errors.push(BindError::TwoAtZero(
                first.block().name.clone(),
                second.block().name.clone(),
            ));
        }
        let (mut next, mut low_words, mut primary_words) = (0, 0, 0);
        for area in [Area::Primary, Area::Secondary] {
            primary_words = next;
            for merged in &mut order {
                merged.bases[area as usize] = next as u32;
                next += merged.block().area(area).words.len();
                if area == Area::Primary && merged.placement() == Placement::Below64 {
                    low_words = next;
                }
            }
        }
        self.global_words = next;
        for merged in &mut order {
            self.extended_words += merged.block().area(Area::Extended).words.len();
            merged.bases[Area::Extended as usize] =
                SPACE_WORDS.saturating_sub(self.extended_words) as u32;
        }
        let limits = [
            ("words of BELOW (64) blocks", (low_words, 64), Area::Primary),
            ("words of primary globals", (primary_words, PRIMARY_WORDS), Area::Primary),
            ("words of globals", (next, HALF_WORDS - LEAST_STACK_WORDS), Area::Secondary),
            ("words of .EXT globals", (self.extended_words, HALF_WORDS), Area::Extended),
        ];
        errors.extend(limits.into_iter().filter_map(|(what, words, area)| {
            let variables = self.blocks.iter().flat_map(|each| &each.block().area(area).variables);
            check_limit(what, words, variables.map(|each| (&*each.name, each.words.into())))
        }));
    }

    pub fn base(&self, unit: usize, block: BlockId, area: Area) -> u32 {
        self.blocks[self.places[unit][block.0 as usize]].bases[area as usize]
    }

    /// The most that any unit asks for, and at least what the globals and a small stack need.
    fn pages(&self) -> usize {
        let most = |pages: fn(&Linkage) -> Option<u8>| {
            self.objects.iter().filter_map(|object| pages(&object.linkage)).max().map(usize::from)
        };
        let for_stack = most(|unit| unit.stack_pages)
            .map(|stack| self.global_words.div_ceil(PAGE_WORDS) + stack);
        let asked = most(|unit| unit.data_pages).or(for_stack).unwrap_or(DEFAULT_PAGES);
        let least = (self.global_words + LEAST_STACK_WORDS).div_ceil(PAGE_WORDS);
        (asked.max(least) + most(|unit| Some(unit.extra_pages)).unwrap_or(0)).min(SPACE_PAGES)
    }

    /// A program with this data and no code. Requires that no error was reported.
    pub fn program(&self) -> Program {
        let mut program = Program {
            data: vec![0; self.global_words],
            extended: vec![0; self.extended_words],
            ..Program::default()
        };
        let mut uses_upper_half = self.extended_words > 0;
        for merged in &self.blocks {
            for area in Area::ALL {
                let base = merged.bases[area as usize] as usize;
                // A unit that leaves a shared word uninitialised yields to one that sets it.
                for copy in merged.copies.iter().rev() {
                    let words =
                        (base..).zip(&copy.area(area).words).filter(|(_, word)| **word != 0);
                    words.for_each(|(address, &word)| *word_at(&mut program, address) = word);
                }
                program.globals.extend(merged.block().area(area).variables.iter().map(|each| {
                    Global {
                        name: each.name.clone(),
                        address: (base + usize::from(each.offset)) as u16,
                        words: each.words,
                    }
                }));
            }
            let block = merged.block();
            if block.name == Block::EXTENDED_STACK && !block.area(Area::Primary).words.is_empty() {
                uses_upper_half = true;
                program.data[merged.bases[0] as usize] = program.extended_address() as u16;
            }
        }
        program.globals.sort_by_key(|global| global.address);
        program.data_pages = if uses_upper_half { SPACE_PAGES } else { self.pages() } as u16;
        program
    }
}
