//! Reads and writes the ELF container.

use std::ops::Range;

use object::build::{Id, elf as build};
use object::{Endianness, elf};
use rustc_hash::FxHashMap;

/// No number has been assigned to the Tandem 16; this one is outside the assigned range.
const MACHINE: elf::Machine = elf::Machine(0x7416);
const VERSION: u8 = 1;

const VERSION_BYTE: usize = 8;
/// The end of `e_ident`, which ELF leaves unused, holds a CRC-32 of the rest of the file.
const CHECKSUM_BYTES: Range<usize> = 12..16;
const MACHINE_BYTES: Range<usize> = 18..20;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    #[error("it is not a taltc object or program")]
    Foreign,
    #[error("it has format version {0}, and this taltc reads version {VERSION}")]
    Version(u8),
    #[error("it is truncated or damaged: {0}")]
    Damaged(String),
    #[error("it is an object, which must be linked first")]
    NotLinked,
    #[error("it is a linked program, not an object")]
    Linked,
    #[error("it cannot be written as ELF: {0}")]
    Unwritable(String),
}

impl FormatError {
    pub fn damaged(what: &str) -> FormatError {
        FormatError::Damaged(what.to_owned())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Object,
    /// Each section that is code or data also gets a program header, in order.
    Program,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    pub kind: Kind,
    pub sections: Vec<Section>,
    pub symbols: Vec<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Code,
    Data,
    /// Read by tools, and never loaded.
    Description,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    pub name: String,
    pub usage: Usage,
    pub address: u32,
    pub bytes: Vec<u8>,
    pub relocations: Vec<Relocation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    pub offset: u32,
    pub kind: u8,
    pub symbol: Option<usize>,
    pub addend: i32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SymbolKind {
    #[default]
    Plain,
    Routine,
    Variable,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    pub global: bool,
    /// `None` if it is defined elsewhere.
    pub section: Option<usize>,
    pub value: u32,
    pub size: u32,
    /// Six bits whose meaning depends on the kind.
    pub detail: u8,
}

impl Section {
    pub fn new(name: &str, usage: Usage, words: &[u16]) -> Section {
        let bytes = crate::to_bytes(words);
        Section { name: name.to_owned(), usage, address: 0, bytes, relocations: Vec::new() }
    }

    pub fn words(&self) -> Vec<u16> {
        crate::to_words(&self.bytes)
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&bytes[..CHECKSUM_BYTES.start]);
    hasher.update(&bytes[CHECKSUM_BYTES.end..]);
    hasher.finalize().to_be_bytes()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl File {
    /// Whether the bytes begin as any ELF file does.
    pub fn is_elf(bytes: &[u8]) -> bool {
        bytes.starts_with(&elf::ELFMAG)
    }

    pub fn section(&self, name: &str) -> Result<&Section, FormatError> {
        let found = self.sections.iter().find(|section| section.name == name);
        found.ok_or_else(|| FormatError::Damaged(format!("it has no section {name}")))
    }

    pub fn read(bytes: &[u8]) -> Result<File, FormatError> {
        match bytes.get(MACHINE_BYTES) {
            _ if !File::is_elf(bytes) => return Err(FormatError::Foreign),
            None => return Err(FormatError::damaged("its header is cut short")),
            Some(machine) if machine != MACHINE.0.to_be_bytes() => {
                return Err(FormatError::Foreign);
            }
            Some(_) if bytes[VERSION_BYTE] != VERSION => {
                return Err(FormatError::Version(bytes[VERSION_BYTE]));
            }
            Some(_) if bytes[CHECKSUM_BYTES] != checksum(bytes) => {
                return Err(FormatError::damaged("its checksum is wrong"));
            }
            Some(_) => {}
        }
        let builder = build::Builder::read32(bytes);
        Ok(File::from_builder(&builder.map_err(|error| FormatError::Damaged(error.to_string()))?))
    }

    fn from_builder(builder: &build::Builder) -> File {
        let kind = if builder.header.e_type == elf::ET_EXEC { Kind::Program } else { Kind::Object };
        let mut file = File { kind, sections: Vec::new(), symbols: Vec::new() };
        let mut sections = FxHashMap::default();
        for section in &builder.sections {
            let build::SectionData::Data(bytes) = &section.data else { continue };
            let usage = match section.sh_flags.0 {
                flags if flags & elf::SHF_EXECINSTR.0 != 0 => Usage::Code,
                _ if section.is_alloc() => Usage::Data,
                _ => Usage::Description,
            };
            sections.insert(section.id().index(), file.sections.len());
            file.sections.push(Section {
                address: section.sh_addr as u32,
                bytes: bytes.to_vec(),
                ..Section::new(&text(&section.name), usage, &[])
            });
        }
        let mut symbols = FxHashMap::default();
        for symbol in &builder.symbols {
            symbols.insert(symbol.id().index(), file.symbols.len());
            file.symbols.push(Symbol {
                name: text(&symbol.name),
                kind: match symbol.st_type() {
                    elf::STT_FUNC => SymbolKind::Routine,
                    elf::STT_OBJECT => SymbolKind::Variable,
                    _ => SymbolKind::Plain,
                },
                global: symbol.st_bind() == elf::STB_GLOBAL,
                section: symbol.section.and_then(|id| sections.get(&id.index()).copied()),
                value: symbol.st_value as u32,
                size: symbol.st_size as u32,
                detail: symbol.st_other.0 >> 2,
            });
        }
        for section in &builder.sections {
            if let build::SectionData::Relocation(relocations) = &section.data
                && let Some(&owner) =
                    section.sh_info_section.and_then(|id| sections.get(&id.index()))
            {
                file.sections[owner].relocations.extend(relocations.iter().map(|each| {
                    Relocation {
                        offset: each.r_offset as u32,
                        kind: each.r_type.0 as u8,
                        symbol: each.symbol.and_then(|id| symbols.get(&id.index()).copied()),
                        addend: each.r_addend as i32,
                    }
                }));
            }
        }
        file
    }

    pub fn write(&self) -> Result<Vec<u8>, FormatError> {
        let mut builder = build::Builder::new(Endianness::Big, false);
        builder.header.e_type = if self.kind == Kind::Program { elf::ET_EXEC } else { elf::ET_REL };
        builder.header.e_machine = MACHINE;
        builder.header.abi_version = VERSION;
        let sections: Vec<_> = self.sections.iter().map(|each| add(&mut builder, each)).collect();
        if self.kind == Kind::Program {
            add_segments(&mut builder, &sections);
        }
        let symbols: Vec<_> =
            self.symbols.iter().map(|symbol| add_symbol(&mut builder, symbol, &sections)).collect();
        let mut add_table = |name: String, kind, data| {
            let table = builder.sections.add();
            (table.name, table.sh_type, table.data) = (name.into_bytes().into(), kind, data);
            table.id()
        };
        let symbol_table = add_table(".symtab".into(), elf::SHT_SYMTAB, build::SectionData::Symbol);
        add_table(".strtab".into(), elf::SHT_STRTAB, build::SectionData::String);
        add_table(".shstrtab".into(), elf::SHT_STRTAB, build::SectionData::SectionString);
        for (section, &id) in self.sections.iter().zip(&sections) {
            if section.relocations.is_empty() {
                continue;
            }
            let relocations = section.relocations.iter().map(|each| build::Relocation {
                r_offset: each.offset.into(),
                symbol: each.symbol.map(|symbol| symbols[symbol]),
                r_type: elf::RelocationType(each.kind.into()),
                r_addend: each.addend.into(),
            });
            let table = builder.sections.add();
            table.name = format!(".rela{}", section.name).into_bytes().into();
            table.sh_type = elf::SHT_RELA;
            table.sh_flags = elf::SHF_INFO_LINK;
            (table.sh_link_section, table.sh_info_section) = (Some(symbol_table), Some(id));
            (table.sh_addralign, table.sh_entsize) = (4, 12);
            table.data = build::SectionData::Relocation(relocations.collect());
        }
        let table = builder.sections.get_mut(symbol_table);
        (table.sh_addralign, table.sh_entsize) = (4, 16);
        let mut bytes = Vec::new();
        builder.write(&mut bytes).map_err(|error| FormatError::Unwritable(error.to_string()))?;
        let checksum = checksum(&bytes);
        bytes[CHECKSUM_BYTES].copy_from_slice(&checksum);
        Ok(bytes)
    }
}

fn add<'a>(builder: &mut build::Builder<'a>, section: &'a Section) -> build::SectionId {
    let added = builder.sections.add();
    added.name = section.name.as_str().into();
    added.sh_type = elf::SHT_PROGBITS;
    (added.sh_flags, added.sh_addralign) = match section.usage {
        Usage::Code => (elf::SHF_ALLOC | elf::SHF_EXECINSTR, 2),
        Usage::Data => (elf::SHF_ALLOC | elf::SHF_WRITE, 2),
        Usage::Description => (elf::SectionFlags(0), 1),
    };
    added.sh_addr = section.address.into();
    added.sh_size = section.bytes.len() as u64;
    added.data = build::SectionData::Data(section.bytes.as_slice().into());
    added.id()
}

fn add_segments(builder: &mut build::Builder, sections: &[build::SectionId]) {
    let loaded = sections.iter().filter(|&&id| builder.sections.get(id).is_alloc());
    let loaded: Vec<_> = loaded.map(|&id| (id, builder.segments.add().id())).collect();
    builder.header.e_phoff = builder.file_header_size();
    let mut offset = builder.header.e_phoff + builder.program_headers_size();
    for (section, segment) in loaded {
        let (section, segment) =
            (builder.sections.get_mut(section), builder.segments.get_mut(segment));
        section.sh_offset = offset;
        offset += section.sh_size;
        (segment.p_type, segment.p_flags, segment.p_align) = (elf::PT_LOAD, section.p_flags(), 2);
        segment.append_section_range(section);
        segment.sections.push(section.id());
    }
}

fn add_symbol<'a>(
    builder: &mut build::Builder<'a>,
    symbol: &'a Symbol,
    sections: &[build::SectionId],
) -> build::SymbolId {
    let added = builder.symbols.add();
    added.name = symbol.name.as_str().into();
    added.section = symbol.section.map(|section| sections[section]);
    (added.st_value, added.st_size) = (symbol.value.into(), symbol.size.into());
    added.st_other = elf::SymbolOther(symbol.detail << 2);
    let kind = match symbol.kind {
        SymbolKind::Plain => elf::STT_NOTYPE,
        SymbolKind::Routine => elf::STT_FUNC,
        SymbolKind::Variable => elf::STT_OBJECT,
    };
    added.set_st_info(if symbol.global { elf::STB_GLOBAL } else { elf::STB_LOCAL }, kind);
    added.id()
}
