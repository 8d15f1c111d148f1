//! Code and its [`CodeMap`] in an ELF file.

use super::{File, FormatError, Section, Symbol, SymbolKind, Usage, lines};
use crate::SPACE_WORDS;
use crate::code_map::{CodeMap, RoutineSymbol};
use crate::module::{Access, Attributes, RoutineKind};

const TEXT: &str = ".text";
const LINES: &str = ".debug_line";
const DEPTHS: &str = ".tal.depths";
const DATA_RUNS: &str = ".tal.constants";

/// A routine's detail has its access in bits 0 and 1, MAIN in bit 2 and its kind above those.
fn detail(kind: RoutineKind) -> u8 {
    let bits = |attributes: Attributes| attributes.access as u8 | u8::from(attributes.main) << 2;
    match kind {
        RoutineKind::Procedure(attributes) => bits(attributes),
        RoutineKind::Entry(attributes) => 0o10 | bits(attributes),
        RoutineKind::Subprocedure => 0o20,
        RoutineKind::Table => 0o30,
    }
}

fn kind(detail: u8) -> RoutineKind {
    let access = match detail & 3 {
        0 => Access::Ordinary,
        1 => Access::Callable,
        _ => Access::Privileged,
    };
    let attributes = Attributes { access, main: detail & 4 != 0 };
    match detail >> 3 {
        0 => RoutineKind::Procedure(attributes),
        1 => RoutineKind::Entry(attributes),
        2 => RoutineKind::Subprocedure,
        _ => RoutineKind::Table,
    }
}

impl File {
    /// Adds `.text`, a symbol for each routine, and the sections that describe the code.
    pub fn add_code(&mut self, code: &[u16], map: &CodeMap) -> Result<(), FormatError> {
        let section = Some(self.sections.len());
        self.symbols.extend(map.routines.iter().map(|routine| Symbol {
            name: routine.name.clone(),
            kind: SymbolKind::Routine,
            global: routine.kind.attributes().is_some(),
            section,
            value: 2 * u32::from(routine.address),
            size: 2 * routine.words,
            detail: detail(routine.kind),
        }));
        let pairs = |name, pairs: &[(u16, u16)]| {
            let words: Vec<u16> =
                pairs.iter().flat_map(|&(first, second)| [first, second]).collect();
            Section::new(name, Usage::Description, &words)
        };
        let bytes = lines::write(map, code.len());
        let bytes = bytes.map_err(|error| FormatError::Unwritable(error.to_string()))?;
        self.sections.extend([
            Section::new(TEXT, Usage::Code, code),
            Section { bytes, ..Section::new(LINES, Usage::Description, &[]) },
            pairs(DEPTHS, &map.depths),
            pairs(DATA_RUNS, &map.data),
        ]);
        Ok(())
    }

    /// What [`File::add_code`] added.
    pub fn code(&self) -> Result<(Vec<u16>, CodeMap), FormatError> {
        let code = self.section(TEXT)?.words();
        let pairs = |name| {
            let words = self.section(name)?.words();
            Ok(words.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect())
        };
        let routines = self.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Routine);
        let routines = routines.map(|symbol| RoutineSymbol {
            name: symbol.name.clone(),
            kind: kind(symbol.detail),
            address: (symbol.value / 2) as u16,
            words: symbol.size / 2,
        });
        let mut map = CodeMap {
            routines: routines.collect(),
            depths: pairs(DEPTHS)?,
            data: pairs(DATA_RUNS)?,
            ..CodeMap::default()
        };
        map.routines.sort_by_key(|routine| routine.address);
        lines::read(&self.section(LINES)?.bytes, &mut map)
            .map_err(|error| FormatError::Damaged(format!("its line table is bad: {error}")))?;
        let inside = |address: u16| usize::from(address) <= code.len();
        let sound = code.len() <= SPACE_WORDS
            && map.routines.iter().all(|routine| inside(routine.address))
            && map.lines.iter().all(|&(address, _)| inside(address))
            && map.lines.is_sorted_by_key(|&(address, _)| address);
        sound.then_some((code, map)).ok_or(FormatError::damaged("its symbols do not fit its code"))
    }
}
