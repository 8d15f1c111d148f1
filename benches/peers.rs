//! Times `taltc` beside its peers on the same work, as whole processes taken in turn.
//!
//! `cargo bench --bench peers -- [WORK]...` needs gcc, and Debian's `simh`, `cc65`, `tcc` and `time`.

mod support;

use std::path::Path;
use std::time::Instant;

use support::{PROGRAMS, Result, TALTC, is_chosen, median, peak_megabytes, run};
use taltc_asm::elf;
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::{Plan, Role};

/// Measures one kind of work in a scratch folder.
type Work = fn(&Path) -> Result;

const TESTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests");
const GUARDIAN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/guardian");

/// A shell command, and how many times over it does the work.
struct Job<'a> {
    who: &'a str,
    command: String,
    rounds: u32,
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
    // Ten times the rounds keep start-up a small part of the time, as it is for the C.
    let source = std::fs::read_to_string(format!("{PROGRAMS}/{work}.tal"))?;
    let [usual, more] = [rounds, 10 * rounds].map(|it| format!("rounds = {it};"));
    std::fs::write(folder.join("long.tal"), source.replace(&usual, &more))?;
    let jobs = [
        Job { who: "taltc", command: format!("'{TALTC}' run long.tal"), rounds: 10 * rounds },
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
        println!("start    {:7.1} MB at most for {}", megabytes(job, folder)?, job.who);
    }
    Ok(())
}

fn megabytes(job: &Job, folder: &Path) -> Result<f64> {
    peak_megabytes(&job.command, folder)
}

/// A campaign on a process pair, beside what a user could do without one: a `taltc run` for each fault,
/// on as many cores.
fn chaos(folder: &Path) -> Result {
    const SEEDS: u32 = 500;
    let program =
        format!("'{TESTS}/system/programs/appender.tal' -I '{TESTS}/language' --name \\$PAIR");
    let campaign = |seeds| {
        let command = format!("'{TALTC}' chaos {program} --window 6s..14s --seeds 0..{seeds}");
        Job { who: "taltc", command, rounds: seeds }
    };
    let cores = std::thread::available_parallelism()?;
    let runs = format!(
        "seq 6000 160 13999 | xargs -P {cores} -I T '{TALTC}' run {program} --fault 'Tms fail cpu 0'"
    );
    compare(
        "chaos",
        &[campaign(SEEDS), Job { who: "a run for each", command: runs, rounds: 50 }],
        3,
        folder,
        "",
    )?;
    println!("chaos    the time is for {SEEDS} seeds on {cores} cores");
    let peak = |seeds| megabytes(&campaign(seeds), folder);
    let (short, long) = (peak(SEEDS / 5)?, peak(4 * SEEDS)?);
    println!(
        "chaos    {:7.3} of the memory for a twentieth of the seeds ({long:.0} MB)",
        long / short
    );
    Ok(())
}

/// Writes a source of this many procedures, from a template in which each calls the one before.
fn write_source(folder: &Path, name: &str, template: &str, procedures: usize) -> Result {
    let template = std::fs::read_to_string(format!("{PROGRAMS}/{template}"))?;
    let (globals, procedure) = template.split_once("\n\n").ok_or("the template has no globals")?;
    let copy = |number: usize| {
        let previous = number.saturating_sub(1).to_string();
        procedure.replace("NUMBER", &number.to_string()).replace("PREVIOUS", &previous)
    };
    Ok(std::fs::write(
        folder.join(name),
        globals.to_owned() + "\n" + &(0..procedures).map(copy).collect::<String>(),
    )?)
}

fn compilation(folder: &Path) -> Result {
    write_source(folder, "big.tal", "procedure.tal", 400)?;
    write_source(folder, "big.c", "procedure.c", 400)?;
    let job = |who, command: &str| Job { who, command: command.to_owned(), rounds: 1 };
    let jobs = [
        job("taltc", &format!("'{TALTC}' compile big.tal -o tal.o")),
        job("cc65", "cl65 -O -c big.c -o cc65.o"),
        job("tcc", "tcc -c big.c -o tcc.o"),
    ];
    compare("compile", &jobs, 101, folder, "")
}

/// Checks two sources, one ten times the other, both large enough that start-up does not count.
fn scaling(folder: &Path) -> Result {
    write_source(folder, "large.tal", "procedure.tal", 10_000)?;
    write_source(folder, "small.tal", "procedure.tal", 1_000)?;
    let job = |who, file| Job { who, command: format!("'{TALTC}' check {file}"), rounds: 1 };
    let jobs = [job("taltc", "large.tal"), job("a tenth", "small.tal")];
    compare("scaling", &jobs, 21, folder, "")?;
    let (large, small) = (megabytes(&jobs[0], folder)?, megabytes(&jobs[1], folder)?);
    println!("scaling  {:7.3} of a tenth's memory ({large:.0} MB)", large / small);
    Ok(())
}

/// The words of code in Guardian's parts, for the default system, at each level of optimisation.
fn code_size(folder: &Path) -> Result {
    let configuration = Configuration::standard(4);
    std::fs::write(folder.join("configuration.tal"), Plan::new(&configuration).source())?;
    for level in [0, 1] {
        let mut words = 0;
        let others = ["boot", "kernel", "comint", "pup", "fup"];
        for part in others.into_iter().chain(Role::ALL.map(Role::name)) {
            std::fs::write(
                folder.join("unit.tal"),
                format!("?OPTIMIZE {level}\n?SOURCE {part}.{part}\n"),
            )?;
            run(&format!("'{TALTC}' compile unit.tal -I . -I '{GUARDIAN}' -o unit.o"), folder, "")?;
            words += elf::File::read(&std::fs::read(folder.join("unit.o"))?)?.code()?.0.len();
        }
        println!("size     {words:7} words of Guardian with ?OPTIMIZE {level}");
    }
    Ok(())
}

fn main() -> Result {
    let scratch = tempfile::tempdir()?;
    let works: [(&str, Work); 7] = [
        ("sieve", |folder| emulation("sieve", "1899", 2000, folder)),
        ("fib", |folder| emulation("fib", "28657", 250, folder)),
        ("start", start_up),
        ("compile", compilation),
        ("scaling", scaling),
        ("chaos", chaos),
        ("size", code_size),
    ];
    let wanted = works.iter().filter(|(name, _)| is_chosen(name));
    wanted.into_iter().try_for_each(|(_, work)| work(scratch.path()))
}
