//! Turns a module into an object, once [`Layout`] has given every item its address.

use rustc_hash::FxHashMap;

use crate::SPACE_WORDS;
use crate::code_map::RoutineSymbol;
use crate::isa::{Instruction, Op, OperandError};
use crate::layout::{Layout, Pool, PoolWord, displacement};
use crate::module::{
    Area, BlockId, Item, Label, Module, Position, ProcedureId, Routine, RoutineKind, Unit, Value,
};
use crate::object::{Object, Relocation, Target};

/// Why a module cannot be assembled, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{problem}", source_line.as_ref().map_or(String::new(), |(file, line)| format!("{file}:{line}: ")))]
pub struct AssemblyError {
    pub source_line: Option<(String, u32)>,
    pub problem: Problem,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    #[error(transparent)]
    Operand(#[from] OperandError),
    #[error("label L{} is never placed", .0.0)]
    MissingLabel(Label),
    #[error("words of code: {words}, where the limit is {SPACE_WORDS}; the largest are {largest}")]
    TooMuchCode { words: u32, largest: String },
    #[error("{0} words of data follow this instruction and put its pool word out of reach")]
    PoolOutOfReach(i64),
    #[error("there is no {0} with the number {1}")]
    NoSuch(&'static str, u32),
}

pub fn assemble(module: &Module) -> Result<Object, AssemblyError> {
    let labels = module.items.iter().filter_map(|item| match item {
        Item::Label(label) => Some(label.0 as usize + 1),
        _ => None,
    });
    let layout = Layout::of(&module.items, labels.max().unwrap_or(0));
    let mut assembler =
        Assembler { module, layout: &layout, object: Object::default(), file_numbers: Vec::new() };
    match assembler.run() {
        Ok(()) => Ok(assembler.object),
        Err(problem) => {
            let source_line = assembler.object.map.lines.last().and_then(|(_, position)| {
                Some((
                    assembler.object.map.files.get(position.file as usize)?.clone(),
                    position.line,
                ))
            });
            Err(AssemblyError { source_line, problem })
        }
    }
}

struct Assembler<'a> {
    module: &'a Module,
    layout: &'a Layout,
    object: Object,
    /// The object's number for each of the module's files.
    file_numbers: Vec<u32>,
}

/// Notes that `value` holds from `address` on, in a list of changes.
fn change<T: PartialEq>(changes: &mut Vec<(u16, T)>, address: u16, value: T) {
    changes.pop_if(|(last, _)| *last == address);
    if changes.last().is_none_or(|(_, last)| *last != value) {
        changes.push((address, value));
    }
}

impl Assembler<'_> {
    fn run(&mut self) -> Result<(), Problem> {
        if self.layout.size as usize >= SPACE_WORDS {
            return Err(Problem::TooMuchCode {
                words: self.layout.size,
                largest: self.largest_routines(),
            });
        }
        self.linkage()?;
        let mut pools = self.layout.pools.iter().peekable();
        for (at, item) in self.module.items.iter().enumerate() {
            if let Some(pool) = pools.next_if(|pool| pool.before == at) {
                self.pool(pool)?;
            }
            self.item(at, item)?;
        }
        pools.try_for_each(|pool| self.pool(pool))?;
        self.end_routine();
        self.blocks()
    }

    /// Copies the linkage and the file names. An object names each file once.
    fn linkage(&mut self) -> Result<(), Problem> {
        let (files, mut numbers) = (&mut self.object.map.files, FxHashMap::default());
        self.file_numbers.extend(self.module.files.iter().map(|name| {
            *numbers.entry(name).or_insert_with(|| {
                files.push(name.clone());
                files.len() as u32 - 1
            })
        }));
        let mut linkage = self.module.linkage.clone();
        let positions = linkage.headings.iter_mut().map(|heading| &mut heading.position);
        let positions = positions.chain(linkage.searches.iter_mut().map(|(_, position)| position));
        for position in
            positions.chain(linkage.block_positions.iter_mut().map(|(_, position)| position))
        {
            *position = self.position(*position)?;
        }
        self.object.linkage = linkage;
        Ok(())
    }

    fn largest_routines(&self) -> String {
        let items = self.module.items.iter().zip(&self.layout.addresses).rev();
        let mut end = self.layout.size;
        crate::largest(items.filter_map(|(item, &start)| match item {
            Item::Routine(routine) => {
                Some((&*routine.name, (std::mem::replace(&mut end, start) - start) as usize))
            }
            _ => None,
        }))
    }

    fn position(&self, Position { file, line }: Position) -> Result<Position, Problem> {
        let number = self.file_numbers.get(file as usize).ok_or(Problem::NoSuch("file", file))?;
        Ok(Position { file: *number, line })
    }

    fn here(&self) -> u16 {
        self.object.code.len() as u16
    }

