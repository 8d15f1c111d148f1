//! Parses assembly text, a line at a time, so that one mistake hides no other.

use rustc_hash::FxHashMap;

use super::cursor::{Cursor, Result};
use super::{ACCESSES, PLACEMENTS, UNITS, linkage, meaning_of};
use crate::SPACE_WORDS;
use crate::isa::{Address, Format, Instruction, LOCAL_POINTER, Mode, Op};
use crate::module::{Area, Attributes, Block, BlockId, Contents, Item, Label, Module, Position};
use crate::module::{ProcedureId, Routine, RoutineKind, Value, Variable};

/// A mistake in assembly text. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: error: {message}")]
pub struct SyntaxError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

/// Reads assembly text. Unless the text names its own sources with `.file`, its lines are
/// credited to `file_name`.
pub fn parse(text: &str, file_name: &str) -> std::result::Result<Module, Vec<SyntaxError>> {
    let mut parser = Parser::default();
    parser.survey(text);
    let own_source = !text.lines().any(|line| Cursor::new(line).eat(".file"));
    if own_source {
        parser.module.files.push(file_name.to_owned());
    }
    let mut errors = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let mut cursor = Cursor::new(line);
        if own_source && !cursor.at_end() {
            parser.module.items.push(Item::Line(Position { file: 0, line: number as u32 }));
        }
        if let Err(message) = parser.line(&mut cursor) {
            let column = line[..line.len() - cursor.remaining()].chars().count() + 1;
            errors.push(SyntaxError { line: number, column, message });
        }
    }
    if errors.is_empty() { Ok(parser.module) } else { Err(errors) }
}

#[derive(Default)]
struct Parser {
    module: Module,
    /// Every label of the text, and whether its line has been passed.
    labels: FxHashMap<String, (Label, bool)>,
    blocks: FxHashMap<String, BlockId>,
    procedures: FxHashMap<String, ProcedureId>,
    /// Where data goes, or `None` in the code.
    area: Option<(BlockId, Area)>,
}

/// Takes `name:` if it comes next.
fn label_definition(cursor: &mut Cursor) -> Option<String> {
    let mut ahead = cursor.clone();
    let name = ahead.name().ok().filter(|_| ahead.eat(":"))?;
    *cursor = ahead;
    Some(name)
}

fn area_named(name: &str) -> Option<Area> {
    Area::ALL.into_iter().find(|area| area.name().eq_ignore_ascii_case(name))
}

impl Parser {
    /// Finds the labels and blocks, which may be used before their lines.
    fn survey(&mut self, text: &str) {
        for mut cursor in text.lines().map(Cursor::new) {
            while let Some(name) = label_definition(&mut cursor) {
                let next = Label(self.labels.len() as u32);
                self.labels.entry(name).or_insert((next, false));
            }
            if cursor.eat(".block")
                && let Ok(name) = cursor.name()
                && !self.blocks.contains_key(&name)
            {
                self.blocks.insert(name.clone(), BlockId(self.module.blocks.len() as u32));
                self.module.blocks.push(Block { name, ..Block::default() });
            }
        }
    }

    fn line(&mut self, cursor: &mut Cursor) -> Result<()> {
        while let Some(name) = label_definition(cursor) {
            match self.labels.get_mut(&name) {
                Some((label, placed @ false)) => {
                    *placed = true;
                    let label = *label;
                    self.emit(Item::Label(label))?;
                }
                _ => return Err(format!("label `{name}` is defined twice")),
            }
        }
        if cursor.eat(".") {
            self.directive(cursor)?;
        } else if !cursor.at_end() {
            let item = self.instruction(cursor)?;
            self.emit(item)?;
        }
        if cursor.at_end() { Ok(()) } else { Err("expected the end of the line".to_owned()) }
    }

    fn emit(&mut self, item: Item) -> Result<()> {
        if self.area.is_some() {
            return Err("this belongs in the code; write `.text` before it".to_owned());
        }
        self.module.items.push(item);
        Ok(())
    }

