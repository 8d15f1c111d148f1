//! Follows the token stream closely enough to know what DEFINE expansion depends on: the scope,
//! and whether a name is being declared. The parser cannot say, as it reads a token ahead.

use crate::lex::{Constant, Token};
use crate::names::Names;
use crate::span::Span;

/// What a name would be if it came next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Use,
    /// The name after the dot in `structure.item`.
    Qualifier,
    /// Being declared in the scope of this depth, where 0 is global.
    Declaration(usize),
    /// Being declared as an item of a structure.
    Item,
}

/// How far a declaration has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    /// Not in a declaration.
    #[default]
    Outside,
    /// A name comes next, perhaps after a width or an indirection symbol.
    BeforeName,
    /// Bounds or an initialiser may come, and a comma leads to another name.
    AfterName,
    BeforeRoutineName,
    /// The formals and attributes of a heading.
    AfterRoutineName,
}

/// What an END will close.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Opened {
    Layout,
    Body,
    /// The arms of a CASE expression, whose semicolons do not end the declaration around it.
    Choices,
    Compound,
    /// The parameters of a PROCPTR, which has an END but no BEGIN.
    Pointer,
}

#[derive(Default)]
pub struct Context<'a> {
    phase: Phase,
    /// Parentheses and brackets open since the declaration began.
    brackets: usize,
    /// Each with its BEGIN.
    blocks: Vec<(Opened, Span)>,
    /// The BEGIN and END of the blocks that this procedure has closed.
    pub closed_blocks: Vec<(Span, Span)>,
    routines: usize,
    /// Between a heading and its body, FORWARD or EXTERNAL.
    in_heading: bool,
    /// The last declaration was of a structure with a layout of its own.
    layout_is_next: bool,

    previous: Option<Token<'a>>,
    previous_span: Span,
    previous_is_qualifier: bool,
    /// The last token was the name being declared, or the `(` straight after it.
    follows_declared: bool,
}

impl<'a> Context<'a> {
    /// The number of routines that are open.
    pub fn depth(&self) -> usize {
        self.routines
    }

    pub fn is_between_statements(&self) -> bool {
        matches!(self.innermost(), Some(Opened::Body | Opened::Compound)) && self.is_at_start()
    }

    fn is_at_start(&self) -> bool {
        matches!(self.previous, None | Some(Token::Semicolon | Token::Begin))
    }

    fn innermost(&self) -> Option<Opened> {
        self.blocks.last().map(|&(opened, _)| opened)
    }

    pub fn in_layout(&self) -> bool {
        self.innermost() == Some(Opened::Layout)
    }

    pub fn expects_layout(&self) -> bool {
        self.layout_is_next
    }

    pub fn expects_referral(&self) -> bool {
        self.follows_declared && self.follows(Token::LeftParen)
    }

    pub fn follows(&self, token: Token) -> bool {
        self.previous == Some(token)
    }

    pub fn follows_invalid(&self) -> bool {
        matches!(self.previous, Some(Token::Constant(Constant::Invalid)))
    }

    pub fn last_span(&self) -> Option<Span> {
        self.previous.map(|_| self.previous_span)
    }

    /// Their BEGINs, the outermost first.
    pub fn open_blocks(&self) -> impl DoubleEndedIterator<Item = Span> {
        self.blocks.iter().map(|&(_, begin)| begin)
    }

    /// Whether a PROC that came now would cut another procedure short.
    pub fn lacks_end_of_procedure(&self) -> bool {
        let in_body = matches!(self.blocks.first(), Some((Opened::Body, _)));
        in_body && !self.takes_specifications()
    }

    /// Whether this token shows that the declaration or heading in hand has lost its semicolon.
    pub fn cuts_declaration_short(&self, token: Token) -> bool {
        use Token::*;
        matches!(self.phase, Phase::AfterName | Phase::AfterRoutineName)
            && self.brackets == 0
            && match token {
                Begin | Define | Literal | Proc | Struct | Subproc => true,
                End => self.in_layout(),
                _ => token.is_type(),
            }
            && matches!(
                self.previous,
                Some(Name(_) | Constant(_) | RightBracket | RightParen | Main | Variable)
            )
    }

    fn takes_specifications(&self) -> bool {
        self.in_heading || self.innermost() == Some(Opened::Pointer)
    }

    pub fn role(&self) -> Role {
        match (self.phase, self.brackets) {
            (Phase::BeforeName, 0) if self.in_layout() => Role::Item,
            (Phase::BeforeName, 0) => Role::Declaration(self.routines),
            (Phase::BeforeRoutineName, 0) => Role::Declaration(self.routines - 1),
            (Phase::AfterRoutineName, 1) => Role::Declaration(self.routines),
            _ if self.previous_is_qualifier => Role::Qualifier,
            _ => Role::Use,
        }
    }

