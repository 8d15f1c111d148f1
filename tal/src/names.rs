//! Interned names. Two spellings that differ only in case are one name.

use std::ops::Index;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use crate::lex::{CONTEXTUAL_WORDS, KEYWORDS};

/// A name. The reserved words come first, in the order of [`KEYWORDS`], and then the
/// [`CONTEXTUAL_WORDS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub struct Names<'a> {
    arena: &'a Bump,
    /// Holds every spelling met so far, so that case is folded once for each.
    symbols: FxHashMap<&'a str, Symbol>,
    /// By symbol: the first spelling, and the upper-case one.
    spellings: Vec<(&'a str, &'a str)>,
}

impl<'a> Names<'a> {
    pub fn new(arena: &'a Bump) -> Names<'a> {
        let symbols = FxHashMap::with_capacity_and_hasher(2048, Default::default());
        let mut names = Names { arena, symbols, spellings: Vec::new() };
        for word in
            KEYWORDS.map(|(word, _)| word).into_iter().chain(CONTEXTUAL_WORDS.map(|(word, _)| word))
        {
            names.intern(word);
        }
        names
    }

    pub fn intern(&mut self, text: &str) -> Symbol {
        match self.symbols.get(text) {
            Some(&symbol) => symbol,
            None => self.add_spelling(text),
        }
    }

    fn add_spelling(&mut self, text: &str) -> Symbol {
        let spelling: &str = self.arena.alloc_str(text);
        let upper = self.arena.alloc_str(text);
        upper.make_ascii_uppercase();
        let upper: &str = upper;
        let symbol = *self.symbols.entry(upper).or_insert_with(|| {
            self.spellings.push((spelling, upper));
            Symbol(self.spellings.len() as u32 - 1)
        });
        self.symbols.insert(spelling, symbol);
        symbol
    }

    /// As it was first written.
    pub fn spelling(&self, symbol: Symbol) -> &'a str {
        self.spellings[symbol.index()].0
    }

    pub fn upper(&self, symbol: Symbol) -> &'a str {
        self.spellings[symbol.index()].1
    }
}

/// Meanings of names that last until their scope closes.
pub struct Scoped<T> {
    visible: SymbolMap<Option<T>>,
    /// What inner scopes have hidden: the scope's depth, the name, and its outer meaning.
    hidden: Vec<(usize, Symbol, Option<T>)>,
}

impl<T> Default for Scoped<T> {
    fn default() -> Self {
        Scoped { visible: SymbolMap::default(), hidden: Vec::new() }
    }
}

impl<T: Copy> Scoped<T> {
    pub fn get(&self, name: Symbol) -> Option<T> {
        self.visible[name]
    }

    /// With `None`, the name is declared as something else.
    pub fn declare(&mut self, name: Symbol, meaning: Option<T>, depth: usize) {
        if meaning.is_some() || self.get(name).is_some() {
            let outer = std::mem::replace(self.visible.entry(name), meaning);
            self.hidden.push((depth, name, outer));
        }
    }

    pub fn leave_scopes_below(&mut self, depth: usize) {
        while let Some((_, name, outer)) = self.hidden.pop_if(|(scope, ..)| *scope > depth) {
            *self.visible.entry(name) = outer;
        }
    }
}

/// A value for every name, which is the default until it is set.
#[derive(Default)]
pub struct SymbolMap<T> {
    values: Vec<T>,
    unset: T,
}

impl<T: Default> SymbolMap<T> {
    pub fn entry(&mut self, symbol: Symbol) -> &mut T {
        if self.values.len() <= symbol.index() {
            self.values.resize_with(symbol.index() + 1, T::default);
        }
        &mut self.values[symbol.index()]
    }

    pub fn iter(&self) -> impl Iterator<Item = (Symbol, &T)> {
        (0..).map(Symbol).zip(&self.values)
    }
}

impl<T> Index<Symbol> for SymbolMap<T> {
    type Output = T;

    fn index(&self, symbol: Symbol) -> &T {
        self.values.get(symbol.index()).unwrap_or(&self.unset)
    }
}
