//! A compiler for TAL, Tandem's Transaction Application Language.