    /// Notes a token that goes to the parser, and turns it into a keyword if it is one here.
    pub fn observe(&mut self, token: Token<'a>, span: Span, names: &Names) -> Token<'a> {
        self.follows_declared &= token == Token::LeftParen;
        let token = match token {
            Token::Name(name) => self.observe_name(names.upper(name)).unwrap_or(token),
            _ => {
                self.observe_other(token, span);
                token
            }
        };
        self.previous_is_qualifier = token == Token::Dot
            && matches!(self.previous, Some(Token::Name(_) | Token::RightBracket));
        (self.previous, self.previous_span) = (Some(token), span);
        token
    }

    fn observe_name(&mut self, name: &str) -> Option<Token<'a>> {
        match (self.phase, self.brackets) {
            (Phase::BeforeName, 0) => {
                let may_be_symbol =
                    self.previous == Some(Token::Dot) && matches!(name, "EXT" | "SG" | "SGX");
                if !may_be_symbol {
                    (self.phase, self.follows_declared) = (Phase::AfterName, true);
                }
            }
            (Phase::BeforeRoutineName, 0) => self.phase = Phase::AfterRoutineName,
            (Phase::Outside, _) if self.routines == 0 || self.in_layout() => {
                return self.contextual_keyword(name);
            }
            _ => {}
        }
        None
    }

    fn contextual_keyword(&mut self, name: &str) -> Option<Token<'a>> {
        match name {
            "FILLER" if self.in_layout() && self.is_at_start() => Some(Token::Filler),
            "BIT_FILLER" if self.in_layout() && self.is_at_start() => Some(Token::BitFiller),
            "NAME" if self.previous.is_none() => Some(Token::UnitName),
            "BLOCK" if self.is_at_start() || self.previous == Some(Token::End) => {
                Some(Token::Block)
            }
            _ => None,
        }
    }

    fn observe_other(&mut self, token: Token, span: Span) {
        use Token::*;
        match token {
            LeftParen | LeftBracket => {
                self.brackets += 1;
                // A referral has no layout, though a template, `(*)`, has.
                self.layout_is_next &= token != LeftParen || self.brackets > 1;
            }
            Star if self.previous == Some(LeftParen) && self.phase == Phase::AfterName => {
                self.layout_is_next = true;
            }
            RightParen | RightBracket => self.brackets = self.brackets.saturating_sub(1),
            Int | String | Fixed | Real | Unsigned | Struct | Literal | Label | Entry | Use => {
                self.start_declaration(Phase::BeforeName);
                self.layout_is_next = token == Struct;
            }
            ProcPtr if !self.follows(End) => {
                self.start_declaration(Phase::BeforeName);
                self.blocks.push((Opened::Pointer, span));
            }
            Proc if self.takes_specifications() => self.start_declaration(Phase::BeforeName),
            Proc | Subproc => self.start_routine(token),
            Comma if self.brackets == 0 && self.phase == Phase::AfterName => {
                self.phase = Phase::BeforeName;
            }
            Equal | Becomes(_) if self.phase == Phase::BeforeName => self.phase = Phase::AfterName,
            Semicolon if self.innermost() != Some(Opened::Choices) => {
                self.start_declaration(Phase::Outside);
            }
            Begin => self.begin(span),
            End => self.end(span),
            Forward | External if self.in_heading => self.end_routine(),
            _ => {}
        }
    }

    fn start_declaration(&mut self, phase: Phase) {
        self.phase = phase;
        self.brackets = 0;
    }

    fn start_routine(&mut self, keyword: Token) {
        // Procedures do not nest, so this also recovers from a stray BEGIN.
        if keyword == Token::Proc {
            self.blocks.clear();
            self.closed_blocks.clear();
            self.routines = 0;
        }
        self.routines += 1;
        self.in_heading = true;
        self.layout_is_next = false;
        self.start_declaration(Phase::BeforeRoutineName);
    }

    fn end_routine(&mut self) {
        self.routines = self.routines.saturating_sub(1);
        self.in_heading = false;
        self.start_declaration(Phase::Outside);
    }

    fn begin(&mut self, span: Span) {
        let opened = if self.previous == Some(Token::Of) && self.phase != Phase::Outside {
            Opened::Choices
        } else if std::mem::take(&mut self.layout_is_next) {
            Opened::Layout
        } else if std::mem::take(&mut self.in_heading) {
            Opened::Body
        } else {
            Opened::Compound
        };
        self.blocks.push((opened, span));
    }

    fn end(&mut self, span: Span) {
        let Some((opened, begin)) = self.blocks.pop() else { return };
        self.closed_blocks.push((begin, span));
        if opened == Opened::Body {
            self.end_routine();
        }
    }
}
