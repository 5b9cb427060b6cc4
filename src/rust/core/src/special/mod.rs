//! Special functions, accurate in the far tails.

pub mod compois;
pub mod compois_inverse;
pub mod compois_series;
pub mod compois_short;
mod elementary;
pub mod legendre;
pub mod log_f;
pub mod log_gamma;
pub mod normal;
mod taylor;

pub use elementary::*;
