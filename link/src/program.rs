//! A bound program, and its file, which Guardian's monitor loads.
//!
//! The file is an ELF executable with four segments: the load header, the code, the initialised
//! globals and the extended data. `guardian/monitor/loader.tal` is the other reader.

use std::collections::BTreeMap;

use taltc_asm::code_map::CodeMap;
use taltc_asm::elf::{File, FormatError, Kind, Section, Symbol, SymbolKind, Usage};
use taltc_asm::isa::{Instruction, Op};
use taltc_asm::{Disassembly, PAGE_WORDS, SPACE_WORDS, to_bytes, to_words};

const LOAD: &str = ".tal.load";
const DATA: &str = ".data";
const EXTENDED: &str = ".extended";

/// The first two words of the PEP table are bounds, not entries.
pub(crate) const FIRST_ENTRY: usize = 2;

/// A procedure's name takes this many words, padded with blanks, wherever Guardian reads one.
pub(crate) const NAME_WORDS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    /// The PEP table, the code and the XEP table, which ends on a page boundary.
    pub code: Vec<u16>,
    pub map: CodeMap,
    /// The PEP number of the main procedure.
    pub main: Option<u16>,
    /// The system procedure that each XEP entry is to name.
    pub imports: Vec<String>,
    /// The globals from word 0. The stack starts after them.
    pub data: Vec<u16>,
    /// The `.EXT` globals, which end at the top of the data space.
    pub extended: Vec<u16>,
    pub data_pages: u16,
    /// In ascending order of address.
    pub globals: Vec<Global>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Global {
    pub name: String,
    pub address: u16,
    pub words: u16,
}

pub(crate) fn name_words(name: &str) -> Vec<u16> {
    let mut bytes = name.as_bytes().to_vec();
    bytes.resize(2 * NAME_WORDS, b' ');
    to_words(&bytes)
}

/// The loader supplies zeros, so those at either end of the data need not be stored.
fn data_section(name: &str, words: &[u16], address: usize) -> Section {
    let end = words.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
    let start = words.iter().position(|&word| word != 0).unwrap_or(0);
    let address = 2 * (address + start) as u32;
    Section { address, ..Section::new(name, Usage::Data, &words[start..end]) }
}

impl Program {
    /// Whether it has a callable procedure, and so can gain privilege.
    pub fn needs_licence(&self) -> bool {
        self.code.first() != self.code.get(1)
    }

    /// The PEP number of a procedure.
    pub fn entry_named(&self, name: &str) -> Option<u16> {
        self.procedures().into_iter().find(|&(_, each)| each == name).map(|(number, _)| number)
    }

    /// Each procedure's PEP number and name.
    pub fn procedures(&self) -> Vec<(u16, &str)> {
        let procedures = self.map.routines.iter();
        let mut procedures: Vec<_> = procedures
            .filter_map(|routine| Some((routine.kind.attributes()?.access, &*routine.name)))
            .collect();
        procedures.sort_by_key(|&(access, _)| access);
        (FIRST_ENTRY as u16..).zip(procedures.into_iter().map(|(_, name)| name)).collect()
    }

    pub(crate) fn extended_address(&self) -> usize {
        SPACE_WORDS - self.extended.len()
    }

    pub fn to_elf(&self) -> Result<Vec<u8>, FormatError> {
        let mut load = vec![
            self.main.unwrap_or(0),
            self.data_pages,
            self.data.len() as u16,
            self.extended.len() as u16,
            self.imports.len() as u16,
        ];
        load.extend(self.imports.iter().flat_map(|name| name_words(name)));
        let sections = vec![Section::new(LOAD, Usage::Data, &load)];
        let mut file = File { kind: Kind::Program, sections, symbols: Vec::new() };
        file.add_code(&self.code, &self.map)?;
        let data = file.sections.len();
        file.sections.push(data_section(DATA, &self.data, 0));
        file.sections.push(data_section(EXTENDED, &self.extended, self.extended_address()));
        file.symbols.extend(self.globals.iter().map(|global| Symbol {
            name: global.name.clone(),
            kind: SymbolKind::Variable,
            section: Some(
                data + usize::from(usize::from(global.address) >= self.extended_address()),
            ),
            value: 2 * u32::from(global.address),
            size: 2 * u32::from(global.words),
            ..Symbol::default()
        }));
        file.write()
    }

    pub fn from_elf(file: &File) -> Result<Program, FormatError> {
        if file.kind != Kind::Program {
            return Err(FormatError::NotLinked);
        }
        let malformed = || FormatError::damaged("its load header is malformed");
        let load = file.section(LOAD)?.words();
        let (&[main, data_pages, data_words, extended_words, import_count], names) =
            load.split_first_chunk().ok_or_else(malformed)?;
        let (code, map) = file.code()?;
        let import_count = usize::from(import_count);
        let whole = names.len() == import_count * NAME_WORDS
            && code.len() >= FIRST_ENTRY + import_count
            && code.len().is_multiple_of(PAGE_WORDS);
        if !whole {
            return Err(malformed());
        }
        let contents = |name, address: usize, size: u16| {
            let section = file.section(name)?;
            let (mut words, stored) = (vec![0; size.into()], section.words());
            let start =
                (section.address as usize / 2).checked_sub(address).ok_or_else(malformed)?;
            words
                .get_mut(start..start + stored.len())
                .ok_or_else(malformed)?
                .copy_from_slice(&stored);
            Ok(words)
        };
        let name = |words| String::from_utf8_lossy(&to_bytes(words)).trim_end().to_owned();
        let globals = file.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Variable);
        let globals = globals.map(|symbol| Global {
            name: symbol.name.clone(),
            address: (symbol.value / 2) as u16,
            words: (symbol.size / 2) as u16,
        });
        Ok(Program {
            code,
            map,
            main: (main != 0).then_some(main),
            imports: names.chunks(NAME_WORDS).map(name).collect(),
            data: contents(DATA, 0, data_words)?,
            extended: contents(
                EXTENDED,
                SPACE_WORDS - usize::from(extended_words),
                extended_words,
            )?,
            data_pages,
            globals: globals.collect(),
        })
    }

    pub fn disassembly(&self) -> Disassembly<'_> {
        let procedures: BTreeMap<u16, &str> = self.procedures().into_iter().collect();
        let mut remarks = BTreeMap::from([
            (0, "first callable entry".to_owned()),
            (1, "first privileged entry".to_owned()),
        ]);
        remarks.extend(procedures.iter().map(|(&number, name)| (number, format!("PEP {name}"))));
        let xep_addresses = (0..self.code.len()).rev().map(|address| address as u16);
        remarks.extend(xep_addresses.zip(self.imports.iter().map(|name| format!("XEP {name}"))));
        for (address, &word) in (0..=u16::MAX).zip(&self.code) {
            let callee = match Instruction::decode(word).filter(|_| !self.map.is_data(address)) {
                Some(call) if call.op == Op::Pcal => {
                    procedures.get(&(call.operand as u16)).copied()
                }
                Some(call) if call.op == Op::Xcal => {
                    self.imports.get(call.operand as usize).map(String::as_str)
                }
                _ => None,
            };
            remarks.extend(callee.map(|name| (address, name.to_owned())));
        }
        Disassembly { code: &self.code, map: &self.map, remarks, sources: BTreeMap::new() }
    }
}