    fn directive(&mut self, cursor: &mut Cursor) -> Result<()> {
        let directive = cursor.name()?.to_ascii_lowercase();
        let files = self.module.files.len();
        if self.module.linkage.directive(&directive, cursor, files)? {
            return Ok(());
        }
        match directive.as_str() {
            "file" => self.module.files.push(cursor.string()?),
            "text" => self.area = None,
            "block" => self.block_heading(cursor)?,
            "proc" | "entry" | "subproc" | "table" => self.routine(&directive, cursor)?,
            "pool" => self.emit(Item::Pool)?,
            "distance" => self.emit(Item::Distance(self.label(cursor)?))?,
            "depth" => self.emit(Item::Depth(cursor.number(0..=u16::MAX)?))?,
            "line" => self.emit(Item::Line(linkage::position(cursor, files)?))?,
            "zero" => {
                (0..cursor.number(0..=u16::MAX)?).try_for_each(|_| self.word(Value::Number(0)))?;
            }
            "word" => loop {
                let value = self.value(cursor)?;
                self.word(value)?;
                if !cursor.eat(",") {
                    break;
                }
            },
            "variable" => {
                let name = cursor.name()?;
                cursor.expect(",")?;
                let words = cursor.number(0..=u16::MAX)?;
                let contents = self.contents().ok_or("a variable belongs in a `.block`")?;
                let offset = contents.words.len() as u16;
                contents.variables.push(Variable { name, offset, words });
            }
            other => {
                let area = area_named(other).ok_or(format!("there is no directive `.{other}`"))?;
                self.area.as_mut().ok_or("an area belongs in a `.block`")?.1 = area;
            }
        }
        Ok(())
    }

    fn block_heading(&mut self, cursor: &mut Cursor) -> Result<()> {
        let id = self.block(&cursor.name()?)?;
        self.area = Some((id, Area::Primary));
        let block = &mut self.module.blocks[id.0 as usize];
        while cursor.eat(",") {
            match cursor.name()?.as_str() {
                "PRIVATE" => block.private = true,
                other => {
                    block.placement = meaning_of(&PLACEMENTS, other)
                        .ok_or("a block may be `private`, `at0` or `below64`")?;
                }
            }
        }
        Ok(())
    }

    fn routine(&mut self, directive: &str, cursor: &mut Cursor) -> Result<()> {
        let name = cursor.name()?;
        let mut attributes = Attributes::default();
        while matches!(directive, "proc" | "entry") && cursor.eat(",") {
            match cursor.name()?.as_str() {
                "MAIN" => attributes.main = true,
                other => {
                    attributes.access = meaning_of(&ACCESSES, other)
                        .ok_or("a procedure may be `main`, `callable` or `priv`")?;
                }
            }
        }
        let kind = match directive {
            "proc" => RoutineKind::Procedure(attributes),
            "entry" => RoutineKind::Entry(attributes),
            "subproc" => RoutineKind::Subprocedure,
            _ => RoutineKind::Table,
        };
        self.area = None;
        self.emit(Item::Routine(Box::new(Routine { name, kind })))
    }

    fn contents(&mut self) -> Option<&mut Contents> {
        self.area.map(|(block, area)| self.module.blocks[block.0 as usize].area_mut(area))
    }

    fn word(&mut self, value: Value) -> Result<()> {
        let full = || Err(format!("this goes past the {SPACE_WORDS} words of an address space"));
        // Each word of code may come with a line, a label and a depth.
        let code_is_full = self.module.items.len() >= 4 * SPACE_WORDS;
        match (self.contents(), value) {
            (None, _) if code_is_full => return full(),
            (None, _) => self.module.items.push(Item::Word(value)),
            (Some(contents), _) if contents.words.len() >= SPACE_WORDS => return full(),
            (Some(contents), Value::Number(number)) => contents.words.push(number),
            (Some(contents), address) => {
                contents.addresses.push((contents.words.len() as u16, address));
                contents.words.push(0);
            }
        }
        Ok(())
    }

