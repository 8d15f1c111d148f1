//! Bounds the parser's stack, which its error recovery searches again for each token it skips.

use crate::lex::Token;
use crate::limits;

/// Counts the constructs that are open, erring on the high side.
#[derive(Default)]
pub struct Nesting {
    depth: usize,
    /// The depth just inside each open bracket or BEGIN.
    brackets: Vec<usize>,
}

impl Nesting {
    /// Whether the depth is within bounds after this token. They are loose, since the checker
    /// applies the exact limit.
    pub fn admits(&mut self, token: Token) -> bool {
        use Token::*;
        match token {
            Begin | LeftParen | LeftBracket => {
                self.depth += 1;
                self.brackets.push(self.depth);
            }
            End | RightParen | RightBracket => self.depth = self.brackets.pop().unwrap_or(1) - 1,
            Semicolon => self.depth = self.brackets.last().copied().unwrap_or(0),
            If | Do | Not | Case(_) | Subproc | Colon | Becomes(_) => self.depth += 1,
            _ => {}
        }
        self.depth <= 10 * limits::NESTING
    }
}