    fn item(&mut self, at: usize, item: &Item) -> Result<(), Problem> {
        let here = self.here();
        match *item {
            Item::Routine(ref routine) => self.begin_routine(routine),
            Item::Label(_) | Item::Pool => {}
            Item::Instruction(instruction) => self.instruction(instruction)?,
            Item::Global(instruction, block) => {
                self.relocate(Target::Global(self.block(block)?));
                self.instruction(instruction)?;
            }
            Item::Relative { op, index, target } => {
                if op == Op::Lbp {
                    self.relocate(Target::Bytes { word: self.label(target)? as u16 });
                }
                let pool_word = self.layout.pool_words[at];
                let instruction =
                    Instruction::from(op).indexed(index).indirect(pool_word.is_some());
                self.relative(instruction, pool_word.map_or(self.label(target), Ok)?)?;
            }
            Item::Call(procedure) => {
                self.relocate(Target::Call(self.procedure(procedure)?));
                self.instruction(Op::Pcal.into())?;
            }
            Item::Constant(_) => {
                self.relative(Op::Lwp.into(), self.layout.pool_words[at].unwrap_or_default())?;
            }
            Item::Word(value) => self.data(PoolWord::Constant(value))?,
            Item::Distance(label) => self.data(PoolWord::Distance(label))?,
            Item::Line(position) => {
                let position = self.position(position)?;
                change(&mut self.object.map.lines, here, position);
            }
            Item::Depth(depth) => change(&mut self.object.map.depths, here, depth),
        }
        Ok(())
    }

    fn begin_routine(&mut self, &Routine { ref name, kind }: &Routine) {
        if !matches!(kind, RoutineKind::Entry(_)) {
            self.end_routine();
        }
        let symbol = RoutineSymbol { name: name.clone(), kind, address: self.here(), words: 0 };
        self.object.map.routines.push(symbol);
    }

    fn end_routine(&mut self) {
        let here = self.here();
        let mut routines = self.object.map.routines.iter_mut();
        if let Some(last) = routines.rfind(|last| !matches!(last.kind, RoutineKind::Entry(_))) {
            last.words = u32::from(here - last.address);
        }
    }

    fn instruction(&mut self, instruction: Instruction) -> Result<(), Problem> {
        self.object.code.push(instruction.encode()?);
        Ok(())
    }

    fn relative(&mut self, instruction: Instruction, to: u32) -> Result<(), Problem> {
        let distance = displacement(self.here().into(), to);
        let operand = i8::try_from(distance).map_err(|_| Problem::PoolOutOfReach(distance))?;
        self.instruction(Instruction { operand: operand.into(), ..instruction })
    }

    fn pool(&mut self, pool: &Pool) -> Result<(), Problem> {
        if pool.branch_around {
            self.instruction(Instruction::new(Op::Bun, pool.words.len() as i16))?;
        }
        pool.words.iter().try_for_each(|&word| self.data(word))
    }

    fn data(&mut self, word: PoolWord) -> Result<(), Problem> {
        let here = self.here();
        let distance = |label| self.label(label).map(|to| (to as u16).wrapping_sub(here));
        let word = match word {
            PoolWord::Distance(label) => distance(label)?,
            PoolWord::ByteDistance(label) => distance(label)? << 1,
            PoolWord::Constant(value) => self.value(value, None, here)?,
        };
        self.object.map.mark_data(here, here);
        self.object.code.push(word);
        Ok(())
    }

    /// The word to store for a value. If the binder must supply it, that is 0 and a relocation.
    fn value(
        &mut self,
        value: Value,
        place: Option<(BlockId, Area)>,
        offset: u16,
    ) -> Result<u16, Problem> {
        let target = match value {
            Value::Number(number) => return Ok(number),
            Value::Procedure(procedure) => Target::Procedure(self.procedure(procedure)?),
            Value::Data { block, area, unit, offset } => {
                Target::Data { block: self.block(block)?, area, unit, offset }
            }
            Value::Code { label, unit, offset } => {
                let start = (self.label(label)? as i32) << i32::from(unit != Unit::Word);
                Target::Code { unit, offset: start.wrapping_add(offset) }
            }
        };
        self.object.relocations.push(Relocation { place, offset, target });
        Ok(0)
    }

    fn relocate(&mut self, target: Target) {
        self.object.relocations.push(Relocation { place: None, offset: self.here(), target });
    }

    fn blocks(&mut self) -> Result<(), Problem> {
        for (id, block) in (0..).map(BlockId).zip(&self.module.blocks) {
            let mut block = block.clone();
            for area in Area::ALL {
                let contents = block.area_mut(area);
                for (offset, value) in std::mem::take(&mut contents.addresses) {
                    let word = contents.words.get_mut(usize::from(offset));
                    *word.ok_or(Problem::NoSuch("data word", offset.into()))? =
                        self.value(value, Some((id, area)), offset)?;
                }
            }
            self.object.blocks.push(block);
        }
        Ok(())
    }

    fn label(&self, label: Label) -> Result<u32, Problem> {
        self.layout.label(label).ok_or(Problem::MissingLabel(label))
    }

    fn procedure(&self, ProcedureId(id): ProcedureId) -> Result<String, Problem> {
        self.module.procedures.get(id as usize).cloned().ok_or(Problem::NoSuch("procedure", id))
    }

    fn block(&self, block: BlockId) -> Result<BlockId, Problem> {
        let exists = (block.0 as usize) < self.module.blocks.len();
        exists.then_some(block).ok_or(Problem::NoSuch("block", block.0))
    }
}
