//! Puts the parser's errors into words.

use super::ParseError;
use crate::lex::{KEYWORDS, Token};
use crate::problem::{Code, Problem, Problems};
use crate::span::{SourceMap, Span};

pub fn report(errors: Vec<ParseError>, map: &SourceMap, problems: &mut Problems) {
    let mut previous_line = None;
    for error in errors {
        let (span, problem) = describe(error, map);
        // A second error on a line usually comes of recovering from the first.
        let line = Some(map.position(span));
        if std::mem::replace(&mut previous_line, line) != line {
            problems.report(problem);
        }
    }
}

fn describe(error: ParseError, map: &SourceMap) -> (Span, Problem) {
    let (span, token, expected) = match error {
        ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
            (Span::new(start, end), Some(token), expected)
        }
        ParseError::ExtraToken { token: (start, token, end) } => {
            (Span::new(start, end), Some(token), Vec::new())
        }
        ParseError::UnrecognizedEof { location, expected } => {
            (Span::new(location, location), None, expected)
        }
        ParseError::InvalidToken { location } => (Span::new(location, location), None, Vec::new()),
    };
    let expected: Vec<_> = expected.iter().map(|name| name.trim_matches('"')).collect();
    let found = match token {
        Some(_) => format!("`{}`", map.spelling(span)),
        None => "the end of the source".into(),
    };
    let problem = match summary(&expected) {
        Some(wanted) => Code::Syntax.at(span, format!("expected {wanted}, found {found}")),
        None => Code::Syntax.at(span, format!("did not expect {found}")),
    };
    (span, advise(problem, token, &expected))
}

/// Names the few things that matter among the terminals that could have come.
fn summary(expected: &[&str]) -> Option<String> {
    const CLOSERS: [&str; 13] =
        [";", ")", "]", ">", "THEN", "DO", "OF", "TO", "DOWNTO", "UNTIL", ",", ":", "BEGIN"];
    let has = |terminal: &&str| expected.contains(terminal);
    let shown: Vec<_> = match expected.len() {
        _ if has(&"GOTO") => return Some("a statement".into()),
        _ if has(&"STRUCT") => return Some("a declaration".into()),
        _ if has(&"function") => return Some("an expression".into()),
        0..=3 => expected.to_vec(),
        _ if has(&":=") && has(&"move") => vec![":=", ";"],
        _ if has(&"name") && !has(&";") => vec!["name"],
        _ => CLOSERS.into_iter().filter(has).take(3).collect(),
    };
    let shown = shown.into_iter().map(|terminal| match terminal {
        "name" | "constant" | "base" => format!("a {terminal}"),
        _ => format!("`{terminal}`"),
    });
    Some(shown.collect::<Vec<_>>().join(" or ")).filter(|text| !text.is_empty())
}

fn advise(problem: Problem, token: Option<Token>, expected: &[&str]) -> Problem {
    let in_body = expected.contains(&"END");
    let is_reserved = KEYWORDS.iter().any(|&(_, keyword)| Some(keyword) == token);
    match token {
        None | Some(Token::Proc) if in_body => problem.help("a BEGIN before this has no END"),
        Some(Token::Until) if in_body => problem.help("a semicolon cannot come before UNTIL"),
        Some(Token::Equal) if expected.contains(&":=") => problem.help("assignment is `:=`"),
        _ if is_reserved && expected.contains(&"name") && !expected.contains(&"function") => {
            problem.label("this word is reserved")
        }
        _ => problem,
    }
}
