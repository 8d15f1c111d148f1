//! The commands that set, list and delete breakpoints and watchpoints.

use super::follower::Follower;
use super::images::Spot;
use super::points::{ARMED_TRAP, Breakpoint, Watchpoint};
use super::{Answer, Debugger, expression};

/// Each is compared after every instruction of its process.
const MOST_WATCHED_WORDS: usize = 4096;

impl Debugger<'_> {
    pub(super) fn set_breakpoint(&mut self, rest: &str, is_temporary: bool) -> Answer<()> {
        let start = format!(" {rest}").to_ascii_lowercase().find(" if ");
        let (place, condition) =
            start.map_or((rest, None), |at| (&rest[..at], Some(rest[at + 3..].to_owned())));
        let spots = match place.trim() {
            "" => vec![self.spot()?],
            place => self.lens.images.locate(place, &self.default_file())?,
        };
        self.add_breakpoint(spots, condition, is_temporary)
    }

    pub(super) fn add_breakpoint(
        &mut self,
        spots: Vec<Spot>,
        condition: Option<String>,
        is_temporary: bool,
    ) -> Answer<()> {
        self.last_number += 1;
        let breakpoint = Breakpoint { number: self.last_number, spots, condition, is_temporary };
        let text = self.breakpoint_text(&breakpoint);
        self.points.breakpoints.push(breakpoint);
        self.say(text)
    }

    fn breakpoint_text(
        &self,
        Breakpoint { number, spots, condition, is_temporary }: &Breakpoint,
    ) -> String {
        let (images, first) = (&self.lens.images, spots[0]);
        let place = images
            .source_at(first)
            .map_or(format!("%{:06o}", first.address), |(file, line)| format!("{file}:{line}"));
        let routine = images[first.image].routine_name(first.address).unwrap_or("??");
        let kind = if *is_temporary { "Temporary breakpoint" } else { "Breakpoint" };
        let others =
            if spots.len() > 1 { format!(" ({} places)", spots.len()) } else { String::new() };
        let condition = condition.as_ref().map_or(String::new(), |it| format!(", if {it}"));
        format!("{kind} {number} at {place}, in {routine}{others}{condition}")
    }

    pub(super) fn set_watchpoint(&mut self, expression: &str) -> Answer<()> {
        let variable = self.scene()?.evaluate(expression.trim_start_matches('@'))?;
        let reference = match expression::stored(variable, "`watch`")? {
            it if expression.starts_with('@') => {
                it.holder().ok_or("only a pointer's address can change")?
            }
            it => it,
        };
        if reference.words().count() > MOST_WATCHED_WORDS {
            return Err(format!("at most {MOST_WATCHED_WORDS} words can be watched").into());
        }
        let follower =
            self.process().map(|(kernel, task)| Follower::of(&kernel, task)).unwrap_or_default();
        self.last_number += 1;
        self.points.watchpoints.push(Watchpoint::new(
            self.last_number,
            expression,
            reference,
            follower,
        ));
        self.points.catch_up(self.lens, self.timeline.machine());
        self.say(format!("Watchpoint {}: {expression}", self.last_number))
    }

    pub(super) fn delete(&mut self, numbers: &str) -> Answer<()> {
        if numbers.is_empty() {
            (1..=self.last_number).for_each(|number| _ = self.points.delete(number));
        }
        for word in numbers.split_whitespace() {
            if !word.parse().is_ok_and(|number| number != ARMED_TRAP && self.points.delete(number))
            {
                return Err(format!("there is no breakpoint or watchpoint {word}").into());
            }
        }
        Ok(())
    }

    pub(super) fn show_points(&self) -> Answer<()> {
        let breakpoints = self.points.breakpoints.iter().filter(|it| it.number != ARMED_TRAP);
        let breakpoints = breakpoints.map(|it| self.breakpoint_text(it));
        let watchpoints = self
            .points
            .watchpoints
            .iter()
            .map(|it| format!("Watchpoint {}: {}", it.number, it.expression));
        let lines: Vec<String> = breakpoints.chain(watchpoints).collect();
        self.say(if lines.is_empty() {
            "No breakpoints or watchpoints.".to_owned()
        } else {
            lines.join("\n")
        })
    }
}
