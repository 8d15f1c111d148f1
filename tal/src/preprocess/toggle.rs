//! Toggles, and the conditional compilation that they control.

use std::ops::RangeInclusive;

use super::Preprocessor;
use super::cursor::Cursor;
use super::directive::{Line, Then};
use crate::problem::{Code, Problem};
use crate::span::Span;

const NUMBERED_TOGGLES: RangeInclusive<u8> = 1..=15;
/// These exist from the start, and are off. `?TARGET` turns on its own and the last.
const PREDEFINED: [&str; 5] = ["PTAL", "ANY", "TNS_ARCH", "TNS_R_ARCH", "TARGETSPECIFIED"];

impl Preprocessor<'_, '_> {
    pub(super) fn target(&mut self, line: &mut Line) -> Result<(), Problem> {
        let target = toggle_key(line.cursor.word(), self.taken(line))?;
        self.settings.toggles.extend([(target, true), ("TARGETSPECIFIED".into(), true)]);
        Ok(())
    }

    pub(super) fn toggles(
        &mut self,
        line: &mut Line,
        change: fn(&mut bool),
    ) -> Result<(), Problem> {
        let mut listed = Vec::new();
        if line.cursor.eat('(') {
            listed = self.list(line)?;
        } else if matches!(line.cursor.peek(), None | Some(',' | ';')) {
            for number in NUMBERED_TOGGLES {
                change(self.settings.toggles.entry(number.to_string()).or_default());
            }
        } else {
            listed.push((line.cursor.word(), self.taken(line)));
            while line.cursor.eat(',') {
                listed.push((line.cursor.word(), self.taken(line)));
            }
        }
        for (name, span) in listed {
            change(self.settings.toggles.entry(toggle_key(name, span)?).or_default());
        }
        Ok(())
    }

    pub(super) fn condition(&mut self, line: &mut Line, wanted: bool) -> Result<Then, Problem> {
        let name = line.cursor.word();
        let span = self.taken(line);
        let key = toggle_key(name, span)?;
        let state = self.settings.toggles.get(&key).copied();
        if state.is_none() && !PREDEFINED.contains(&key.as_str()) && key.parse::<u8>().is_err() {
            let problem = Code::UnknownToggle.at(span, format!("there is no toggle `{name}`"));
            self.problems.report(problem.help(format!("create it with `?DEFINETOG {name}`")));
        }
        self.end_of_line(line);
        if state.unwrap_or(false) == wanted {
            return Ok(Then::Stop);
        }
        while let Some(next) = self.reader.take_next_directive() {
            let mut cursor = Cursor::new(line.text, next);
            if cursor.keyword("ENDIF")
                && toggle_key(cursor.word(), span).is_ok_and(|found| found == key)
            {
                return Ok(Then::Stop);
            }
        }
        let problem = Code::BadDirective.at(span, format!("this file has no `?ENDIF {name}`"));
        Err(problem.label("everything after this is skipped"))
    }
}

fn toggle_key(name: &str, span: Span) -> Result<String, Problem> {
    match name.parse() {
        Ok(number) if NUMBERED_TOGGLES.contains(&number) => Ok(number.to_string()),
        _ if name.starts_with(|c: char| !c.is_ascii_digit()) => Ok(name.to_ascii_uppercase()),
        _ => Err(Code::BadDirective.at(span, "a toggle is a name, or a number from 1 to 15")),
    }
}
