//! What a campaign reports, for people and as JSON.

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::{Value, json};
use taltc_emu::CYCLES_PER_SECOND;

use crate::chaos::{Kind, Outcome, Verdict};
use crate::system::seconds;

/// Takeovers are timed to this, so counting them by length takes the same room however many there are.
const TICK_CYCLES: u64 = CYCLES_PER_SECOND / 100;
/// A longer schedule is left to the command that repeats it.
const SHOWN_ACTIONS: usize = 12;

/// A seed that failed.
pub struct Finding {
    pub seed: u64,
    /// How many faults it had met by then.
    pub faults: usize,
    pub shrunk: Outcome,
    pub command: String,
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Finding {
    pub fn text(&self) -> String {
        let Finding { seed, faults, shrunk, command } = self;
        let mut text = format!("seed {seed}: {}\n", shrunk.finding.as_deref().unwrap_or_default());
        text += &format!(
            "  at {:.3}s, after {}",
            seconds(shrunk.cycles),
            counted(shrunk.faults.len(), "fault")
        );
        if shrunk.faults.len() < *faults {
            text += &format!(" (shrunk from {faults})");
        }
        let hidden = shrunk.actions.len().saturating_sub(SHOWN_ACTIONS);
        text += if hidden > 0 { ":\n    ...\n" } else { ":\n" };
        text.extend(shrunk.actions[hidden..].iter().map(|timed| format!("    {timed}\n")));
        text + &format!("  {command}\n\n")
    }

    fn json(&self) -> Value {
        let actions: Vec<String> = self.shrunk.actions.iter().map(ToString::to_string).collect();
        json!({
            "seed": self.seed,
            "finding": self.shrunk.finding,
            "seconds": seconds(self.shrunk.cycles),
            "faults": self.shrunk.faults.len(),
            "faults_before_shrinking": self.faults,
            "actions": actions,
            "command": self.command,
        })
    }
}

#[derive(Default)]
pub struct Summary {
    seeds: u64,
    pub failed: u64,
    kinds: BTreeMap<Kind, u64>,
    /// Those that a seed which passed had no time for.
    unfitted: usize,
    /// How many took each number of ticks.
    takeovers: BTreeMap<u64, u64>,
    transactions: u64,
    longest_wait: u64,
    /// The sum of every seed's.
    fingerprint: u64,
}

impl Summary {
    pub fn add(&mut self, Verdict { outcome, planned_faults, .. }: &Verdict) {
        self.seeds += 1;
        match outcome.finding {
            Some(_) => self.failed += 1,
            None => self.unfitted += planned_faults - outcome.faults.len(),
        }
        outcome.faults.iter().for_each(|&(_, kind)| *self.kinds.entry(kind).or_default() += 1);
        for cycles in &outcome.takeovers {
            *self.takeovers.entry(cycles.div_ceil(TICK_CYCLES)).or_default() += 1;
        }
        self.fingerprint = self.fingerprint.wrapping_add(outcome.fingerprint);
        self.transactions += outcome.transactions;
        self.longest_wait = self.longest_wait.max(outcome.longest_wait);
    }

    pub fn faults(&self) -> u64 {
        self.kinds.values().sum()
    }

    /// How many there were, and the median and longest in seconds.
    fn takeover_times(&self) -> Option<(u64, f64, f64)> {
        let (count, mut shorter) = (self.takeovers.values().sum::<u64>(), 0);
        let (&median, _) = self.takeovers.iter().find(|&(_, each)| {
            shorter += each;
            2 * shorter > count
        })?;
        let longest = *self.takeovers.keys().next_back()?;
        Some((count, seconds(median * TICK_CYCLES), seconds(longest * TICK_CYCLES)))
    }

    pub fn text(&self) -> String {
        let kinds =
            self.kinds.iter().map(|(kind, count)| format!("{:>12} {count:<6}", kind.name()));
        let rows = kinds.collect::<Vec<_>>();
        let mut text: String =
            rows.chunks(4).map(|row| format!("{}\n", row.concat().trim_end())).collect();
        if self.unfitted > 0 {
            text += &format!(
                "{} did not fit in, after the repairs before\n",
                counted(self.unfitted, "more fault")
            );
        }
        text += &match self.takeover_times() {
            Some((count, median, longest)) => {
                format!(
                    "{}: median {median:.2} s, longest {longest:.2} s\n",
                    counted(count as usize, "takeover")
                )
            }
            None => "no takeovers\n".to_owned(),
        };
        if self.transactions > 0 {
            let (count, wait) = (self.transactions, seconds(self.longest_wait));
            text += &format!("{count} transactions: longest wait {wait:.2} s\n");
        }
        text + &format!("{} seeds, {} faults, {} failed\n", self.seeds, self.faults(), self.failed)
    }

    pub fn json(&self, range: &Range<u64>, findings: &[Finding]) -> String {
        let kinds: BTreeMap<String, u64> =
            self.kinds.iter().map(|(it, &count)| (it.name(), count)).collect();
        let times = self.takeover_times();
        let report = json!({
            "version": 1,
            "range": { "start": range.start, "end": range.start + self.seeds },
            "seeds": self.seeds,
            "faults": self.faults(),
            "failed": self.failed,
            "faults_by_kind": kinds,
            "faults_that_did_not_fit": self.unfitted,
            "takeovers": {
                "count": times.map_or(0, |it| it.0),
                "median_seconds": times.map(|it| it.1),
                "longest_seconds": times.map(|it| it.2),
            },
            "transactions": self.transactions,
            "longest_wait_seconds": (self.transactions > 0).then(|| seconds(self.longest_wait)),
            "final_states": format!("{:016x}", self.fingerprint),
            "failures": findings.iter().map(Finding::json).collect::<Vec<_>>(),
        });
        format!("{report:#}\n")
    }
}
