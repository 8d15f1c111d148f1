//! What the tellers say at their terminal, which is the host's own record of what was acknowledged.

use std::collections::BTreeMap;

use crate::chaos::SECOND;
use crate::chaos::trial::{Step, Workload};
use crate::system::{Activity, System};

pub const TERMINAL: usize = 1;

/// Service must resume within this long of a fault.
const PATIENCE_CYCLES: u64 = 10 * SECOND;

/// A teller, and its own number for a transaction.
pub type Ticket = (u16, u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transaction {
    pub account: u16,
    pub cents: i64,
}

#[derive(Clone, Default)]
pub struct Tellers {
    pub acknowledged: BTreeMap<Ticket, Transaction>,
    /// For each teller that must keep working, since when it has been kept waiting.
    waiting_since: BTreeMap<u16, u64>,
    pub longest_wait: u64,
    are_expected: bool,
    /// More has failed than they can be expected to survive.
    pub may_complain: bool,
}

/// Reads `RECEIPT teller number account amount`.
fn receipt(line: &str) -> Option<(Ticket, Transaction)> {
    let ["RECEIPT", teller, number, account, amount] = line.split(' ').collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let cents = amount.replace('.', "").parse().ok()?;
    let ticket = (teller.parse().ok()?, number.parse().ok()?);
    Some((ticket, Transaction { account: account.parse().ok()?, cents }))
}

impl Tellers {
    /// From now on, every teller that has ever worked must keep working, or with `None`, none need.
    pub fn expect(&mut self, from: Option<u64>) {
        self.are_expected = from.is_some();
        self.waiting_since.values_mut().for_each(|since| *since = from.unwrap_or(0));
    }

    /// Whether each has had a transaction acknowledged after this cycle.
    pub fn have_worked_since(&self, cycle: u64) -> bool {
        self.waiting_since.values().all(|&since| since > cycle)
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.waiting_since.keys().map(|teller| format!("$T{teller:03}"))
    }
}

impl Workload for Tellers {
    fn hear(&mut self, system: &mut System, activity: Activity) -> Step {
        let Some(bytes) = activity.printed_at(TERMINAL) else { return Ok(()) };
        let (text, now) = (String::from_utf8_lossy(&bytes), system.machine.now());
        let Some((ticket @ (teller, number), transaction)) = receipt(text.trim()) else {
            return match self.may_complain || text.starts_with("Tellers at work") {
                true => Ok(()),
                false => Err(format!("a teller said {:?}", text.trim()).into()),
            };
        };
        // A takeover may repeat a line, which is no sign of progress.
        match self.acknowledged.insert(ticket, transaction) {
            Some(earlier) if earlier != transaction => {
                Err(format!("teller {teller} was given two receipts numbered {number}").into())
            }
            Some(_) => Ok(()),
            None => {
                let since = self.waiting_since.entry(teller).or_insert(now);
                if self.are_expected {
                    self.longest_wait = self.longest_wait.max(now.saturating_sub(*since));
                }
                *since = now.max(*since);
                Ok(())
            }
        }
    }

    fn glance(&mut self, system: &System) -> Step {
        let is_overdue = |since: u64| system.machine.now() > since + PATIENCE_CYCLES;
        match self.waiting_since.iter().find(|&(_, &since)| self.are_expected && is_overdue(since))
        {
            Some((teller, _)) => Err(format!("teller {teller} has had no service for 10 s").into()),
            None => Ok(()),
        }
    }

    fn excuse(&mut self, _system: &mut System, until: u64) {
        self.waiting_since.values_mut().for_each(|since| *since = until.max(*since));
    }
}
