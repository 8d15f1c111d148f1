//! An [`Object`] as a relocatable ELF file.
//!
//! Each block has a section for each of its three areas, in order, and a plain symbol at the start
//! of each. Relocations name those symbols.

use rustc_hash::FxHashMap;

use super::{File, FormatError, Kind, Section, Symbol, SymbolKind, Usage};
use crate::SPACE_WORDS;
use crate::module::{Area, Block, BlockId, Linkage, Placement, Unit, Variable};
use crate::object::{Object, Relocation, Target};

/// The unit's linkage, as the directives of assembly text.
const LINKAGE: &str = ".tal.linkage";

const CALL: u8 = 1;
const PROCEDURE: u8 = 2;
const GLOBAL: u8 = 3;
/// The first of three, one for each [`Unit`].
const DATA: u8 = 4;
const CODE: u8 = 7;
const BYTES: u8 = 10;

const UNITS: [Unit; 3] = [Unit::Word, Unit::Byte, Unit::High];
const PLACEMENTS: [Placement; 3] = [Placement::Anywhere, Placement::AtZero, Placement::Below64];

/// The area sections come first in the file, and so do their symbols.
fn area_index(block: BlockId, area: Area) -> usize {
    block.0 as usize * Area::ALL.len() + area as usize
}

impl Object {
    pub fn to_elf(&self) -> Result<Vec<u8>, FormatError> {
        let mut file = File { kind: Kind::Object, sections: Vec::new(), symbols: Vec::new() };
        let mut variables = Vec::new();
        for (block, area) in self.blocks.iter().flat_map(|block| Area::ALL.map(|a| (block, a))) {
            let section = Some(file.sections.len());
            let name = format!(".{}.{}", area.name(), block.name);
            file.sections.push(Section::new(&name, Usage::Data, &block.area(area).words));
            file.symbols.push(Symbol {
                name: block.name.clone(),
                global: !block.private && area == Area::Primary,
                section,
                detail: PLACEMENTS.iter().take_while(|&&each| each != block.placement).count()
                    as u8,
                ..Symbol::default()
            });
            variables.extend(block.area(area).variables.iter().map(|variable| Symbol {
                name: variable.name.clone(),
                kind: SymbolKind::Variable,
                section,
                value: 2 * u32::from(variable.offset),
                size: 2 * u32::from(variable.words),
                ..Symbol::default()
            }));
        }
        file.symbols.append(&mut variables);
        let text = file.sections.len();
        file.add_code(&self.code, &self.map)?;
        let bytes = self.linkage.to_string().into_bytes();
        file.sections.push(Section { bytes, ..Section::new(LINKAGE, Usage::Description, &[]) });
        self.add_relocations(&mut file, text);
        file.write()
    }

    fn add_relocations(&self, file: &mut File, text: usize) {
        let defined = file.symbols.iter().zip(0..);
        let defined = defined.filter(|(symbol, _)| symbol.global && symbol.section == Some(text));
        let mut procedures: FxHashMap<String, usize> =
            defined.map(|(symbol, index)| (symbol.name.clone(), index)).collect();
        for Relocation { place, offset, target } in &self.relocations {
            let mut procedure = |name: &String| {
                Some(*procedures.entry(name.clone()).or_insert_with(|| {
                    file.symbols.push(Symbol {
                        name: name.clone(),
                        global: true,
                        ..Symbol::default()
                    });
                    file.symbols.len() - 1
                }))
            };
            let (kind, symbol, addend) = match *target {
                Target::Call(ref name) => (CALL, procedure(name), 0),
                Target::Procedure(ref name) => (PROCEDURE, procedure(name), 0),
                Target::Global(block) => (GLOBAL, Some(area_index(block, Area::Primary)), 0),
                Target::Data { block, area, unit, offset } => {
                    (DATA + unit as u8, Some(area_index(block, area)), offset)
                }
                Target::Bytes { word } => (BYTES, None, word.into()),
                Target::Code { unit, offset } => (CODE + unit as u8, None, offset),
            };
            let section = place.map_or(text, |(block, area)| area_index(block, area));
            let offset = 2 * u32::from(*offset);
            file.sections[section].relocations.push(super::Relocation {
                offset,
                kind,
                symbol,
                addend,
            });
        }
    }

