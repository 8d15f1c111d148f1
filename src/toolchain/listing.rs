//! The listing: a unit's source with the address of each line's code, then its storage map.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use codespan_reporting::files::Files as _;
use taltc_asm::object::Object;
use taltc_tal::Compilation;

pub struct Listing<'a> {
    pub compilation: &'a Compilation,
    pub object: &'a Object,
}

impl Listing<'_> {
    /// The main file, and each other file that has code.
    fn source(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let map = &self.object.map;
        let mut addresses: BTreeMap<&str, BTreeMap<u32, u16>> = BTreeMap::new();
        for &(address, position) in &map.lines {
            let file = addresses.entry(&map.files[position.file as usize]).or_default();
            file.entry(position.line).or_insert(address);
        }
        let files = &self.compilation.files;
        for (id, name) in files.names().enumerate() {
            let Some(addresses) = addresses.remove(name).or((id == 0).then(BTreeMap::new)) else {
                continue;
            };
            writeln!(f, "{name}\n\n Line  Code    Source")?;
            for (text, line) in files.source(id).unwrap_or_default().lines().zip(1..) {
                let address =
                    addresses.get(&line).map_or(String::new(), |address| format!("{address:06o}"));
                writeln!(f, "{}", format!("{line:5}  {address:6}  {text}").trim_end())?;
            }
            writeln!(f)?;
        }
        Ok(())
    }

    fn storage(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "Storage map\n\n  {:31}  {:22}  Words  Place", "Name", "Type")?;
        for scope in self.compilation.storage.chunk_by(|first, next| first.scope == next.scope) {
            writeln!(f, "{}", scope[0].scope)?;
            for each in scope {
                writeln!(
                    f,
                    "  {:31}  {:22}  {:5}  {}",
                    each.name, each.kind, each.words, each.place
                )?;
            }
        }
        Ok(())
    }
}

impl Display for Listing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.source(f)?;
        self.storage(f)?;
        let words = self.object.code.len();
        writeln!(f, "\nCode: {words} words. Addresses are octal, from the start of the unit.\n")?;
        writeln!(f, "  Address  Words  Routine")?;
        let mut routines = self.object.map.routines.iter();
        routines.try_for_each(|each| {
            writeln!(f, "  {:06o}  {:6}  {}", each.address, each.words, each.name)
        })
    }
}
