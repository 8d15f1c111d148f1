//! Numbers the procedures: the program's own for the PEP table, Guardian's for the XEP table.

use rustc_hash::FxHashMap;
use taltc_asm::code_map::RoutineSymbol;
use taltc_asm::module::{Access, Attributes};
use taltc_asm::object::Object;

use super::{BindError, Site, Space, check_limit};
use crate::program::FIRST_ENTRY;

/// PCAL and XCAL have nine bits for the number.
const TABLE_WORDS: usize = 512;

pub struct Procedure<'a> {
    unit: usize,
    symbol: &'a RoutineSymbol,
    attributes: Attributes,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Own(u16),
    System(u16),
}

pub struct Entries<'a> {
    /// In the order of the PEP table.
    pub procedures: Vec<Procedure<'a>>,
    pub imports: Vec<&'a str>,
    pub main: Option<u16>,
    callees: FxHashMap<&'a str, Callee>,
}

impl<'a> Entries<'a> {
    pub fn collect(
        objects: &'a [Object],
        space: Space,
        errors: &mut Vec<BindError>,
    ) -> Entries<'a> {
        let mut procedures: Vec<Procedure> = Vec::new();
        for (unit, object) in objects.iter().enumerate() {
            procedures.extend(object.map.routines.iter().filter_map(|symbol| {
                Some(Procedure { unit, symbol, attributes: symbol.kind.attributes()? })
            }));
        }
        let main = procedures.iter().find(|each| each.attributes.main).map(|each| each.symbol);
        procedures.sort_by_key(|procedure| procedure.attributes.access);
        let mut entries =
            Entries { procedures, imports: Vec::new(), main: None, callees: FxHashMap::default() };
        let own = (entries.procedures.len(), TABLE_WORDS - FIRST_ENTRY);
        let units = objects.iter().map(|each| {
            (each.map.files.first().map_or("a unit", String::as_str), each.procedures().count())
        });
        if let Some(error) = check_limit("procedures and entry points", own, units) {
            errors.push(error);
            return entries;
        }
        entries.number_own(objects, main, errors);
        if entries.main.is_none() && matches!(space, Space::User { .. }) {
            errors.push(BindError::NoMain);
        }
        objects.iter().for_each(|object| entries.number_imports(object, space, errors));
        entries
    }

    fn number_own(
        &mut self,
        objects: &[Object],
        main: Option<&RoutineSymbol>,
        errors: &mut Vec<BindError>,
    ) {
        let site = |each: &Procedure| Site::of(&objects[each.unit], each.symbol.address);
        for (number, procedure) in (FIRST_ENTRY as u16..).zip(&self.procedures) {
            let name = &procedure.symbol.name;
            if let Some(Callee::Own(first)) = self.callees.insert(name, Callee::Own(number)) {
                let first = site(&self.procedures[usize::from(first) - FIRST_ENTRY]);
                errors.push(BindError::Duplicate {
                    name: name.clone(),
                    first,
                    second: site(procedure),
                });
            }
            if main.is_some_and(|main| std::ptr::eq(main, procedure.symbol)) {
                self.main = Some(number);
            }
        }
    }

    fn number_imports(&mut self, object: &'a Object, space: Space, errors: &mut Vec<BindError>) {
        for relocation in &object.relocations {
            let Some(name) = relocation.target.procedure() else { continue };
            self.callees.entry(name).or_insert_with(|| {
                if !space.system_procedures().iter().any(|heading| heading.name == name) {
                    let in_code = relocation.place.is_none();
                    let site =
                        if in_code { Site::of(object, relocation.offset) } else { Site(None) };
                    errors.push(BindError::Unresolved { name: name.to_owned(), site });
                }
                self.imports.push(name);
                Callee::System(self.imports.len() as u16 - 1)
            });
        }
    }

    /// Requires that no error was reported.
    pub fn callee(&self, name: &str) -> Callee {
        self.callees[name]
    }

    /// The PEP table, given where each unit's code starts.
    pub fn table(&self, bases: &[u16]) -> Vec<u16> {
        let first = |access| {
            let before = self.procedures.partition_point(|each| each.attributes.access < access);
            (FIRST_ENTRY + before) as u16
        };
        let addresses =
            self.procedures.iter().map(|each| bases[each.unit].wrapping_add(each.symbol.address));
        [first(Access::Callable), first(Access::Privileged)].into_iter().chain(addresses).collect()
    }
}