    pub fn from_elf(file: &File) -> Result<Object, FormatError> {
        if file.kind != Kind::Object {
            return Err(FormatError::Linked);
        }
        let (code, map) = file.code()?;
        let linkage = String::from_utf8_lossy(&file.section(LINKAGE)?.bytes);
        let linkage = Linkage::parse(&linkage, map.files.len()).map_err(FormatError::Damaged)?;
        let mut object = Object {
            code,
            map,
            blocks: blocks(file).ok_or(FormatError::damaged("a block of data is malformed"))?,
            relocations: Vec::new(),
            linkage,
        };
        let area_at = |index: usize| {
            let block = index / Area::ALL.len();
            (block < object.blocks.len()).then(|| (BlockId(block as u32), Area::ALL[index % 3]))
        };
        // The code's relocations go first, as the assembler orders them.
        let sections = file.sections.iter().enumerate();
        let (code, data): (Vec<_>, Vec<_>) =
            sections.partition(|(_, each)| each.usage == Usage::Code);
        for (index, section) in code.into_iter().chain(data) {
            let place = area_at(index);
            let words = place.map_or(object.code.len(), |_| section.bytes.len() / 2);
            for relocation in &section.relocations {
                let offset = relocation.offset as usize / 2;
                let target = target(file, relocation, area_at).filter(|_| offset < words);
                let target = target.ok_or(FormatError::damaged("a relocation is malformed"))?;
                object.relocations.push(Relocation { place, offset: offset as u16, target });
            }
        }
        Ok(object)
    }
}

fn blocks(file: &File) -> Option<Vec<Block>> {
    let areas = file.sections.iter().take_while(|section| section.usage == Usage::Data).count();
    let mut blocks = vec![Block::default(); areas / Area::ALL.len()];
    for symbol in &file.symbols {
        let Some(index) = symbol.section.filter(|&index| index < areas) else { continue };
        let (block, area) = (blocks.get_mut(index / 3)?, Area::ALL[index % 3]);
        if symbol.kind == SymbolKind::Variable {
            let (offset, words) = ((symbol.value / 2) as u16, (symbol.size / 2) as u16);
            block.area_mut(area).variables.push(Variable {
                name: symbol.name.clone(),
                offset,
                words,
            });
        } else if area == Area::Primary {
            block.name.clone_from(&symbol.name);
            block.private = !symbol.global;
            block.placement = *PLACEMENTS.get(usize::from(symbol.detail))?;
        }
    }
    let contents = blocks.iter_mut().flat_map(|block| &mut block.areas);
    for (contents, section) in contents.zip(&file.sections) {
        contents.words = Some(section.words()).filter(|words| words.len() <= SPACE_WORDS)?;
    }
    Some(blocks)
}

fn target(
    file: &File,
    relocation: &super::Relocation,
    area_at: impl Fn(usize) -> Option<(BlockId, Area)>,
) -> Option<Target> {
    let symbol = relocation.symbol.map(|index| &file.symbols[index]);
    let offset = relocation.addend;
    Some(match relocation.kind {
        CALL => Target::Call(symbol?.name.clone()),
        PROCEDURE => Target::Procedure(symbol?.name.clone()),
        GLOBAL => Target::Global(area_at(symbol?.section?)?.0),
        BYTES => Target::Bytes { word: offset as u16 },
        kind @ DATA..CODE => {
            let (block, area) = area_at(symbol?.section?)?;
            Target::Data { block, area, unit: UNITS[usize::from(kind - DATA)], offset }
        }
        kind => Target::Code { unit: *UNITS.get(usize::from(kind.checked_sub(CODE)?))?, offset },
    })
}
