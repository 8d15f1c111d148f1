//! Compiles a diagnostic and lays it on a disc, as `library/layout.tal` says.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use codespan_reporting::term;
use taltc_emu::layout::{PAGE_WORDS, boot};
use taltc_emu::{Medium, SECTOR_BYTES};
use taltc_link::{Program, Space};
use taltc_tal::{Loader, Source};

const SECTOR_WORDS: usize = SECTOR_BYTES / 2;

/// The start of a disc. The rest is zeros.
#[derive(Default)]
pub struct Pack(Vec<u8>);

impl Medium for Pack {
    fn read(&self, sector: u32, into: &mut [u8; SECTOR_BYTES]) -> std::io::Result<()> {
        let stored = self.0.chunks_exact(SECTOR_BYTES).nth(sector as usize);
        into.copy_from_slice(stored.unwrap_or(&[0; SECTOR_BYTES]));
        Ok(())
    }
}

pub fn boot_pack(diagnostic: &str) -> Pack {
    let (loader, literals) = build("library.boot");
    let (program, _) = build(diagnostic);
    let literal = |name: &str| literals[name] as usize;
    let main = |program: &Program| program.main.expect("there should be a MAIN procedure");

    let mut words = vec![0; boot::FIRST_SECTOR as usize * SECTOR_WORDS];
    words.extend(padded("the boot block", &loader.code, boot::BLOCK_WORDS - 1));
    words.push(loader.code[usize::from(main(&loader))]);
    words.resize(literal("IMAGE^SECTOR") * SECTOR_WORDS, 0);
    words.extend(padded("the code", &program.code, literal("CODE^PAGES") * PAGE_WORDS));
    words.push(main(&program));
    words.extend(padded("the global data", &program.data, literal("GLOBAL^WORDS")));
    words.resize(words.len().next_multiple_of(SECTOR_WORDS), 0);
    Pack(taltc_asm::to_bytes(&words))
}

fn padded(what: &str, words: &[u16], length: usize) -> Vec<u16> {
    assert!(words.len() <= length, "{what} has {} words, but room for {length}", words.len());
    [words, &vec![0; length - words.len()]].concat()
}

/// Gives the program and its global LITERALs. A warning is as bad as an error.
fn build(name: &str) -> (Program, BTreeMap<String, i64>) {
    let source = Folders.load(name, "").unwrap_or_else(|error| panic!("{error}"));
    let compilation = taltc_tal::compile(source, &Folders);
    let complaints = compilation.diagnostics.iter().map(|diagnostic| {
        term::emit_into_string(&term::Config::default(), &compilation.files, diagnostic)
            .expect("a diagnostic should point into its files")
    });
    let complaints: String = complaints.collect();
    assert!(complaints.is_empty(), "{complaints}");

    let module = compilation.module.expect("a clean compilation should give a module");
    let object = taltc_asm::assemble(&module).unwrap_or_else(|error| panic!("{error}"));
    let program = taltc_link::bind(&[object], Space::System);
    (program.unwrap_or_else(|errors| panic!("{}", errors[0])), compilation.literals)
}

/// The diagnostics, their library, and Guardian's description of the hardware.
struct Folders;

impl Loader for Folders {
    fn load(&self, wanted: &str, _: &str) -> Result<Source, String> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let file = PathBuf::from(wanted.replace('.', "/")).with_extension("tal");
        let found = ["tests/diagnostics", "guardian"].iter().find_map(|folder| {
            let path = Path::new(folder).join(&file);
            let bytes = std::fs::read(root.join(&path)).ok()?;
            Some(Source { name: path.display().to_string(), bytes: bytes.into() })
        });
        found.ok_or_else(|| format!("there is no {}", file.display()))
    }
}
