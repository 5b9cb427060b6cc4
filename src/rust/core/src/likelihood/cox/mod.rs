//! The likelihood of a Cox baseline, with that baseline profiled out.

mod bends;
mod derivatives;
mod profiled;
mod slice;
mod sweeps;
mod timetable;
mod winding;

pub use profiled::Profiled;
pub use timetable::Ties;
