//! What the benchmarks share.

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
