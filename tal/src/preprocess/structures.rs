//! Knows which items each structure has, since after `s.` an item of `s` wins over a DEFINE.

use rustc_hash::FxHashMap;

use super::context::{Context, Role};
use crate::lex::Token;
use crate::names::{Scoped, Symbol};

/// Layouts are numbered as they are met.
type Layout = usize;

/// A name that has just been declared, and may yet be given a layout.
#[derive(Clone, Copy)]
enum Declared {
    Variable(Symbol, usize),
    Item(Layout, Symbol),
}

#[derive(Default)]
pub struct Structures {
    variables: Scoped<Layout>,
    /// Every item, with its own layout if it has one.
    items: FxHashMap<(Layout, Symbol), Option<Layout>>,
    layouts: usize,
    /// Those being declared, the innermost last.
    open: Vec<Layout>,
    declared: Option<Declared>,
    /// That of the reference being read, and those of the references whose index it is in.
    current: Option<Layout>,
    indexed: Vec<Option<Layout>>,
}

impl Structures {
    /// Whether the reference being read has this item.
    pub fn has_item(&self, name: Symbol) -> bool {
        self.current.is_some_and(|layout| self.items.contains_key(&(layout, name)))
    }

    /// Notes a token, before the context does.
    pub fn observe(&mut self, token: Token, context: &Context) {
        match token {
            Token::Name(name) => self.observe_name(name, context),
            Token::LeftBracket => self.indexed.push(self.current),
            Token::RightBracket => self.current = self.indexed.pop().flatten(),
            Token::Begin if context.expects_layout() => {
                self.layouts += 1;
                self.give_layout(Some(self.layouts));
                self.open.push(self.layouts);
            }
            Token::End if context.in_layout() => _ = self.open.pop(),
            Token::Semicolon => self.variables.leave_scopes_below(context.depth()),
            _ => {}
        }
    }

    fn observe_name(&mut self, name: Symbol, context: &Context) {
        let declared = match context.role() {
            Role::Declaration(depth) => Some(Declared::Variable(name, depth)),
            Role::Item => self.open.last().map(|&layout| Declared::Item(layout, name)),
            Role::Qualifier => {
                self.current = self.current.and_then(|outer| *self.items.get(&(outer, name))?);
                return;
            }
            Role::Use if context.expects_referral() => {
                return self.give_layout(self.variables.get(name));
            }
            Role::Use => return self.current = self.variables.get(name),
        };
        self.declared = declared;
        self.give_layout(None);
    }

    fn give_layout(&mut self, layout: Option<Layout>) {
        match self.declared {
            Some(Declared::Variable(name, depth)) => self.variables.declare(name, layout, depth),
            Some(Declared::Item(outer, name)) => _ = self.items.insert((outer, name), layout),
            None => {}
        }
    }
}
