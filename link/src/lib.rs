//! The binder, system generation and the disc volume format.
