//! Lists code as octal words and mnemonics, with its symbols and source lines.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter, Write};
use std::ops::Range;

use crate::code_map::CodeMap;
use crate::isa::{Instruction, Op};
use crate::object::{Object, Target};

/// A listing, ready to be displayed.
pub struct Disassembly<'a> {
    pub code: &'a [u16],
    pub map: &'a CodeMap,
    /// What to say beside a word, such as the name of the procedure that it calls.
    pub remarks: BTreeMap<u16, String>,
    /// The text of the source files that could be found, by name.
    pub sources: BTreeMap<String, String>,
}

impl Object {
    pub fn disassembly(&self) -> Disassembly<'_> {
        let block = |id: crate::module::BlockId| &self.blocks[id.0 as usize].name;
        let in_code = self.relocations.iter().filter(|relocation| relocation.place.is_none());
        let remarks = in_code.filter_map(|relocation| {
            let remark = match relocation.target {
                Target::Call(ref name) | Target::Procedure(ref name) => name.clone(),
                Target::Global(id) => format!("in {}", block(id)),
                Target::Data { block: id, area, offset, .. } => {
                    format!("{}.{}{offset:+}", block(id), area.name())
                }
                Target::Bytes { .. } => return None,
                Target::Code { offset, .. } => format!("code{offset:+}"),
            };
            Some((relocation.offset, remark))
        });
        let remarks = remarks.collect();
        Disassembly { code: &self.code, map: &self.map, remarks, sources: BTreeMap::new() }
    }
}

impl Disassembly<'_> {
    /// Where a branch leads, or what a constant is.
    fn destination(&self, address: u16, instruction: Instruction) -> Option<String> {
        if !instruction.op.spec().format.is_relative() {
            return None;
        }
        let near = address.wrapping_add(1).wrapping_add_signed(instruction.operand);
        let word = *self.code.get(usize::from(near))?;
        Some(match (instruction.op, instruction.indirect) {
            (Op::Lwp, false) if instruction.index == 0 => {
                self.remarks.get(&near).cloned().unwrap_or_else(|| format!("= {}", word as i16))
            }
            (_, false) => format!("-> {near:06o}"),
            (Op::Lbp, true) => format!("-> {:06o}", near.wrapping_add_signed(word as i16 >> 1)),
            (_, true) => format!("-> {:06o}", near.wrapping_add(word)),
        })
    }

    fn word(&self, f: &mut dyn Write, address: u16, word: u16) -> fmt::Result {
        let instruction = Instruction::decode(word).filter(|_| !self.map.is_data(address));
        let text = instruction.map_or_else(|| format!(".word {word}"), |each| each.to_string());
        let remark = self.remarks.get(&address).cloned();
        match remark.or_else(|| self.destination(address, instruction?)) {
            Some(remark) => writeln!(f, "{address:06o}  {word:06o}  {text:20}; {remark}"),
            None => writeln!(f, "{address:06o}  {word:06o}  {text}"),
        }
    }

    /// Lists only some words, with an arrow at one of them.
    pub fn excerpt(&self, addresses: Range<usize>, marked: Option<u16>) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = self.write(&mut text, addresses, marked);
        text
    }

    fn write(
        &self,
        f: &mut dyn Write,
        addresses: Range<usize>,
        marked: Option<u16>,
    ) -> fmt::Result {
        let sources: BTreeMap<&str, Vec<&str>> =
            self.sources.iter().map(|(name, text)| (&**name, text.lines().collect())).collect();
        let routines = self.map.routines.iter();
        let mut routines =
            routines.filter(|it| usize::from(it.address) >= addresses.start).peekable();
        let (mut shown, mut in_padding) = (None, false);
        for (address, &word) in
            (0..=u16::MAX).zip(self.code).take(addresses.end).skip(addresses.start)
        {
            while let Some(routine) = routines.next_if(|routine| routine.address <= address) {
                writeln!(f, "\n{}:", routine.name)?;
            }
            let source = self.map.source_at(address).filter(|_| !self.map.is_data(address));
            if let Some((file, line)) = source.filter(|_| source != shown) {
                let text =
                    sources.get(file).and_then(|all| all.get((line as usize).checked_sub(1)?));
                let heading = format!("; {file}:{line}  {}", text.unwrap_or(&"").trim());
                writeln!(f, "{}", heading.trim_end())?;
                shown = source;
            }
            let padding = word == 0
                && self.map.is_data(address)
                && self.map.routine_at(address).is_none()
                && !self.remarks.contains_key(&address);
            match (padding, in_padding) {
                (false, _) => {
                    f.write_str(if marked == Some(address) { "=>" } else { "  " })?;
                    self.word(f, address, word)?;
                }
                (true, false) => writeln!(f, "  ...")?,
                (true, true) => {}
            }
            in_padding = padding;
        }
        Ok(())
    }
}

impl Display for Disassembly<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, 0..self.code.len(), None)
    }
}
