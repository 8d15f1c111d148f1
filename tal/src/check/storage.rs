//! Allocation: global blocks, and the frames of routines.

use taltc_asm::module::{self, Area, BlockId, Contents, Placement};

use super::entity::Origin;
use super::{Checked, Checker};
use crate::limits;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{self, Name};
use crate::tree::{Cell, Frame, Linkage, Place, Type, Value};

#[derive(Default)]
pub struct Globals {
    pub unit_name: Option<Name>,
    /// The BLOCK that is being declared, without its contents.
    block: Option<module::Block>,
    /// The names of the BLOCKs so far.
    block_names: Vec<Name>,
    /// Where each block of the program is declared, or gets its first variable.
    pub block_spans: Vec<Span>,
    /// Words in use in all the blocks, by [`Area`].
    words: [i32; 3],
    /// A direct variable has not fitted, and that has been reported.
    is_full: bool,
}

/// A value that is needed several times, but must be computed only once.
#[derive(Clone, Copy)]
pub struct Once<'a> {
    /// Computes it, and keeps it in a temporary.
    pub first: Value<'a>,
    pub again: Value<'a>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn block(&mut self, block: &ast::Block<'a>) {
        let heading = self.block_heading(block);
        (self.globals.block, self.packing) = (self.attempt(heading), None);
        block.declarations.iter().for_each(|declaration| self.declaration(declaration));
        (self.globals.block, self.packing) = (None, None);
    }

    fn block_heading(&mut self, block: &ast::Block<'a>) -> Checked<module::Block> {
        let unit_name = self.globals.unit_name.ok_or_else(|| {
            let problem =
                Code::Misplaced.at(block.name.span, "a unit that has a BLOCK needs a name");
            problem.help("start it with a line such as `NAME unit;`")
        })?;
        let private = self.names.upper(block.name.symbol) == "PRIVATE";
        let name =
            Name { symbol: if private { unit_name } else { block.name }.symbol, ..block.name };
        if let Some(earlier) =
            self.globals.block_names.iter().find(|other| other.symbol == name.symbol)
        {
            return Err(self.redeclared(name, earlier.span));
        }
        self.globals.block_names.push(name);
        let placement = block.placement.map(|(word, address)| {
            match (self.names.upper(word.symbol), self.signed_constant(address, "an address")?) {
                ("AT", 0) => Ok(Placement::AtZero),
                ("BELOW", 64) => Ok(Placement::Below64),
                ("BELOW", 256) => Ok(Placement::Anywhere),
                _ => Err(Code::BadDeclaration
                    .at(word.span, "expected `AT (0)`, `BELOW (64)` or `BELOW (256)`")),
            }
        });
        let (name, placement) =
            (self.names.upper(name.symbol).into(), placement.transpose()?.unwrap_or_default());
        Ok(module::Block { name, private, placement, ..Default::default() })
    }

    /// A block comes into being when something is first put in it.
    fn block_like(&mut self, empty: module::Block, span: Span) -> BlockId {
        let blocks = &mut self.program.blocks;
        let index = blocks.iter().position(|block| block.name == empty.name).unwrap_or_else(|| {
            blocks.push(empty);
            self.globals.block_spans.push(span);
            blocks.len() - 1
        });
        BlockId(index as u32)
    }

    pub(super) fn contents(&mut self, block: BlockId, area: Area) -> &mut Contents {
        self.program.blocks[block.0 as usize].area_mut(area)
    }

    /// Gives the block, and the offset in its area.
    pub(super) fn allocate_global(
        &mut self,
        name: Name,
        area: Area,
        words: i32,
    ) -> Checked<(BlockId, i32)> {
        let [primary, secondary, extended] = self.globals.words;
        let (used, limit, what) = match area {
            Area::Primary => (primary, limits::GLOBAL_PRIMARY_WORDS, "direct globals"),
            Area::Secondary => (primary + secondary, limits::HALF_SPACE_WORDS, "globals"),
            Area::Extended => (extended, limits::HALF_SPACE_WORDS, "`.EXT` globals"),
        };
        if used + words > limit {
            let problem = out_of_storage(name.span, what, limit, used, words);
            return Err(if area == Area::Primary {
                self.advise_indirection(problem, name, words)
            } else {
                problem
            });
        }
        self.globals.words[area as usize] += words;
        let block =
            self.globals.block.clone().unwrap_or_else(|| shared_block(module::Block::UNBLOCKED));
        let heading = self.globals.block.as_ref().and(self.globals.block_names.last());
        let block = self.block_like(block, heading.unwrap_or(&name).span);
        let name = self.names.upper(name.symbol).into();
        let contents = self.contents(block, area);
        let offset = contents.words.len();
        contents.words.resize(offset + words as usize, 0);
        contents.variables.push(module::Variable {
            name,
            offset: offset as u16,
            words: words as u16,
        });
        Ok((block, offset as i32))
    }

    /// Room for a direct variable or a pointer, in the scope that is open.
    pub(super) fn allocate_primary(&mut self, name: Name, words: i32) -> Checked<Cell> {
        // The first word of a variable must exist, for instructions to count from.
        let words = words.max(1);
        self.packing = None;
        let Some(routine) = self.open.last() else {
            let (block, offset) = self.allocate_global(name, Area::Primary, words)?;
            return Ok(Cell::new(Frame::Block(block), offset));
        };
        let frame = routine.layout;
        let declared = frame.primary_words - routine.temporary_words;
        if frame.linkage == Linkage::Subprocedure {
            let (used, limit) = (frame.parameter_words + 1 + declared, limits::SUBLOCAL_WORDS);
            if used + words > limit {
                let problem =
                    out_of_storage(name.span, "parameters and sublocals", limit, used, words);
                return Err(problem.help("declare it in the procedure"));
            }
        } else if declared + words > limits::LOCAL_PRIMARY_WORDS {
            let limit = limits::LOCAL_PRIMARY_WORDS;
            let problem = out_of_storage(name.span, "direct locals", limit, declared, words);
            return Err(self.advise_indirection(problem, name, words));
        }
        Ok(self.extend_frame(words))
    }

    /// Names the largest direct variable. Small ones that fail after it are no news.
    fn advise_indirection(&mut self, problem: Problem, name: Name, words: i32) -> Problem {
        const WIDEST_SCALAR: i32 = 4;
        let owners = [self.open.first().map(|procedure| procedure.id), None];
        let is_full = self.open.first_mut().map_or(&mut self.globals.is_full, |it| &mut it.is_full);
        if std::mem::replace(is_full, true) && words <= WIDEST_SCALAR || self.problems.is_full() {
            return Problem::REPORTED;
        }
        let direct = self.variables.iter().filter(|it| {
            it.owners == owners && it.origin == Origin::Direct && it.is_data() && !it.is_pointer()
        });
        let sizes = direct.map(|variable| ((self.size(&variable.shape) + 1) / 2, variable.name));
        let (most, largest) = sizes
            .max_by_key(|&(size, _)| size)
            .filter(|&(size, _)| size > words)
            .unwrap_or((words, name));
        if most <= WIDEST_SCALAR {
            return problem.help("gather some of the variables in an indirect structure");
        }
        let advice = format!("make `{0}` indirect: `.{0}`", self.spelling(largest.symbol));
        match most == words {
            true => problem.help(advice),
            false => problem.also(largest.span, format!("this takes {most}")).help(advice),
        }
    }

    fn extend_frame(&mut self, words: i32) -> Cell {
        let Some(routine) = self.open.last_mut() else { return Cell::new(Frame::Global, 0) };
        let first = routine.layout.primary_words + 1;
        routine.layout.primary_words += words;
        Cell::new(routine.frame(), first)
    }

    /// A variable of the compiler's own, which counts towards no limit.
    pub(super) fn temporary(&mut self, ty: Type) -> &'a Place<'a> {
        let words = i32::from(ty.words());
        self.packing = None;
        if let Some(routine) = self.open.last_mut() {
            routine.temporary_words += words;
        }
        self.tree.place(self.extend_frame(words), ty)
    }

    pub(super) fn once(&mut self, value: Value<'a>) -> Once<'a> {
        let kept = self.temporary(value.ty);
        Once { first: self.tree.assign(kept, value), again: self.tree.load(kept) }
    }

    /// Room for the data of an indirect local array or structure.
    pub(super) fn allocate_local_secondary(&mut self, name: Name, words: i32) -> Checked<Cell> {
        let frame = &mut self.open[0].layout;
        let (used, limit) = (frame.primary_words + frame.secondary_words, limits::HALF_SPACE_WORDS);
        if used + words >= limit {
            return Err(out_of_storage(name.span, "locals", limit - 1, used, words));
        }
        frame.secondary_words += words;
        Ok(Cell::new(Frame::LocalSecondary, frame.secondary_words - words))
    }

    /// The global word that points to the top of the extended stack.
    pub(super) fn extended_stack_pointer(&mut self, span: Span) -> Cell {
        let block = self.block_like(shared_block(module::Block::EXTENDED_STACK), span);
        self.contents(block, Area::Primary).words.resize(1, 0);
        Cell::new(Frame::Block(block), 0)
    }
}

fn shared_block(name: &str) -> module::Block {
    module::Block { name: name.into(), ..Default::default() }
}

pub fn out_of_storage(span: Span, what: &str, limit: i32, used: i32, wanted: i32) -> Problem {
    Code::OutOfStorage
        .at(span, format!("{what} can take at most {limit} words"))
        .label(format!("this needs {wanted}, with {used} in use"))
}
