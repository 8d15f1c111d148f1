//! EDIT files: Guardian's text, with a number for each line.
//!
//! Tandem never published its layout, so this one is ours. `docs/formats.md` describes it, and
//! `guardian/kernel/library/edit.tal` reads it for programs.

/// The file code of an EDIT file.
pub const CODE: u16 = 101;

const MAGIC: &[u8; 4] = b"EDIT";
const VERSION: u16 = 1;
/// In the label's flags: the host's file did not end its last line.
const UNENDED: u16 = 1;
/// Line 99999.999, in thousandths.
const LAST_NUMBER: usize = 99_999_999;
const LONGEST_LINE_BYTES: usize = i16::MAX as usize;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum EditError {
    #[error("line {line} has {bytes} bytes, and an EDIT file's may have {LONGEST_LINE_BYTES}")]
    LongLine { line: usize, bytes: usize },
    #[error("it has more lines than an EDIT file can number")]
    TooManyLines,
    #[error("it has the code of an EDIT file, but not the label")]
    Foreign,
    #[error("it is an EDIT file of version {0}, and this taltc reads version {VERSION}")]
    Version(u16),
    #[error("it is an EDIT file that ends within line {0}")]
    Truncated(usize),
}

/// Lines are numbered 1, 2, 3 and so on, or in fractions if there are too many for that.
pub fn from_text(text: &str) -> Result<Vec<u8>, EditError> {
    let lines = || text.split_terminator('\n');
    let count = lines().count();
    let step = [1000, 100, 10, 1].into_iter().find(|step| count <= LAST_NUMBER / step);
    let step = step.ok_or(EditError::TooManyLines)?;
    let flags = if text.is_empty() || text.ends_with('\n') { 0 } else { UNENDED };
    let mut file = [&MAGIC[..], &VERSION.to_be_bytes(), &flags.to_be_bytes()].concat();
    for (text, line) in lines().zip(1..) {
        if text.len() > LONGEST_LINE_BYTES {
            return Err(EditError::LongLine { line, bytes: text.len() });
        }
        file.extend(((line * step) as u32).to_be_bytes());
        file.extend((text.len() as u16).to_be_bytes());
        file.extend(text.as_bytes());
        file.resize(file.len().next_multiple_of(2), 0);
    }
    Ok(file)
}

/// The lines, each ended by LF. A file that has never been written has none.
pub fn to_text(file: &[u8]) -> Result<Vec<u8>, EditError> {
    if file.is_empty() {
        return Ok(Vec::new());
    }
    let labelled = file.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk::<4>);
    let (label, mut rest) = labelled.ok_or(EditError::Foreign)?;
    let word = |bytes: &[u8], at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
    if word(label, 0) != VERSION {
        return Err(EditError::Version(word(label, 0)));
    }
    let (mut text, mut line) = (Vec::new(), 0);
    while !rest.is_empty() {
        line += 1;
        let (head, body) = rest.split_first_chunk::<6>().ok_or(EditError::Truncated(line))?;
        let bytes = usize::from(word(head, 4));
        rest = body.get(bytes.next_multiple_of(2)..).ok_or(EditError::Truncated(line))?;
        text.extend(&body[..bytes]);
        text.push(b'\n');
    }
    if word(label, 2) & UNENDED != 0 {
        text.pop();
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_comes_back_as_it_was() {
        for text in ["", "\n", "a", "odd\n\n  even  \n", "\ttab\nü", &"x\n".repeat(100_000)] {
            assert_eq!(to_text(&from_text(text).unwrap()).unwrap(), text.as_bytes());
        }
    }

    #[test]
    fn damage_is_named() {
        let file = from_text("one\ntwo\n").unwrap();
        assert_eq!(to_text(&file[..file.len() - 2]), Err(EditError::Truncated(2)));
        assert_eq!(to_text(&file[1..]), Err(EditError::Foreign));
        assert_eq!(to_text(b"EDIT\0\x02\0\0"), Err(EditError::Version(2)));
    }
}
