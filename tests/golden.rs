//! Golden files: the assembly that a source compiles to, and the diagnostics that it draws.
//!
//! After an intended change, run with `UPDATE_GOLDENFILES=1` and review the difference.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use goldenfile::Mint;
use taltc_tal::Code;

const ONLY_WARNINGS: [&str; 2] = ["warnings.tal", "traps.tal"];

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

/// The names of the `.tal` files in a folder.
fn sources(folder: &Path) -> io::Result<Vec<String>> {
    let names = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().display().to_string()));
    let mut names: Vec<_> = names.collect::<io::Result<_>>()?;
    names.retain(|name| name.ends_with(".tal"));
    assert!(!names.is_empty(), "{} has no sources", folder.display());
    Ok(names)
}

/// Runs in the folder, so that the output has no absolute paths.
fn taltc(folder: &Path, arguments: &[&str]) -> io::Result<Output> {
    Command::new(env!("CARGO_BIN_EXE_taltc")).current_dir(folder).args(arguments).output()
}

#[test]
fn assembly() -> io::Result<()> {
    let folder = folder("assembly");
    let mut mint = Mint::new(&folder);
    for source in sources(&folder)? {
        let output = taltc(&folder, &["compile", &source, "-S", "-o", "-"])?;
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{source}");
        mint.new_goldenfile(source.replace(".tal", ".s"))?.write_all(&output.stdout)?;
    }
    Ok(())
}

#[test]
fn diagnostics() -> io::Result<()> {
    let folder = folder("diagnostics");
    let mut mint = Mint::new(&folder);
    for source in sources(&folder)? {
        let output = taltc(&folder, &["check", &source])?;
        assert_eq!(output.status.success(), ONLY_WARNINGS.contains(&source.as_str()), "{source}");
        mint.new_goldenfile(source.replace(".tal", ".txt"))?.write_all(&output.stderr)?;
    }
    Ok(())
}

#[test]
fn every_code_has_a_golden_file_and_is_documented() -> io::Result<()> {
    let folder = folder("diagnostics");
    let read = |source: &String| fs::read_to_string(folder.join(source).with_extension("txt"));
    let golden = sources(&folder)?.iter().map(read).collect::<io::Result<String>>()?;
    let manual = include_str!("../docs/diagnostics.md");
    for code in Code::ALL {
        assert!(golden.contains(&format!("[{code}]")), "no golden file shows {code}");
        assert!(manual.contains(&format!("| {code} |")), "the manual does not list {code}");
    }
    Ok(())
}

#[test]
fn formats_for_programs() -> io::Result<()> {
    let folder = folder("diagnostics");
    let mut mint = Mint::new(&folder);
    for format in ["short", "json"] {
        let output = taltc(&folder, &["check", "defines.tal", "--message-format", format])?;
        mint.new_goldenfile(format!("defines.{format}"))?.write_all(&output.stderr)?;
    }
    Ok(())
}