    // value = number | "proc(" name ")" | unit "(" (label | block "." area) [offset] ")"
    fn value(&mut self, cursor: &mut Cursor) -> Result<Value> {
        if cursor.at_number() {
            return Ok(Value::Number(cursor.number(-32768..=65535)? as u16));
        }
        let function = cursor.name()?;
        cursor.expect("(")?;
        let value = if function == "PROC" {
            Value::Procedure(self.procedure(cursor)?)
        } else {
            let unit = meaning_of(&UNITS, &function)
                .ok_or("a value is a number, or `word`, `byte`, `high` or `proc` of something")?;
            let offset = |cursor: &mut Cursor| {
                if cursor.at_number() { cursor.number(i32::MIN..=i32::MAX) } else { Ok(0) }
            };
            let mut ahead = cursor.clone();
            let name = ahead.name()?;
            if ahead.eat(".") {
                *cursor = ahead;
                let area = area_named(&cursor.name()?)
                    .ok_or("an area is `primary`, `secondary` or `extended`")?;
                Value::Data { block: self.block(&name)?, area, unit, offset: offset(cursor)? }
            } else {
                Value::Code { label: self.label(cursor)?, unit, offset: offset(cursor)? }
            }
        };
        cursor.expect(")")?;
        Ok(value)
    }

    fn instruction(&mut self, cursor: &mut Cursor) -> Result<Item> {
        let start = cursor.clone();
        let mnemonic = cursor.name()?;
        if mnemonic == "CALL" {
            return Ok(Item::Call(self.procedure(cursor)?));
        }
        let Some(op) = Op::named(&mnemonic) else {
            *cursor = start;
            return Err(format!("there is no instruction `{mnemonic}`"));
        };
        if op == Op::Lwp && cursor.eat("=") {
            return Ok(Item::Constant(self.value(cursor)?));
        }
        let format = op.spec().format;
        let (mut target, mut block) = (None, None);
        let operand = match format {
            Format::Plain => 0,
            Format::Memory | Format::IndexLoad => {
                let address = address(cursor)?;
                if address.mode == Mode::Global && cursor.eat("@") {
                    block = Some(self.block(&cursor.name()?)?);
                }
                address.field()
            }
            Format::Pointer if cursor.eat("L+") => cursor.number(0..=63)? + LOCAL_POINTER,
            Format::Pointer => cursor.expect("G+").and_then(|()| cursor.number(0..=63))?,
            _ if format.is_relative() && !cursor.at_number() => {
                target = Some(self.label(cursor)?);
                0
            }
            _ => cursor.number(format.operands())?,
        };
        let instruction = modifiers(cursor, Instruction::new(op, operand))?;
        match (target, block) {
            (Some(_), _) if instruction.indirect => {
                Err("the assembler chooses how a label is reached; leave out `,I`".to_owned())
            }
            (Some(target), _) => Ok(Item::Relative { op, index: instruction.index, target }),
            (_, Some(block)) => Ok(Item::Global(instruction, block)),
            _ => Ok(Item::Instruction(instruction)),
        }
    }

    fn label(&self, cursor: &mut Cursor) -> Result<Label> {
        let name = cursor.clone().name()?;
        let &(label, _) = self.labels.get(&name).ok_or(format!("there is no label `{name}`"))?;
        cursor.name().map(|_| label)
    }

    fn block(&self, name: &str) -> Result<BlockId> {
        self.blocks.get(name).copied().ok_or_else(|| format!("there is no block `{name}`"))
    }

    fn procedure(&mut self, cursor: &mut Cursor) -> Result<ProcedureId> {
        let names = &mut self.module.procedures;
        Ok(*self.procedures.entry(cursor.name()?).or_insert_with_key(|name| {
            names.push(name.clone());
            ProcedureId(names.len() as u32 - 1)
        }))
    }
}

fn address(cursor: &mut Cursor) -> Result<Address> {
    let mode = Mode::ALL.into_iter().find(|mode| cursor.eat(mode.prefix()));
    let mode = mode.ok_or("expected an address: G+, L+, SG+, L- or S- and a displacement")?;
    Ok(Address { mode, displacement: cursor.number(0..=mode.reach())? })
}

// modifiers = [",I"] [",X" register]
fn modifiers(cursor: &mut Cursor, mut instruction: Instruction) -> Result<Instruction> {
    while cursor.eat(",") {
        if cursor.eat("I") {
            instruction.indirect = true;
        } else {
            cursor.expect("X").map_err(|_| "expected `I`, `X5`, `X6` or `X7`")?;
            instruction.index = cursor.number(5..=7)? - 4;
        }
    }
    instruction.encode().map(|_| instruction).map_err(|error| error.to_string())
}
