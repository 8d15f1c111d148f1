//! A generated system with the programs of `workers/`, and sessions at its console.

use std::fmt::Write;

use crate::support::{Scratch, assert_in_order};

/// The logical devices of the default system, for `LISTER`.
pub const CONSOLE: usize = 1;
pub const PRINTER: usize = 11;

pub struct Site {
    pub scratch: Scratch,
    cpus: usize,
}

/// What one cold load and script gave.
pub struct Session {
    pub console: String,
    pub stderr: String,
}

/// Commands and fault actions for the console.
#[derive(Default)]
pub struct Script {
    text: String,
    jobs: usize,
}

impl Script {
    /// Adds lines, which `;` may separate.
    pub fn then(&mut self, lines: impl AsRef<str>) -> &mut Script {
        self.text += &(lines.as_ref().replace("; ", "\n") + "\n");
        self
    }

    /// Starts a worker, and does not wait for it. The session expects it to succeed.
    pub fn job(&mut self, worker: &str, cpu: usize, seconds: u32, argument: usize) -> &mut Script {
        self.jobs += 1;
        writeln!(self.text, "{worker} /CPU {cpu}, NOWAIT/ {} {seconds} {argument}", self.jobs)
            .expect("a line");
        self
    }

    /// Keeps both volumes, the console, the printer, the monitors and the buses busy from two processors.
    pub fn load(&mut self, [near, far]: [usize; 2], seconds: u32) -> &mut Script {
        self.job("SCRIBE", near, seconds, 0).job("SCRIBE", far, seconds, 1);
        self.job("TALKER", near, seconds, far).job("NAMER", far, seconds, near);
        self.job("LISTER", near, seconds, PRINTER).job("LISTER", far, seconds, CONSOLE)
    }

    pub fn reload(&mut self, cpu: usize) -> &mut Script {
        self.then(format!("@repair cpu {cpu}; RELOAD {cpu}"))
    }
}

impl Site {
    /// The default system with this many processors.
    pub fn new(cpus: usize) -> Site {
        Site::generate(Scratch::new(), cpus, &format!("--cpus {cpus}"))
    }

    pub fn generate(scratch: Scratch, cpus: usize, options: &str) -> Site {
        let workers = ["scribe", "talker", "lister", "namer", "hog"]
            .map(|name| format!("--program @/tests/system/workers/{name}.tal"))
            .join(" ");
        scratch.taltc(&format!("sysgen {options} -o sys --program hello.tal {workers}")).output();
        Site { scratch, cpus }
    }

    /// A script that begins by loading every processor.
    pub fn script(&self) -> Script {
        let mut script = Script::default();
        for cpu in 1..self.cpus {
            script.then(format!("RELOAD {cpu}"));
        }
        script
    }

    /// Runs the script. Its jobs must succeed, and their lines be neither lost nor repeated.
    #[track_caller]
    pub fn run(&self, script: &Script) -> Session {
        self.scratch.write("sys/lp.txt", "");
        let outcome = self.scratch.feed("boot sys", &script.text);
        assert_eq!(outcome.status, 0, "{}{}", outcome.stdout, outcome.stderr);
        let session = Session { console: outcome.stdout, stderr: outcome.stderr };
        for job in 1..=script.jobs {
            session.shows(&[&format!("JOB {job:04} DONE")]);
        }
        assert_listed_once(&session.console);
        assert_listed_once(&self.printed("lp"));
        session
    }

    /// The same for lines that follow the loading of every processor.
    #[track_caller]
    pub fn session(&self, lines: &str) -> Session {
        self.run(self.script().then(lines))
    }

    pub fn printed(&self, printer: &str) -> String {
        String::from_utf8_lossy(&self.scratch.read(&format!("sys/{printer}.txt"))).into_owned()
    }

    pub fn put(&self, name: &str, contents: impl AsRef<[u8]>) {
        self.scratch.write("contents", contents);
        self.scratch.taltc(&format!("disc put sys contents {name}")).output();
    }

    /// Every volume is whole, and has two halves that agree.
    #[track_caller]
    pub fn assert_sound(&self) {
        let report = self.scratch.taltc("disc check sys").output();
        assert!(report.lines().all(|line| line.ends_with("the halves agree")), "{report}");
    }
}

/// Each `LISTER` line follows the one before. Only a line that was given an error may come again.
#[track_caller]
pub fn assert_listed_once(text: &str) {
    let mut last = std::collections::HashMap::new();
    for (line, _) in text.split('<').filter_map(|rest| rest.split_once('>')) {
        let Some((job, number)) = line.split_once('.') else { continue };
        let Ok(count) = number.trim_end_matches('?').parse::<u32>() else { continue };
        let previous = last.insert(job, count).unwrap_or(0);
        assert!(
            count == previous + 1 || count == previous && line.ends_with('?'),
            "{line} in:\n{text}"
        );
    }
}

impl Session {
    #[track_caller]
    pub fn shows(&self, parts: &[&str]) -> &Session {
        assert_in_order(&self.console, parts);
        self
    }

    #[track_caller]
    pub fn shows_times(&self, part: &str, times: usize) -> &Session {
        assert_eq!(self.console.matches(part).count(), times, "{part:?} in:\n{}", self.console);
        self
    }

    #[track_caller]
    pub fn lacks(&self, part: &str) -> &Session {
        self.shows_times(part, 0)
    }

    /// Each processor that halted, with the code in its lamps.
    pub fn halts(&self) -> Vec<(usize, u16)> {
        let halt = |line: &str| {
            let (cpu, rest) = line.strip_prefix("processor ")?.split_once(" halted with ")?;
            Some((cpu.parse().ok()?, rest.split(' ').next()?.parse().ok()?))
        };
        self.stderr.lines().filter_map(halt).collect()
    }

    /// No processor halted or was declared down.
    #[track_caller]
    pub fn lost_no_processor(&self) -> &Session {
        let is_loss = |line: &str| line.contains(" PROCESSOR ") && line.ends_with(" DOWN");
        let lost = self.console.lines().any(is_loss);
        assert!(!lost && self.halts().is_empty(), "{}{}", self.console, self.stderr);
        self
    }
}
