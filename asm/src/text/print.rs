//! Prints a module as assembly text.

use std::fmt::{self, Display, Formatter};

use super::{ACCESSES, PLACEMENTS, UNITS, word_for};
use crate::isa::Instruction;
use crate::module::{Area, Block, BlockId, Contents, Item, Module, ProcedureId, Routine};
use crate::module::{RoutineKind, Value};

pub const INDENT: &str = "        ";
const WORDS_PER_LINE: usize = 8;

impl Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for file in &self.files {
            writeln!(f, "{INDENT}.file {}", quoted(file))?;
        }
        self.linkage.fmt(f)?;
        self.blocks.iter().try_for_each(|block| self.print_block(f, block))?;
        writeln!(f, "\n{INDENT}.text")?;
        self.items.iter().try_for_each(|item| self.print_item(f, item))
    }
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// A name as it stands if it would be read back as one, and otherwise in quotes.
pub fn name(text: &str) -> String {
    let plain = text.starts_with(|first: char| !first.is_ascii_digit())
        && text.chars().all(super::cursor::is_name_character);
    if plain { text.to_owned() } else { quoted(text) }
}

fn print_routine(f: &mut Formatter<'_>, routine: &Routine) -> fmt::Result {
    let (directive, attributes) = match routine.kind {
        RoutineKind::Procedure(attributes) => ("proc", attributes),
        RoutineKind::Entry(attributes) => ("entry", attributes),
        RoutineKind::Subprocedure => ("subproc", Default::default()),
        RoutineKind::Table => ("table", Default::default()),
    };
    write!(f, "\n{INDENT}.{directive} {}", name(&routine.name))?;
    let words = [attributes.main.then_some("main"), word_for(&ACCESSES, attributes.access)];
    words.into_iter().flatten().try_for_each(|word| write!(f, ", {word}"))?;
    writeln!(f)
}

impl Module {
    fn block_name(&self, block: BlockId) -> String {
        name(self.blocks.get(block.0 as usize).map_or("?", |block| &block.name))
    }

    fn procedure_name(&self, procedure: ProcedureId) -> String {
        name(self.procedures.get(procedure.0 as usize).map_or("?", String::as_str))
    }

    fn value_text(&self, value: Value) -> String {
        let address = |unit, base: String, offset: i32| {
            let offset = if offset == 0 { String::new() } else { format!("{offset:+}") };
            format!("{}({base}{offset})", word_for(&UNITS, unit).unwrap_or_default())
        };
        match value {
            Value::Number(number) => number.to_string(),
            Value::Procedure(procedure) => format!("proc({})", self.procedure_name(procedure)),
            Value::Code { label, unit, offset } => address(unit, format!("L{}", label.0), offset),
            Value::Data { block, area, unit, offset } => {
                address(unit, format!("{}.{}", self.block_name(block), area.name()), offset)
            }
        }
    }

    fn print_block(&self, f: &mut Formatter<'_>, block: &Block) -> fmt::Result {
        write!(f, "\n{INDENT}.block {}", name(&block.name))?;
        let words = [block.private.then_some("private"), word_for(&PLACEMENTS, block.placement)];
        words.into_iter().flatten().try_for_each(|word| write!(f, ", {word}"))?;
        writeln!(f)?;
        for area in Area::ALL.into_iter().filter(|&area| *block.area(area) != Contents::default()) {
            writeln!(f, "{INDENT}.{}", area.name())?;
            self.print_contents(f, block.area(area))?;
        }
        Ok(())
    }

    fn print_contents(&self, f: &mut Formatter<'_>, contents: &Contents) -> fmt::Result {
        let mut values: Vec<Value> = contents.words.iter().copied().map(Value::Number).collect();
        for &(offset, address) in &contents.addresses {
            values.get_mut(usize::from(offset)).into_iter().for_each(|value| *value = address);
        }
        let mut printed = 0;
        for variable in &contents.variables {
            let start = usize::from(variable.offset).clamp(printed, values.len());
            self.print_values(f, &values[printed..start])?;
            writeln!(f, "{INDENT}.variable {}, {}", name(&variable.name), variable.words)?;
            printed = start;
        }
        self.print_values(f, &values[printed..])
    }

    fn print_values(&self, f: &mut Formatter<'_>, values: &[Value]) -> fmt::Result {
        let zeros = values.iter().rev().take_while(|&&value| value == Value::Number(0)).count();
        for line in values[..values.len() - zeros].chunks(WORDS_PER_LINE) {
            let texts: Vec<String> = line.iter().map(|&value| self.value_text(value)).collect();
            writeln!(f, "{INDENT}.word {}", texts.join(", "))?;
        }
        if zeros > 0 { writeln!(f, "{INDENT}.zero {zeros}") } else { Ok(()) }
    }

    fn print_item(&self, f: &mut Formatter<'_>, item: &Item) -> fmt::Result {
        let text = match *item {
            Item::Routine(ref routine) => return print_routine(f, routine),
            Item::Label(label) => return writeln!(f, "L{}:", label.0),
            Item::Instruction(instruction) => instruction.to_string(),
            Item::Global(instruction, block) => {
                let bare = Instruction::new(instruction.op, instruction.operand).to_string();
                let modifiers = &instruction.to_string()[bare.len()..];
                format!("{bare}@{}{modifiers}", self.block_name(block))
            }
            Item::Relative { op, index, target } => {
                let index = if index == 0 { String::new() } else { format!(",X{}", index + 4) };
                format!("{:4} L{}{index}", op.spec().mnemonic, target.0)
            }
            Item::Call(procedure) => format!("CALL {}", self.procedure_name(procedure)),
            Item::Constant(value) => format!("LWP  ={}", self.value_text(value)),
            Item::Word(value) => format!(".word {}", self.value_text(value)),
            Item::Distance(label) => format!(".distance L{}", label.0),
            Item::Pool => ".pool".to_owned(),
            Item::Line(position) => format!(".line {position}"),
            Item::Depth(depth) => format!(".depth {depth}"),
        };
        writeln!(f, "{INDENT}{text}")
    }
}
