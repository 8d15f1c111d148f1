//! Tests of the compiler's interface. What compiled programs do is tested in `tests/language`, and
//! the exact code and messages in `tests/golden`.

mod files;
mod limits;
mod mutations;
mod results;
mod warnings;

use taltc_asm::module::Module;
use taltc_tal::{Compilation, Loader, Source};

/// Files that `?SOURCE` can find, by name.
struct Shelf<'s>(&'s [(&'s str, &'s str)]);

impl Loader for Shelf<'_> {
    fn load(&self, wanted: &str, _includer: &str) -> Result<Source, String> {
        let found = self.0.iter().find(|(name, _)| *name == wanted);
        found.map(|(name, text)| source(name, text)).ok_or("no such file".into())
    }
}

fn source(name: &str, bytes: impl AsRef<[u8]>) -> Source {
    Source { name: name.into(), bytes: bytes.as_ref().to_vec().into() }
}

fn compile_with(main: impl AsRef<[u8]>, others: &[(&str, &str)]) -> Compilation {
    taltc_tal::compile(source("main", main), &Shelf(others))
}

fn compile(main: impl AsRef<[u8]>) -> Compilation {
    compile_with(main, &[])
}

fn codes(compilation: &Compilation) -> Vec<&str> {
    compilation.diagnostics.iter().filter_map(|each| each.code.as_deref()).collect()
}

/// The module of a unit that must draw no diagnostic.
#[track_caller]
fn module(main: impl AsRef<[u8]>) -> Module {
    let compilation = compile(main);
    assert_eq!(compilation.diagnostics, []);
    compilation.module.expect("a unit without errors has a module")
}
