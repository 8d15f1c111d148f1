//! The binder: makes one program of several objects.
//!
//! ```text
//! code  | PEP table | unit | unit | ...  padding | XEP table |   ends on a page boundary
//! data  | primary areas | secondary areas | stack →      ← extended stack | extended areas |
//! ```

mod data;
mod entries;
mod halves;
mod headings;

use std::fmt;

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Area, BlockId, Heading, Position, Unit};
use taltc_asm::object::{Object, Relocation, Target};
use taltc_asm::{PAGE_WORDS, SPACE_WORDS};

use crate::program::{FIRST_ENTRY, Program};
use data::DataLayout;
use entries::{Callee, Entries};

/// SCMP takes an operand with these high bits to be an XEP index.
const XEP_OPERAND: u16 = 0o133000;

/// What the program is for.
#[derive(Clone, Copy)]
pub enum Space<'a> {
    /// A process. It needs a main procedure, and may call the system procedures named.
    User { system_procedures: &'a [Heading] },
    /// System code, or code that runs with no operating system. It calls only itself.
    System,
}

impl<'a> Space<'a> {
    fn system_procedures(self) -> &'a [Heading] {
        match self {
            Space::User { system_procedures } => system_procedures,
            Space::System => &[],
        }
    }
}

/// Where in the source something is, if the object says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site(pub Option<(String, u32)>);

impl Site {
    fn at(object: &Object, Position { file, line }: Position) -> Site {
        Site(object.map.files.get(file as usize).map(|name| (name.clone(), line)))
    }

    fn of(object: &Object, address: u16) -> Site {
        Site(object.map.source_at(address).map(|(file, line)| (file.to_owned(), line)))
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some((file, line)) => write!(f, "{file}:{line}"),
            None => f.write_str("a place with no source line"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BindError {
    #[error("{name} is used at {site}, but no unit defines it and it is not a system procedure")]
    Unresolved { name: String, site: Site },
    #[error("{name} is defined twice: at {first} and at {second}")]
    Duplicate { name: String, first: Site, second: Site },
    #[error("no procedure is MAIN, so the program has nowhere to start")]
    NoMain,
    #[error(
        "{name} is declared at {site} in a way that does not match its definition {definition}: {difference}"
    )]
    Mismatch { name: String, site: Site, definition: String, difference: String },
    #[error("block {name} has {} {} words at {} and {} at {}", first.0, area.name(), first.1, second.0, second.1)]
    BlockSize { name: String, area: Area, first: (usize, Site), second: (usize, Site) },
    #[error(
        "the code at {0} reads a read-only STRING array that cannot be put in the same 32K words; \
         declare the array in each procedure that uses it, or split the unit"
    )]
    AcrossHalves(Site),
    #[error("blocks {0} and {1} both ask to be AT (0)")]
    TwoAtZero(String, String),
    #[error("{what}: {used}, where the limit is {limit}{}", if largest.is_empty() { String::new() } else { format!("; the largest are {largest}") })]
    Limit { what: &'static str, used: usize, limit: usize, largest: String },
    #[error("the G+ reference at {0} lies beyond word 255 once its block is placed")]
    OutOfReach(Site),
}

/// Complains if `used` is over `limit`, naming the parts that take the most room.
fn check_limit<'a>(
    what: &'static str,
    (used, limit): (usize, usize),
    parts: impl Iterator<Item = (&'a str, usize)>,
) -> Option<BindError> {
    (used > limit).then(|| BindError::Limit {
        what,
        used,
        limit,
        largest: taltc_asm::largest(parts),
    })
}

