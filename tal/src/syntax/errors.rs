//! Puts the parser's errors into words.

use super::ParseError;
use crate::lex::{Constant, KEYWORDS, Token};
use crate::preprocess::Preprocessor;
use crate::problem::{Code, Problem};
use crate::span::{SourceMap, Span};

const NO_SEMICOLON_BEFORE_UNTIL: &str = "a semicolon cannot come before UNTIL";

/// What the parser met, and the terminals that it could have taken instead.
struct Surprise<'a> {
    span: Span,
    token: Option<Token<'a>>,
    expected: Vec<String>,
}

pub fn report(errors: Vec<ParseError>, source: &mut Preprocessor) {
    let Preprocessor { map, problems, flaws, .. } = source;
    let flawed_lines: Vec<_> = flaws.iter().map(|&span| Some(map.position(span))).collect();
    let (mut previous_line, mut was_outside) = (None, false);
    for surprise in errors.into_iter().map(surprise) {
        // A second error on a line usually comes of recovering from the first.
        let line = Some(map.position(surprise.span));
        let shares_line = std::mem::replace(&mut previous_line, line) == line;
        // An END too many, or a BEGIN too few, leaves a run of statements outside any body.
        let is_outside = surprise.is_outside() || surprise.expects("FORWARD");
        let is_still_outside = std::mem::replace(&mut was_outside, is_outside) && is_outside;
        let is_reported = surprise.is_reported() || flawed_lines.contains(&line);
        if !(shares_line || is_still_outside || is_reported) {
            problems.report(surprise.describe(map));
        }
    }
}

fn surprise(error: ParseError) -> Surprise {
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
    Surprise { span, token, expected }
}

impl Surprise<'_> {
    fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|name| name.trim_matches('"') == terminal)
    }

    /// Whether a global declaration should have started.
    fn is_outside(&self) -> bool {
        self.expects("BLOCK") && self.expects("STRUCT")
    }

    /// Whether the preprocessor made the token up, after an error of its own.
    fn is_reported(&self) -> bool {
        self.token.is_some() && self.span.start == self.span.end
            || self.token == Some(Token::Constant(&Constant::Invalid))
    }

    fn describe(&self, map: &SourceMap) -> Problem {
        let expected: Vec<_> = self.expected.iter().map(|name| name.trim_matches('"')).collect();
        let found = match self.token {
            Some(_) => format!("`{}`", map.spelling(self.span)),
            None => "the end of the source".into(),
        };
        let problem = match summary(&expected) {
            Some(wanted) => Code::Syntax
                .at(self.span, format!("expected {wanted}, found {found}"))
                .label(format!("expected {wanted}")),
            None => Code::Syntax.at(self.span, format!("did not expect {found}")),
        };
        self.advise(problem, map.line_before(self.span).trim())
    }

    fn advise(&self, problem: Problem, line_before: &str) -> Problem {
        let starts_line = line_before.is_empty();
        let is_reserved = KEYWORDS.iter().any(|&(_, keyword)| Some(keyword) == self.token);
        match self.token {
            Some(Token::Until) if self.expects("END") => problem.help(NO_SEMICOLON_BEFORE_UNTIL),
            Some(Token::Semicolon) if self.expects("UNTIL") && !self.expects(";") => {
                problem.help(NO_SEMICOLON_BEFORE_UNTIL)
            }
            Some(Token::Equal) if self.expects(":=") => problem.help("assignment is `:=`"),
            Some(Token::Equal) if line_before.ends_with('=') => {
                problem.help("equality is a single `=`")
            }
            Some(Token::Multiplicative(_)) if starts_line => {
                problem.help("a comment starts with `!` or `--`")
            }
            _ if self.expects("FORWARD") => problem.help("a procedure's body starts with BEGIN"),
            _ if self.is_outside() => {
                problem.note("this is outside any procedure; an END may have come too soon")
            }
            _ if starts_line && self.expects(";") && !self.expects("GOTO") => {
                problem.help("the line before may lack its `;`")
            }
            _ if is_reserved && self.expects("name") && !self.expects("function") => {
                problem.label("this word is reserved")
            }
            _ => problem,
        }
    }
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
