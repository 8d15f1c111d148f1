//! The directives that carry a unit's [`Linkage`], in assembly text and in object files alike.

use std::fmt::{self, Display, Formatter};

use super::cursor::{Cursor, Result};
use super::print::{INDENT, name, quoted};
use crate::module::{BlockId, Convention, Heading, Linkage, Position};

impl Display for Position {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", self.file, self.line)
    }
}

impl Display for Linkage {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let extra = Some(self.extra_pages).filter(|&pages| pages > 0);
        let sizes =
            [("datapages", self.data_pages), ("stack", self.stack_pages), ("extendstack", extra)];
        for (directive, pages) in sizes {
            pages.map_or(Ok(()), |pages| writeln!(f, "{INDENT}.{directive} {pages}"))?;
        }
        for (file, position) in &self.searches {
            writeln!(f, "{INDENT}.search {position}, {}", quoted(file))?;
        }
        for (block, position) in &self.block_positions {
            writeln!(f, "{INDENT}.declared {position}, {}", block.0)?;
        }
        for Heading { name: procedure, position, result, parameters, convention } in &self.headings
        {
            write!(f, "{INDENT}.heading {position}, {}, ", name(procedure))?;
            match convention {
                Convention::Plain => f.write_str("plain")?,
                Convention::Variable => f.write_str("variable")?,
                Convention::Extensible(converted) => write!(f, "extensible {converted}")?,
            }
            std::iter::once(result)
                .chain(parameters)
                .try_for_each(|each| write!(f, ", {}", quoted(each)))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

// position = file "," line
pub fn position(cursor: &mut Cursor, files: usize) -> Result<Position> {
    let last = files.checked_sub(1).ok_or("a `.file` must come before this")?;
    let file = cursor.number(0..=last as u32)?;
    cursor.expect(",")?;
    Ok(Position { file, line: cursor.number(0..=u32::MAX)? })
}

impl Linkage {
    /// Reads the rest of a directive. Returns false if it is none of these.
    pub(super) fn directive(
        &mut self,
        directive: &str,
        cursor: &mut Cursor,
        files: usize,
    ) -> Result<bool> {
        let mut place =
            || position(cursor, files).and_then(|place| cursor.expect(",").map(|()| place));
        match directive {
            "datapages" => self.data_pages = Some(cursor.number(1..=64)?),
            "stack" => self.stack_pages = Some(cursor.number(0..=32)?),
            "extendstack" => self.extra_pages = cursor.number(0..=32)?,
            "search" => {
                let position = place()?;
                self.searches.push((cursor.string()?, position));
            }
            "declared" => {
                let position = place()?;
                self.block_positions.push((BlockId(cursor.number(0..=u32::MAX)?), position));
            }
            "heading" => {
                let position = place()?;
                self.headings.push(heading(cursor, position)?);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Reads what [`Display`] wrote, for a unit with this many source files.
    pub(crate) fn parse(text: &str, files: usize) -> Result<Linkage> {
        let mut linkage = Linkage::default();
        for mut cursor in text.lines().map(Cursor::new) {
            cursor.expect(".")?;
            let directive = cursor.name()?.to_ascii_lowercase();
            if !linkage.directive(&directive, &mut cursor, files)? {
                return Err(format!("there is no directive `.{directive}`"));
            }
        }
        Ok(linkage)
    }
}

// heading = name "," ("plain" | "variable" | "extensible" number) "," result {"," parameter}
fn heading(cursor: &mut Cursor, position: Position) -> Result<Heading> {
    let name = cursor.name()?;
    cursor.expect(",")?;
    let convention = match cursor.name()?.as_str() {
        "PLAIN" => Convention::Plain,
        "VARIABLE" => Convention::Variable,
        "EXTENSIBLE" => Convention::Extensible(cursor.number(0..=32)?),
        _ => return Err("expected `plain`, `variable` or `extensible`".to_owned()),
    };
    cursor.expect(",")?;
    let (result, mut parameters) = (cursor.string()?, Vec::new());
    while cursor.eat(",") {
        parameters.push(cursor.string()?);
    }
    Ok(Heading { name, position, result, parameters, convention })
}