/// Binds the objects, or gives every reason why not.
pub fn bind(objects: &[Object], space: Space) -> Result<Program, Vec<BindError>> {
    let mut errors = Vec::new();
    let entries = Entries::collect(objects, space, &mut errors);
    let layout = DataLayout::of(objects, &mut errors);
    headings::check(objects, space, &mut errors);
    let table_words = FIRST_ENTRY + entries.procedures.len();
    let unit_words: usize = objects.iter().map(|object| object.code.len()).sum();
    let code_words = table_words + unit_words + entries.imports.len();
    let routines = objects.iter().flat_map(|object| &object.map.routines);
    let routines = routines.map(|routine| (&*routine.name, routine.words as usize));
    errors.extend(check_limit("words of code", (code_words, SPACE_WORDS), routines));
    if !errors.is_empty() {
        return Err(errors);
    }

    let mut program =
        Program { code: vec![0; table_words], main: entries.main, ..layout.program() };
    program.map.mark_data(0, table_words as u16 - 1);
    let (mut bases, mut spare) = (Vec::new(), SPACE_WORDS - code_words);
    for (unit, object) in objects.iter().enumerate() {
        let base = halves::place(object, program.code.len(), spare).map_err(|error| vec![error])?;
        spare -= base - program.code.len();
        pad(&mut program, base);
        bases.push(base as u16);
        program.code.extend_from_slice(&object.code);
        program.map.append(&object.map, base as u16);
        let binding = Binding { entries: &entries, layout: &layout, object, unit, base };
        errors.extend(
            object.relocations.iter().filter_map(|each| binding.apply(each, &mut program).err()),
        );
    }
    program.code[..table_words].copy_from_slice(&entries.table(&bases));
    pad(&mut program, (SPACE_WORDS - spare).next_multiple_of(PAGE_WORDS));
    program.imports = entries.imports.iter().map(|&name| name.to_owned()).collect();
    if errors.is_empty() { Ok(program) } else { Err(errors) }
}

/// For each unit of a program that binds, where the primary area of each of its blocks starts.
pub fn block_addresses(objects: &[Object]) -> Vec<Vec<u16>> {
    let layout = DataLayout::of(objects, &mut Vec::new());
    let addresses = objects.iter().enumerate().map(|(unit, object)| {
        let blocks = (0..object.blocks.len() as u32).map(BlockId);
        blocks.map(|block| layout.base(unit, block, Area::Primary) as u16).collect()
    });
    addresses.collect()
}

fn pad(program: &mut Program, size: usize) {
    if program.code.len() < size {
        program.map.mark_data(program.code.len() as u16, (size - 1) as u16);
        program.code.resize(size, 0);
    }
}

/// One unit, with all that its relocations need.
struct Binding<'a> {
    entries: &'a Entries<'a>,
    layout: &'a DataLayout<'a>,
    object: &'a Object,
    unit: usize,
    /// Where its code starts.
    base: usize,
}

impl Binding<'_> {
    fn apply(&self, relocation: &Relocation, program: &mut Program) -> Result<(), BindError> {
        let offset = usize::from(relocation.offset);
        let word = match relocation.place {
            None => &mut program.code[self.base + offset],
            Some((block, area)) => {
                data::word_at(program, self.layout.base(self.unit, block, area) as usize + offset)
            }
        };
        let call = |op: Op, number| op.spec().code | number;
        *word = match relocation.target {
            Target::Call(ref name) => match self.entries.callee(name) {
                Callee::Own(number) => call(Op::Pcal, number),
                Callee::System(index) => call(Op::Xcal, index),
            },
            Target::Procedure(ref name) => match self.entries.callee(name) {
                Callee::Own(number) => number,
                Callee::System(index) => XEP_OPERAND | index,
            },
            Target::Global(block) => {
                let base = self.layout.base(self.unit, block, Area::Primary);
                let displacement = Instruction::decode(*word).map(|each| each.operand);
                if displacement.is_none_or(|each| each as u32 + base >= data::PRIMARY_WORDS as u32)
                {
                    return Err(BindError::OutOfReach(Site::of(self.object, relocation.offset)));
                }
                word.wrapping_add(Unit::Word.address(base, 0))
            }
            Target::Data { block, area, unit, offset } => {
                unit.address(self.layout.base(self.unit, block, area), offset)
            }
            Target::Bytes { .. } => *word,
            Target::Code { unit, offset } => unit.address(self.base as u32, offset),
        };
        Ok(())
    }
}
