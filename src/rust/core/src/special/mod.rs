//! Special functions, accurate in the far tails.

pub mod compois;
pub mod compois_series;
mod elementary;
pub mod log_gamma;
pub mod normal;
mod taylor;

pub use elementary::*;
