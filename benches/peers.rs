//! Times `taltc` beside its peers on the same work, as whole processes taken in turn.
//!
//! `cargo bench --bench peers -- [WORK]...` needs gcc, and Debian's `simh` and `time`.

use std::error::Error;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Instant;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;
/// Measures one kind of work in a scratch folder.
type Work = fn(&Path) -> Result;

const TALTC: &str = env!("CARGO_BIN_EXE_taltc");
const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");

/// A shell command, and how many times over it does the work.
struct Job<'a> {
    who: &'a str,
    command: String,
    rounds: u32,
}

fn run(command: &str, folder: &Path, answer: &str) -> Result<Output> {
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

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints the first job's time as a ratio to each other job's.
fn compare(work: &str, jobs: &[Job], runs: usize, folder: &Path, answer: &str) -> Result {
    let time = |job: &Job| {
        let start = Instant::now();
        run(&job.command, folder, answer)
            .map(|_| start.elapsed().as_secs_f64() / f64::from(job.rounds))
    };
    let samples: Vec<Vec<f64>> =
        (0..runs).map(|_| jobs.iter().map(time).collect()).collect::<Result<_>>()?;
    let own = median(samples.iter().map(|sample| sample[0]).collect()) * f64::from(jobs[0].rounds);
    for (index, peer) in jobs.iter().enumerate().skip(1) {
        let ratio = median(samples.iter().map(|sample| sample[0] / sample[index]).collect());
        println!("{work:8} {ratio:7.3} of {}'s time ({own:.3} s)", peer.who);
    }
    Ok(())
}

fn emulation(work: &str, answer: &str, rounds: u32, folder: &Path) -> Result {
    run(
        &format!("gcc -O2 -fno-optimize-sibling-calls '{PROGRAMS}/{work}.c' -o native"),
        folder,
        "",
    )?;
    let jobs = [
        Job {
            who: "taltc",
            command: format!("'{TALTC}' run --engine interpreter '{PROGRAMS}/{work}.tal'"),
            rounds,
        },
        Job { who: "SIMH", command: format!("pdp11 '{PROGRAMS}/pdp11-{work}.ini' 1"), rounds },
        Job {
            who: "native code",
            command: format!("./native {}", 10 * rounds),
            rounds: 10 * rounds,
        },
    ];
    compare(work, &jobs, 5, folder, answer)
}

fn start_up(folder: &Path) -> Result {
    let jobs = [
        Job { who: "taltc", command: format!("'{TALTC}' run '{PROGRAMS}/hello.tal'"), rounds: 1 },
        Job {
            who: "gcc",
            command: format!("gcc -O2 '{PROGRAMS}/hello.c' -o hello && ./hello"),
            rounds: 1,
        },
    ];
    compare("start", &jobs, 21, folder, "HELLO")?;
    for job in &jobs {
        let measured = run(&format!("env time -f %M sh -c \"{}\"", job.command), folder, "HELLO")?;
        let kilobytes: f64 = String::from_utf8_lossy(&measured.stderr).trim().parse()?;
        println!("start    {:7.1} MB at most for {}", kilobytes / 1024.0, job.who);
    }
    Ok(())
}

fn main() -> Result {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let scratch = tempfile::tempdir()?;
    let works: [(&str, Work); 3] = [
        ("sieve", |folder| emulation("sieve", "1899", 2000, folder)),
        ("fib", |folder| emulation("fib", "28657", 250, folder)),
        ("start", start_up),
    ];
    let wanted = works
        .iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|each| each == name));
    wanted.into_iter().try_for_each(|(_, work)| work(scratch.path()))
}
