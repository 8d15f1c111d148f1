//! What the benchmarks share.

#![allow(dead_code, reason = "each benchmark uses only a part")]

pub mod bank;

use std::error::Error;
use std::path::Path;
use std::process::{Command, Output, Stdio};

pub type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

pub const TALTC: &str = env!("CARGO_BIN_EXE_taltc");
pub const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");

/// Runs a shell command, whose output must contain `answer`.
pub fn run(command: &str, folder: &Path, answer: &str) -> Result<Output> {
    let output = Command::new("sh")
        .args(["-c", command])
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()?;
    if output.status.success() && String::from_utf8_lossy(&output.stdout).contains(answer) {
        return Ok(output);
    }
    Err(format!(
        "`{command}` failed or gave a wrong answer: {}",
        String::from_utf8_lossy(&output.stderr)
    )
    .into())
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most memory that a shell command has at any time.
pub fn peak_megabytes(command: &str, folder: &Path) -> Result<f64> {
    let measured =
        run(&format!("env time -f %M sh -c {}", shlex::try_quote(command)?), folder, "")?;
    Ok(String::from_utf8_lossy(&measured.stderr).trim().parse::<f64>()? / 1024.0)
}

/// Whether the command line names this work, or names none.
pub fn is_chosen(work: &str) -> bool {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    chosen.is_empty() || chosen.iter().any(|each| each == work)
}
