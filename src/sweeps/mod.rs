//! Tests that strike or measure Guardian's disc process at every point of its work. They watch and clone
//! the machine, which the command line cannot do.

mod cuts;
mod growth;
mod rig;
mod splits;
mod takeovers;
