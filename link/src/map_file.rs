//! The map file: where the binder put everything.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use taltc_asm::module::{Access, RoutineKind};

use crate::Program;

/// Displays a program's map.
pub struct MapFile<'a>(pub &'a Program);

fn description(kind: RoutineKind) -> String {
    let noun = match kind {
        RoutineKind::Procedure(_) => "procedure",
        RoutineKind::Entry(_) => "entry",
        RoutineKind::Subprocedure => "subprocedure",
        RoutineKind::Table => "array",
    };
    let attributes = kind.attributes().unwrap_or_default();
    let access = match attributes.access {
        Access::Ordinary => "",
        Access::Callable => "callable ",
        Access::Privileged => "priv ",
    };
    format!("{}{access}{noun}", if attributes.main { "main " } else { "" })
}

impl Display for MapFile<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let program = self.0;
        let numbers: BTreeMap<&str, u16> =
            program.procedures().into_iter().map(|(number, name)| (name, number)).collect();
        let used: u32 = program.map.routines.iter().map(|routine| routine.words).sum();
        writeln!(
            f,
            "Code: {used} words in a segment of {}. Addresses are octal.\n",
            program.code.len()
        )?;
        writeln!(f, "PEP  Address  Words  {:31}  {:23}  Source", "Name", "Kind")?;
        for routine in &program.map.routines {
            let number = routine.kind.attributes().and_then(|_| numbers.get(&*routine.name));
            let source = program.map.source_at(routine.address);
            writeln!(
                f,
                "{:>3}  {:06o}  {:6}  {:31}  {:23}  {}",
                number.map_or(String::new(), u16::to_string),
                routine.address,
                routine.words,
                routine.name,
                description(routine.kind),
                source.map_or("-".to_owned(), |(file, line)| format!("{file}:{line}")),
            )?;
        }
        writeln!(f, "\nSystem procedures, bound when a process is created.\n\nXEP  Name")?;
        for (index, name) in program.imports.iter().enumerate() {
            writeln!(f, "{index:3}  {name}")?;
        }
        let (globals, extended) = (program.data.len(), program.extended.len());
        let pages = program.data_pages;
        writeln!(f, "\nData: {globals} global and {extended} extended words in {pages} pages.\n")?;
        writeln!(f, "Address  Words  Name")?;
        program.globals.iter().try_for_each(|global| {
            writeln!(f, "{:06o}  {:6}  {}", global.address, global.words, global.name)
        })
    }
}
