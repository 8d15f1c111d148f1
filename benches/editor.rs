//! Times `taltc lsp` on Guardian's largest file, and on the largest of its largest unit, the kernel.
//!
//! Each answer is timed from a change to the file, so it includes compiling the unit again. The peer is
//! what an editor would do with no server: a `taltc check` of the unit.

#[path = "../tests/system/lsp/client.rs"]
mod client;
mod support;

use std::path::{Path, PathBuf};
use std::time::Instant;

use client::{Client, REQUESTS};
use support::{Result, TALTC, median, run};
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::Plan;

const GUARDIAN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/guardian");
const RUNS: usize = 21;

fn largest_in(path: PathBuf) -> Result<(u64, PathBuf)> {
    if path.is_file() {
        return Ok((path.metadata()?.len(), path));
    }
    let all = path.read_dir()?.map(|entry| largest_in(entry?.path()));
    Ok(all.collect::<Result<Vec<_>>>()?.into_iter().max().unwrap_or_default())
}

/// The median and the longest, in milliseconds.
fn time(mut work: impl FnMut(usize) -> Result) -> Result<(f64, f64)> {
    let times = (0..RUNS).map(|round| {
        let start = Instant::now();
        work(round).map(|()| 1000.0 * start.elapsed().as_secs_f64())
    });
    let times: Vec<f64> = times.collect::<Result<_>>()?;
    Ok((median(times.clone()), times.into_iter().fold(0.0, f64::max)))
}

fn measure(file: &Path) -> Result {
    let name = file.strip_prefix(GUARDIAN)?;
    let part = name.iter().next().unwrap_or_default().display();
    let scratch = tempfile::tempdir()?;
    std::fs::write(
        scratch.path().join("configuration.tal"),
        Plan::new(&Configuration::standard(4)).source(),
    )?;
    let check = format!("'{TALTC}' check '{GUARDIAN}/{part}/{part}.tal' -I . -I '{GUARDIAN}'");
    let (peer, _) = time(|_| run(&check, scratch.path(), "").map(drop))?;
    let report = |what: &str, (usual, longest): (f64, f64)| {
        println!(
            "{:26}{what:20}{usual:5.1} ms, at most {longest:5.1}; {:.2} of a check",
            name.display(),
            usual / peer
        );
    };

    let (text, mut client) =
        (std::fs::read_to_string(file)?, Client::start(GUARDIAN.as_ref(), ().into()));
    let call = text
        .rfind("CALL ")
        .and_then(|at| Some(&text[..=at + text[at..].find('(')?]))
        .ok_or("no call")?;
    client.open(file, &text);
    client.diagnostics(file);
    let diagnostics = time(|round| {
        client.change(file, &format!("{text}! {round}\n"));
        client.diagnostics(file);
        Ok(())
    });
    report("diagnostics", diagnostics?);
    for method in REQUESTS {
        let answer = time(|round| {
            client.change(file, &format!("{text}! {round}\n"));
            let is_null = client.ask(method, file, &text, call).is_null()
                && client.ask(method, file, &text, &call[..call.len() - 1]).is_null();
            if is_null { Err(format!("no answer to {method}").into()) } else { Ok(()) }
        });
        report(method, answer?);
    }
    if client.stop() { Ok(()) } else { Err("the server failed".into()) }
}

fn main() -> Result {
    let folders = [PathBuf::from(GUARDIAN), Path::new(GUARDIAN).join("kernel")];
    folders.into_iter().try_for_each(|folder| measure(&largest_in(folder)?.1))
}
