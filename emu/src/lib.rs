//! A full-system emulator of the Tandem 16.
